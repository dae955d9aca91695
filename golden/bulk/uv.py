"""The U/V encoder."""

from renorm.golden.bulk import bits
from renorm.golden.bulk.jit import Longs, Matrix, MutableBytes, Traces, Vector, kernel
from renorm.golden.bulk.machine import bit_length, likely
from renorm.golden.bulk.state import BLOCK, advance, fields, record
from renorm.golden.coders.uv import UvEncoder, UvOp

_STATE = (*bits.WRITER_STATE, "width", "low", "product", "total", "excess")
_SYMBOL, _FLUSH = int(UvOp.SYMBOL), int(UvOp.FLUSH)


def encode(encoder: UvEncoder, ops: Matrix, chosen: Vector, traced: Traces) -> int:
    params, ending = encoder.params, encoder.params.termination
    settings = params.U, params.V, ending.bits, int(ending.rounds_up), ending.padding_bit
    return advance(_encode, encoder, _STATE, chosen, traced, ops[:BLOCK], *settings)


@kernel
def _encode(
    state: Longs,
    chosen: Vector | None,
    traced: Traces,
    out: MutableBytes,
    ends: Longs,
    origin: int,
    ops: Matrix,
    U: int,
    V: int,
    last_bits: int,
    rounds_up: int,
    padding_bit: int,
) -> tuple[int, int, int]:
    writer, width, low = bits.open_writer(state, out), state[3], state[4]
    low_mask, segments, done = (1 << (U + V)) - 1, 0, 0
    for k in range(len(ops)):
        op, p, c = fields(ops, k)
        if likely(op == _SYMBOL and (p | (p - 1) | (c + p - 1)) >> V == 0):  # `check_masses`
            product, total = width * p, low + width * c
            y = bit_length(product) - U
            fits, writer = bits.shift_in(writer, out, total >> (U + y), V - y, False)
            if not fits:
                break
            width, low = product >> y, total << (V - y) & low_mask
        elif op == _FLUSH and writer.run <= bits.SHORT_RUN:
            dropped = U + V - last_bits
            leaving = (low + rounds_up * ((1 << dropped) - 1)) >> dropped
            writer, end = bits.end_segment(writer, out, leaving, last_bits, padding_bit)
            ends[segments] = origin + end
            segments += 1
            width, low, product, total, y = (1 << U) - 1, 0, 0, 0, 0
        else:
            break
        state[5], state[6], state[7] = product, total, y
        if chosen is not None:
            position = origin + bits.settled(writer)
            record(traced, chosen, k, (product, total, y, width, low, writer.run, position))
        done += 1
    state[3], state[4] = width, low
    return done, bits.close_writer(writer, out, state), segments
