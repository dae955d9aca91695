"""Fixed and adaptive tables of masses, and the U/V decoder that reads through them."""

import numpy as np

from renorm.golden.bulk.bits import peek
from renorm.golden.bulk.jit import (
    Bytes,
    Longs,
    Matrix,
    MutableMatrix,
    MutableVector,
    Vector,
    helper,
    kernel,
)
from renorm.golden.bulk.machine import assume, bit_length, likely, unsigned
from renorm.golden.bulk.state import call
from renorm.golden.bulk.static import encode_static as encode_static
from renorm.golden.coders.uv import UvDecoder, UvOp
from renorm.golden.models.base import Integers
from renorm.golden.models.tables import AdaptiveTable, FixedTable, Table

_SYMBOL = int(UvOp.SYMBOL)
_GROUP = 16  # counts that are summed at once in the search for a symbol
_MAX_GUIDE_BITS = 12


def operations(table: Table, contexts: Integers | int, symbols: Integers) -> Matrix | None:
    """`Table.operations`, or None, with nothing changed, if the plain table would refuse."""
    ops = np.empty((len(symbols), 3), np.int32)
    symbols = np.ascontiguousarray(symbols, np.int32)
    if isinstance(contexts, int):
        rows, each = slice(contexts, contexts + 1), None
    elif len(contexts) == len(symbols):
        rows, each = slice(None), np.ascontiguousarray(contexts, np.int32)
    else:
        return None
    if isinstance(table, FixedTable):
        return ops if _look_up(table.bounds[rows], each, symbols, ops) else None
    assert isinstance(table, AdaptiveTable)
    learning = table.counts[rows], table.totals[rows], table.spare, table.limit, table.INCREMENT
    return ops if _adapt(*learning, each, symbols, ops) else None


def decode(
    table: Table,
    decoder: UvDecoder,
    count: int,
    context: int,
    rows: int,
    tree: Matrix | None = None,
) -> tuple[Vector, int]:
    """`count` symbols, or those before a fault, and the context that the decoder has come to.

    Contexts follow as in a `MarkovModel` of `rows`, or else along the `tree` of a `BinaryModel`.
    """
    params, symbols = decoder.params, np.empty(count, np.int32)
    masses: tuple[object, ...]
    if isinstance(table, FixedTable):
        # A finer guide would take longer to build than it saves.
        bits = min(table.V, _MAX_GUIDE_BITS, (count // (16 * table.contexts)).bit_length())
        guide = np.empty((table.contexts, (1 << bits) + 1), np.int32)
        masses = table.bounds, None, 0, 0, 0, guide, table.V - bits
    else:
        assert isinstance(table, AdaptiveTable)
        masses = table.counts, table.totals, table.spare, table.limit, table.INCREMENT, None, 0
    data = np.frombuffer(decoder.input.data, np.uint8)
    coder = params.U, params.V, params.termination.bits, params.termination.padding_bit
    paths = ("width", "offset", "input.position")
    done, context = call(
        _decode, decoder, paths, data, *coder, *masses, context, rows, tree, symbols
    )
    return symbols[:done], context


@kernel
def _look_up(bounds: Matrix, contexts: Vector | None, symbols: Vector, ops: MutableMatrix) -> bool:
    assume(ops.shape[1] == 3)
    for k in range(len(symbols)):
        context, symbol = _context(contexts, k), unsigned(symbols[k])
        if context >= len(bounds) or symbol >= bounds.shape[1] - 1:
            return False
        c, end = bounds[context, symbol], bounds[context, symbol + 1]
        if c == end:
            return False
        ops[k, 0], ops[k, 1], ops[k, 2] = _SYMBOL, end - c, c
    return True


@kernel
def _adapt(
    counts: MutableMatrix,
    totals: Longs,
    spare: int,
    limit: int,
    increment: int,
    contexts: Vector | None,
    symbols: Vector,
    ops: MutableMatrix,
) -> bool:
    for k in range(len(symbols)):
        if _context(contexts, k) >= len(counts) or unsigned(symbols[k]) >= counts.shape[1]:
            return False
    for k in range(len(symbols)):
        context, symbol = _context(contexts, k), unsigned(symbols[k])
        row = counts[context]
        p, c = _interval(row, totals[context], spare, symbol, _sum(row[:symbol]))
        ops[k, 0], ops[k, 1], ops[k, 2] = _SYMBOL, p, c
        totals[context] = _update(row, totals[context], limit, increment, symbol)
    return True


@kernel
def _decode(
    state: Longs,
    data: Bytes,
    U: int,
    V: int,
    last_bits: int,
    padding_bit: int,
    table: MutableMatrix,
    totals: Longs | None,
    spare: int,
    limit: int,
    increment: int,
    guide: MutableMatrix | None,
    coarseness: int,
    context: int,
    rows: int,
    tree: Matrix | None,
    symbols: MutableVector,
) -> tuple[int, int]:
    """`table` holds either counts, with their `totals`, or bounds, with room for a `guide`."""
    width, offset, position = state[0], state[1], state[2]
    letters, last_position = table.shape[1], 8 * len(data) + U + V - last_bits
    if guide is not None:
        letters -= 1
        _fill_guide(guide, table, coarseness)
    done = symbol = p = c = 0
    while done < len(symbols) and 0 <= context < len(table):
        row, target = table[np.uintp(context)], _divide(offset, width)
        if totals is not None:
            symbol, before = _find_count(row, totals[context], spare, target)
            p, c = _interval(row, totals[context], spare, symbol, before)
        if guide is not None:
            if target >= row[letters]:
                break
            marks, place = guide[np.uintp(context)], target >> coarseness
            symbol = unsigned(marks[np.uintp(place)])
            if not likely(target < row[symbol + 1]):
                symbol = _bisect(row, target, symbol + 1, marks[place + 1])
            p, c = row[np.uintp(symbol + 1)] - row[np.uintp(symbol)], row[np.uintp(symbol)]
        length = bit_length(width * p)
        count = U + V - length
        if target >= c + p or c + p > 1 << V or p >= 1 << V or position + count > last_position:
            break
        if tree is not None and tree[context, symbol] == 0:
            break

        offset = (offset - width * c) << count | peek(data, position, count, padding_bit)
        width, position = width * p >> (length - U), position + count
        if totals is not None:
            totals[context] = _update(row, totals[context], limit, increment, symbol)
        if tree is not None:
            child = tree[context, symbol]
            symbols[done], context = ~child, max(child, 0)
            done += child < 0
        else:
            symbols[done], context = symbol, _following(context, symbol, letters, rows)
            done += 1
    state[0], state[1], state[2] = width, offset, position
    return done, context


@helper
def _context(contexts: Vector | None, index: int) -> int:
    return 0 if contexts is None else unsigned(contexts[index])


@helper
def _following(context: int, symbol: int, letters: int, rows: int) -> int:
    if rows == 1:
        return 0
    return symbol if rows == letters else (context * letters + symbol) % rows


@helper
def _divide(dividend: int, divisor: int) -> int:
    return int(np.int64(np.uint64(dividend) // np.uint64(divisor)))


@helper
def _bisect(bounds: Vector, target: int, lowest: int, highest: int) -> int:
    """The last symbol from `lowest` to `highest` whose interval starts at `target` or before."""
    while lowest < highest:
        middle = (lowest + highest + 1) >> 1
        if bounds[middle] <= target:
            lowest = middle
        else:
            highest = middle - 1
    return lowest


@helper
def _fill_guide(guide: MutableMatrix, bounds: Matrix, coarseness: int) -> None:
    """The symbol at every 2^coarseness values of the target, between which searches are short."""
    last = bounds.shape[1] - 2
    for context in range(len(guide)):
        row, symbol = bounds[context], 0
        for place in range(guide.shape[1]):
            if row[symbol + 1] <= place << coarseness:
                symbol = _bisect(row, place << coarseness, symbol, last)
            guide[context, place] = symbol


@helper
def _sum(counts: Vector) -> int:
    total = np.int32(0)  # narrow, so that a vector instruction adds twice as many
    for k in range(len(counts)):
        total = np.int32(total + counts[k])
    return unsigned(total)


@helper
def _find_count(row: Vector, total: int, spare: int, target: int) -> tuple[int, int]:
    """The symbol whose interval holds `target`, or else the last, and the counts before it."""
    symbol = before = 0
    while symbol + _GROUP < len(row):
        through = before
        for k in range(_GROUP):
            through += row[np.uintp(symbol + k)]
        if through * spare >= (target - symbol - _GROUP + 1) * total:
            break
        symbol, before = symbol + _GROUP, through
    while symbol + 1 < len(row) and (before + row[symbol]) * spare < (target - symbol) * total:
        symbol, before = symbol + 1, before + row[symbol]
    return symbol, before


@helper
def _interval(row: Vector, total: int, spare: int, symbol: int, before: int) -> tuple[int, int]:
    lower = _divide(before * spare, total) + symbol
    upper = _divide((before + row[symbol]) * spare, total) + symbol + 1
    return upper - lower, lower


@helper
def _update(row: MutableVector, total: int, limit: int, increment: int, symbol: int) -> int:
    """Gives the row's new total."""
    row[symbol] += increment
    if total + increment <= limit:
        return total + increment
    for k in range(len(row)):
        row[k] = (row[k] + 1) >> 1
    return _sum(row)
