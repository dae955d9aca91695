"""The encoders and decoders of CABAC and of VVC, whose states are wider than a byte."""

from typing import TypeAlias

import numpy as np

from renorm.golden.bulk import bits, vvc
from renorm.golden.bulk.jit import (
    Bytes,
    Longs,
    Matrix,
    MutableBytes,
    MutableMatrix,
    MutableVector,
    Traces,
    Vector,
    helper,
    kernel,
)
from renorm.golden.bulk.machine import bit_length, is_wide, likely, pick, unsigned
from renorm.golden.bulk.state import BLOCK, advance, decode_bins, fields, record
from renorm.golden.coders.cabac import (
    INITIAL_RANGE,
    CabacDecoder,
    CabacEncoder,
    CabacOp,
    next_state,
)
from renorm.golden.coders.contexts import UNSET
from renorm.golden.coders.tables import CABAC_LPS_RANGE

_BIN, _INIT, _TERMINATE, _BYPASS = map(int, CabacOp)
DECODER_STATE = ("width", "offset", "input.position")
_STATES = 2 * len(CABAC_LPS_RANGE)
# By state: the four LPS ranges in one word, so that no load waits for the range.
_LPS_RANGES = np.array([int.from_bytes(CABAC_LPS_RANGE[s // 2], "little") for s in range(_STATES)])
_NEXT = np.array([[next_state(*divmod(s, 2), v) for v in (0, 1)] for s in range(_STATES)], np.uint8)


States: TypeAlias = MutableBytes | MutableVector


@helper
def _fields(contexts: States, ops: Matrix, index: int) -> tuple[int, int, int]:
    return fields(ops, index, vvc.COLUMN_COUNT if is_wide(contexts) else 3)


@helper
def _initial(contexts: States, ops: Matrix, index: int) -> int:
    """The state that an `init` sets, or `UNSET` if it is illegal."""
    if is_wide(contexts):
        return vvc.initial(ops, index)
    return ops[index, 2] if 0 <= ops[index, 2] < _STATES else UNSET


@helper
def _is_set(contexts: States, ctx: int) -> bool:
    if ctx >= len(contexts):
        return False
    return bool(contexts[ctx] != UNSET if is_wide(contexts) else contexts[ctx] < _STATES)


@helper
def _lps_range(contexts: States, context: int, width: int) -> int:
    if is_wide(contexts):
        return vvc.lps_range(context, width)
    return int(_LPS_RANGES[context] >> (width >> 3 & 24) & 255)


@helper
def _next(contexts: States, context: int, value: int) -> int:
    if is_wide(contexts):
        return vvc.next_state(context, value)
    return unsigned(_NEXT[context, np.uintp(value)])


def encode(encoder: CabacEncoder, ops: Matrix, chosen: Vector, traced: Traces) -> int:
    contexts = np.asarray(encoder.contexts.states)
    paths = (*bits.WRITER_STATE, "width", "low")
    return advance(_encode, encoder, paths, chosen, traced, ops[:BLOCK], contexts)


@kernel
def _encode(
    state: Longs,
    chosen: Vector | None,
    traced: Traces,
    out: MutableBytes,
    ends: Longs,
    origin: int,
    ops: Matrix,
    contexts: States,
) -> tuple[int, int, int]:
    writer, width, low = bits.open_writer(state, out), state[3], state[4]
    done = segments = 0
    for k in range(len(ops)):
        op, ctx, value = _fields(contexts, ops, k)
        if likely(op == _BIN):
            if value > 1 or not _is_set(contexts, ctx):
                break
            context = unsigned(contexts[ctx])
            lps_range = _lps_range(contexts, context, width)
            is_lps = (context ^ value) & 1 != 0
            narrowed = pick(is_lps, lps_range, width - lps_range)
            shift = 9 - bit_length(narrowed)
            shifted = (low + pick(is_lps, width - lps_range, 0)) << shift
            fits, writer = bits.shift_in(writer, out, shifted >> 9, shift, True)
            if not fits:
                break
            contexts[ctx] = _next(contexts, context, value)
            width, low = narrowed << shift, shifted & 511
        elif likely(op == _BYPASS and value <= 1):
            shifted = 2 * low + value * width
            fits, writer = bits.shift_in(writer, out, shifted >> 9, 1, True)
            if not fits:
                break
            low = shifted & 511
        elif op == _INIT and ctx < len(contexts) and _initial(contexts, ops, k) != UNSET:
            contexts[ctx] = _initial(contexts, ops, k)
        elif op == _TERMINATE and value == 0:
            shift = 9 - bit_length(width - 2)
            fits, writer = bits.shift_in(writer, out, low << shift >> 9, shift, True)
            if not fits:
                break
            width, low = (width - 2) << shift, low << shift & 511
        elif op == _TERMINATE and value == 1 and writer.run <= bits.SHORT_RUN:
            writer, end = bits.end_segment(writer, out, (low + width - 2) | 1, 9, 0)
            ends[segments] = origin + end
            segments += 1
            writer = bits.Writer(0, 0, 1, writer.size)  # the hidden zero: outstanding, not held
            width, low = INITIAL_RANGE, 0
        else:
            break
        if chosen is not None:
            writer = bits.exact(writer)
            standard = low + (0 if writer.run else 512), max(writer.run - 1, 0)
            record(traced, chosen, k, (width, *standard, origin + bits.settled(writer)))
        done += 1
    state[3], state[4] = width, low
    return done, bits.close_writer(writer, out, state), segments


def decode(decoder: CabacDecoder, ops: MutableMatrix) -> int:
    return decode_bins(decode_rows, decoder, DECODER_STATE, decoder.input.data, ops)


@kernel
def decode_rows(state: Longs, data: Bytes, contexts: States, ops: MutableMatrix) -> int:
    width, offset, position = state[0], state[1], state[2]
    end, done = 8 * len(data), 0
    for k in range(len(ops)):
        op, ctx, _ = _fields(contexts, ops, k)
        if op == _INIT and ctx < len(contexts) and _initial(contexts, ops, k) != UNSET:
            contexts[ctx] = _initial(contexts, ops, k)
        elif offset >= width or position > end:
            break
        elif op == _BIN and _is_set(contexts, ctx):
            context = unsigned(contexts[ctx])
            lps_range = _lps_range(contexts, context, width)
            is_lps = offset >= width - lps_range
            narrowed = pick(is_lps, lps_range, width - lps_range)
            shift = 9 - bit_length(narrowed)
            if position + shift > end:
                break
            ops[k, 2] = value = (context ^ is_lps) & 1
            contexts[ctx] = _next(contexts, context, value)
            offset -= pick(is_lps, width - lps_range, 0)
            offset = offset << shift | bits.peek(data, position, shift, 0)
            width, position = narrowed << shift, position + shift
        elif op == _BYPASS and position < end:
            offset = 2 * offset + bits.peek(data, position, 1, 0)
            ops[k, 2] = offset >= width
            offset, position = offset - pick(offset >= width, width, 0), position + 1
        elif op == _TERMINATE and offset >= width - 2:
            ops[k, 2] = 1
            position += -position & 7
            width, offset, position = INITIAL_RANGE, bits.peek(data, position, 9, 0), position + 9
        elif op == _TERMINATE and position + (width - 2 < 256) <= end:
            ops[k, 2], shift = 0, 9 - bit_length(width - 2)
            offset = offset << shift | bits.peek(data, position, shift, 0)
            width, position = (width - 2) << shift, position + shift
        else:
            break
        done += 1
    state[0], state[1], state[2] = width, offset, position
    return done
