"""The MQ encoder and decoder."""

from typing import NamedTuple

import numpy as np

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
from renorm.golden.bulk.state import BLOCK, advance, decode_bins, fields, record
from renorm.golden.coders.mq import (
    CARRY,
    INITIAL_COUNTDOWN,
    INITIAL_WIDTH,
    MqDecoder,
    MqEncoder,
    MqOp,
    MqTermination,
    next_state,
)
from renorm.golden.coders.tables import MQ_QE

_BIN, _INIT, _FLUSH = map(int, MqOp)
_JPEG2000, _JBIG2, _PREDICTABLE = range(len(MqTermination))
DECODER_STATE = ("width", "offset", "countdown", "position")
_STATES = 2 * len(MQ_QE)
_QE = np.repeat(MQ_QE, 2)
_NEXT = np.array([[next_state(*divmod(s, 2), v) for v in (0, 1)] for s in range(_STATES)], np.uint8)


class Low(NamedTuple):
    """The registers from C on, as in `MqEncoder`, and the number of bytes written."""

    low: int
    countdown: int
    held: int
    holding: int
    size: int


def encode(encoder: MqEncoder, ops: Matrix, chosen: Vector, traced: Traces) -> int:
    contexts = np.frombuffer(encoder.contexts.states, np.uint8)
    ending = list(MqTermination).index(encoder.params.termination)
    paths = ("width", "low", "countdown", "held", "holding")
    return advance(_encode, encoder, paths, chosen, traced, ops[:BLOCK], contexts, ending)


@kernel
def _encode(
    state: Longs,
    chosen: Vector | None,
    traced: Traces,
    out: MutableBytes,
    ends: Longs,
    origin: int,
    ops: Matrix,
    contexts: MutableBytes,
    ending: int,
) -> tuple[int, int, int]:
    width, c = state[0], Low(state[1], state[2], state[3], state[4], 0)
    done = segments = 0
    for k in range(len(ops)):
        op, ctx, value = fields(ops, k)
        if likely(op == _BIN):
            if ctx >= len(contexts) or value > 1 or contexts[ctx] >= _STATES:
                break
            context = unsigned(contexts[ctx])
            qe = _QE[context]
            upper = ((context ^ value) & 1 == 0) == (width >= 2 * qe)
            width = pick(upper, width - qe, qe)
            contexts[ctx] = pick(width < INITIAL_WIDTH, _NEXT[context, value], context)
            shift = 16 - bit_length(width)
            width <<= shift
            c = _shift_low(c, c.low + pick(upper, qe, 0), shift, out)
        elif op == _INIT and ctx < len(contexts) and value < _STATES:
            contexts[ctx] = value
        elif op == _FLUSH:
            size = _flush(c, width, ending, out)
            ends[segments] = origin + 8 * size
            segments += 1
            width, c = INITIAL_WIDTH, Low(0, INITIAL_COUNTDOWN, 0, 0, size)
        else:
            break
        if chosen is not None:
            record(traced, chosen, k, (width, c.low, c.countdown, c.held, origin + 8 * c.size))
        done += 1
    state[0], state[1], state[2], state[3], state[4] = width, c.low, c.countdown, c.held, c.holding
    return done, c.size, segments


@helper
def _shift_low(c: Low, low: int, shift: int, out: MutableBytes) -> Low:
    _, countdown, held, holding, size = c
    while shift >= countdown:
        shift -= countdown
        low <<= countdown
        carry = pick(held != 0xFF, low >> 27, 0)
        held += carry
        low -= carry * CARRY
        out[size] = held
        size += holding
        countdown = 7 if held == 0xFF else 8
        held, low, holding = low >> (27 - countdown), low & ((CARRY >> countdown) - 1), 1
    return Low(low << shift, countdown - shift, held, holding, size)


@helper
def _flush(c: Low, width: int, ending: int, out: MutableBytes) -> int:
    """Gives the number of bytes written."""
    if ending == _PREDICTABLE:
        missing = INITIAL_COUNTDOWN - c.countdown
        while missing > 0:
            c = _shift_low(c, c.low, c.countdown, out)
            missing -= c.countdown
    else:
        ones = c.low | 0xFFFF
        c = _shift_low(c, ones if ones < c.low + width else ones - 0x8000, c.countdown, out)
        c = _shift_low(c, c.low, c.countdown, out)
    out[c.size] = c.held
    size = c.size + c.holding * (c.held != 0xFF)
    out[size], out[size + 1] = 0xFF, 0xAC
    return size + 2 * (ending == _JBIG2)


def decode(decoder: MqDecoder, ops: MutableMatrix) -> int:
    return decode_bins(decode_rows, decoder, DECODER_STATE, decoder.data, ops)


@kernel
def decode_rows(state: Longs, data: Bytes, contexts: MutableBytes, ops: MutableMatrix) -> int:
    width, offset, countdown, position = state[0], state[1], state[2], state[3]
    done = 0
    for k in range(len(ops)):
        op, ctx, given = fields(ops, k)
        if op == _BIN and ctx < len(contexts) and contexts[ctx] < _STATES:
            context = unsigned(contexts[ctx])
            qe = _QE[context]
            upper = offset >= qe << 16
            narrowed, rest = pick(upper, width - qe, qe), offset - pick(upper, qe << 16, 0)
            if rest >> 16 >= narrowed:
                break
            ops[k, 2] = value = (context ^ (upper != (width >= 2 * qe))) & 1
            contexts[ctx] = pick(narrowed < INITIAL_WIDTH, _NEXT[context, np.uintp(value)], context)
            shift = 16 - bit_length(narrowed)
            width, offset = narrowed << shift, rest
            while shift > countdown:
                shift -= countdown
                offset, countdown, position = _byte_in(data, offset << countdown, position)
            offset, countdown = offset << shift, countdown - shift
        elif op == _INIT and ctx < len(contexts) and given < _STATES:
            contexts[ctx] = given
        else:
            break
        done += 1
    state[0], state[1], state[2], state[3] = width, offset, countdown, position
    return done


@helper
def _byte_in(data: Bytes, offset: int, position: int) -> tuple[int, int, int]:
    """The offset, the countdown and the position after one more byte."""
    stuffed = position >= len(data) or data[position] == 0xFF
    following = data[position + 1] if position + 1 < len(data) else 0xFF
    if stuffed and following > 0x8F:
        return offset + 0xFF00, 8, position
    return offset + (following << (8 + stuffed)), 8 - stuffed, position + 1
