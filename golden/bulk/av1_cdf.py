"""The AV1 encoder and decoder with tables that adapt."""

import numpy as np

from renorm.golden.bulk import av1, bits
from renorm.golden.bulk.av1 import edge
from renorm.golden.bulk.jit import (
    Bytes,
    Longs,
    Matrix,
    MutableBytes,
    MutableMatrix,
    Traces,
    Vector,
    helper,
    kernel,
)
from renorm.golden.bulk.machine import bit_length, likely, pick, unsigned
from renorm.golden.bulk.state import BLOCK, advance, call, record
from renorm.golden.coders import av1_cdf
from renorm.golden.coders.av1 import MAX_SYMBOLS, WHOLE
from renorm.golden.coders.av1_cdf import MAX_COUNT, Av1CdfDecoder, Av1CdfEncoder, Av1CdfOp, Tables

_SYMBOL, _BOOL, _FLUSH, _INIT, _FROZEN = map(int, Av1CdfOp)
_PROBS, _ENTRIES = 4, 2  # where a table begins in an operation, and in a context
_rate = helper(av1_cdf.adaptation_rate)


def _rows(tables: Tables) -> MutableMatrix:
    return np.frombuffer(tables.states, np.int32).reshape(-1, Tables.STRIDE)


@helper
def _init(tables: MutableMatrix, ops: Matrix, k: int) -> bool:
    """False, with nothing changed, if operation `k` is no legal `init`."""
    ctx, count, nsyms = unsigned(ops[k, 1]), unsigned(ops[k, 2]), unsigned(ops[k, 3])
    if ctx >= len(tables) or count > MAX_COUNT or not 2 <= nsyms <= MAX_SYMBOLS:
        return False
    before = WHOLE - 1
    for entry in range(nsyms):
        if unsigned(ops[k, _PROBS + entry]) > before:
            return False
        before = unsigned(ops[k, _PROBS + entry])
    if before:
        return False
    tables[ctx, 0], tables[ctx, 1] = nsyms, count
    for entry in range(MAX_SYMBOLS):
        tables[ctx, _ENTRIES + entry] = ops[k, _PROBS + entry] if entry < nsyms else 0
    return True


@helper
def _adapt(tables: MutableMatrix, ctx: int, value: int) -> None:
    nsyms, count = tables[ctx, 0], tables[ctx, 1]
    rate = _rate(nsyms, count)
    for entry in range(nsyms - 1):
        f = tables[ctx, _ENTRIES + entry]
        tables[ctx, _ENTRIES + entry] = f + pick(entry < value, WHOLE - f >> rate, -(f >> rate))
    tables[ctx, 1] = min(count + 1, MAX_COUNT)


def encode(encoder: Av1CdfEncoder, ops: Matrix, chosen: Vector, traced: Traces) -> int:
    paths = (*av1.STATE, "nsyms", "count", "fl", "fh")
    return advance(_encode, encoder, paths, chosen, traced, ops[:BLOCK], _rows(encoder.contexts))


@kernel
def _encode(
    state: Longs,
    chosen: Vector | None,
    traced: Traces,
    out: MutableBytes,
    ends: Longs,
    origin: int,
    ops: Matrix,
    tables: MutableMatrix,
) -> tuple[int, int, int]:
    writer, width, low = bits.open_writer(state, out), state[3], state[4]
    done = segments = 0
    for k in range(len(ops)):
        op, ctx, value = ops[k, 0], unsigned(ops[k, 1]), unsigned(ops[k, 2])
        in_context = (op == _SYMBOL) | (op == _FROZEN)
        if likely(in_context or op == _BOOL):
            if in_context and ctx < len(tables) and value < tables[ctx, 0]:
                nsyms, fh = unsigned(tables[ctx, 0]), unsigned(tables[ctx, _ENTRIES + value])
                fl = pick(value == 0, WHOLE, tables[ctx, _ENTRIES - 1 + value])
            elif op == _BOOL and value <= 1 and 0 < ops[k, _PROBS] < WHOLE:
                f = unsigned(ops[k, _PROBS])
                fl, fh, nsyms = pick(value == 0, WHOLE, f), pick(value == 0, f, 0), 2
            else:
                break
            upper = pick(value == 0, width, edge(width, fl, nsyms - value))
            lower = edge(width, fh, nsyms - 1 - value)
            fits, writer, next_width, next_low = av1.narrow(writer, out, width, low, upper, lower)
            if not fits:
                break
            width, low, state[5], state[6] = next_width, next_low, upper, lower
            if in_context:
                state[7], state[8], state[9], state[10] = nsyms, tables[ctx, 1], fl, fh
            if op == _SYMBOL:
                _adapt(tables, ctx, value)
        elif op == _FLUSH and writer.run <= bits.SHORT_RUN:
            writer, end = av1.flush(writer, out, low)
            ends[segments] = origin + end
            segments += 1
            width, low, state[5], state[6] = WHOLE, 0, 0, 0
        elif op != _INIT or not _init(tables, ops, k):
            break
        if chosen is not None:
            found = state[7], state[8], state[9], state[10], state[5], state[6]
            position = origin + bits.settled(writer)
            record(traced, chosen, k, (*found, width, low, writer.run, position))
        done += 1
    state[3], state[4] = width, low
    return done, bits.close_writer(writer, out, state), segments


def decode(decoder: Av1CdfDecoder, ops: MutableMatrix) -> int:
    """Fill in the values of `ops` up to the first fault, and give the number that were done."""
    paths = "width", "offset", "input.position"
    arrays = np.frombuffer(decoder.input.data, np.uint8), _rows(decoder.contexts)
    for start in range(0, len(ops), BLOCK):
        block = ops[start : start + BLOCK]
        if (done := call(_decode, decoder, paths, *arrays, block)) < len(block):
            return int(start + done)
    return len(ops)


@kernel
def _decode(state: Longs, data: Bytes, tables: MutableMatrix, ops: MutableMatrix) -> int:
    width, offset, position = state[0], state[1], state[2]
    end, done = 8 * len(data) + 14, 0
    for k in range(len(ops)):
        op, ctx = ops[k, 0], unsigned(ops[k, 1])
        if op == _INIT and _init(tables, ops, k):
            done += 1
            continue
        if ((op == _SYMBOL) | (op == _FROZEN)) and ctx < len(tables) and tables[ctx, 0]:
            value, upper, last = 0, width, tables[ctx, 0] - 1
            lower = edge(width, tables[ctx, _ENTRIES], last)
            while offset < lower:
                value, upper = value + 1, lower
                lower = edge(width, tables[ctx, _ENTRIES + value], last - value)
        elif op == _BOOL and 0 < ops[k, _PROBS] < WHOLE:
            split = edge(width, ops[k, _PROBS], 1)
            value = int(offset < split)
            upper, lower = pick(value == 0, width, split), pick(value == 0, split, 0)
        else:
            break
        shift = 16 - bit_length(upper - lower)
        if position + shift > end:
            break
        offset = (offset - lower + 1 << shift) - 1 - bits.peek(data, position, shift, 0)
        width, position, ops[k, 2] = upper - lower << shift, position + shift, value
        if op == _SYMBOL:
            _adapt(tables, ctx, value)
        done += 1
    state[0], state[1], state[2] = width, offset, position
    return done
