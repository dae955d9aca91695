"""The U/V encoder on one fixed row of masses, straight from the symbols."""

import numpy as np

from renorm.golden.bulk import bits
from renorm.golden.bulk.jit import Longs, MutableBytes, Vector, kernel
from renorm.golden.bulk.machine import bit_length, likely, unsigned
from renorm.golden.bulk.state import BLOCK, call
from renorm.golden.coders.uv import UvParams
from renorm.golden.models.base import Integers
from renorm.golden.models.tables import FixedTable


def encode_static(params: UvParams, table: FixedTable, symbols: Integers) -> bytes:
    """A whole message in context 0."""
    encoder, parts = params.encoder(), []
    out, paths = np.empty(3 * BLOCK + 16, np.uint8), (*bits.WRITER_STATE, "width", "low")
    while len(symbols):
        job = params.U, params.V, table.bounds[0], np.ascontiguousarray(symbols[:BLOCK])
        done, size = call(_encode, encoder, paths, out, *job)
        parts += [out[:size].tobytes(), encoder.run(table.operations(0, symbols[done:][:1])).data]
        symbols = symbols[done + 1 :]
    return b"".join([*parts, encoder.run([params.CLOSE]).data])


@kernel
def _encode(
    state: Longs, out: MutableBytes, U: int, V: int, bounds: Vector, symbols: Vector
) -> tuple[int, int]:
    writer, width, low = bits.open_writer(state, out), state[3], state[4]
    low_mask, done = (1 << (U + V)) - 1, 0
    for k in range(len(symbols)):
        symbol = unsigned(symbols[k])
        if not likely(symbol < len(bounds) - 1 and bounds[symbol] != bounds[symbol + 1]):
            break
        c = bounds[symbol]
        product, total = width * (bounds[symbol + 1] - c), low + width * c
        y = bit_length(product) - U
        fits, writer = bits.shift_in(writer, out, total >> (U + y), V - y, False)
        if not fits:
            break
        width, low = product >> y, total << (V - y) & low_mask
        done += 1
    state[3], state[4] = width, low
    return done, bits.close_writer(writer, out, state)
