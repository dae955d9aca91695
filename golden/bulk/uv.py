"""The U/V encoder."""

from renorm.golden.bulk import bits
from renorm.golden.bulk.jit import Longs, Matrix, MutableBytes, Traces, Vector, kernel
from renorm.golden.bulk.machine import bit_length
from renorm.golden.bulk.state import advance, record
from renorm.golden.coders.uv import UvEncoder, UvOp

_STATE = (*bits.WRITER_STATE, "width", "low", "product", "total", "excess")
_SYMBOL, _FLUSH = int(UvOp.SYMBOL), int(UvOp.FLUSH)


def encode(encoder: UvEncoder, ops: Matrix, chosen: Vector, traced: Traces) -> int:
    params, ending = encoder.params, encoder.params.termination
    settings = params.U, params.V, ending.bits, int(ending.rounds_up), ending.padding_bit
    return advance(_encode, encoder, _STATE, ops, chosen, traced, *settings)


@kernel
def _encode(
    state: Longs,
    ops: Matrix,
    chosen: Vector,
    traced: Traces,
    out: MutableBytes,
    ends: Longs,
    origin: int,
    U: int,
    V: int,
    last_bits: int,
    rounds_up: int,
    padding_bit: int,
) -> tuple[int, int, int]:
    writer = bits.open_writer(state)
    width, low, product, total, y = state[3], state[4], state[5], state[6], state[7]
    whole, low_mask = 1 << V, (1 << (U + V)) - 1
    done = segments = 0
    for k in range(len(ops)):
        op, p, c = ops[k, 0], ops[k, 1], ops[k, 2]
        if op == _SYMBOL:
            if p <= 0 or p >= whole or c < 0 or c + p > whole:
                break
            length = bit_length(width * p)
            leaving, count = (low + width * c) >> length, U + V - length
            if bits.ends_long_run(writer, leaving, count):
                break
            writer = bits.shift_in(writer, out, leaving, count, 0)
            product, total, y = width * p, low + width * c, length - U
            width, low = product >> y, total << count & low_mask
        elif op == _FLUSH and writer.run <= bits.SHORT_RUN:
            dropped = U + V - last_bits
            leaving = (low + rounds_up * ((1 << dropped) - 1)) >> dropped
            writer, end = bits.end_segment(writer, out, leaving, last_bits, padding_bit)
            ends[segments] = origin + end
            segments += 1
            width, low, product, total, y = (1 << U) - 1, 0, 0, 0, 0
        else:
            break
        if len(chosen):
            position = origin + bits.settled(writer)
            record(traced, chosen, k, (product, total, y, width, low, writer.run, position))
        done += 1
    state[3], state[4], state[5], state[6], state[7] = width, low, product, total, y
    return done, bits.close_writer(writer, out, state), segments
