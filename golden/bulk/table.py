"""The table in front of the U/V encoder. Stretches of symbols go to that encoder's kernel."""

import numpy as np

from renorm.golden.bulk import uv
from renorm.golden.bulk.jit import Matrix, Traces, Vector
from renorm.golden.bulk.state import BLOCK
from renorm.golden.coders.table import TableEncoder, TableOp
from renorm.golden.coders.uv import UvOp

_SHORTEST_STRETCH = 64


def encode(encoder: TableEncoder, ops: Matrix, chosen: Vector, traced: Traces) -> int:
    if any(ops[:_SHORTEST_STRETCH, 0].tolist()):  # only `symbol` has the code 0
        return 0
    ops, letters, rows = ops[:BLOCK], encoder.params.letters, encoder.params.rows
    in_table = (ops[:, 0] == TableOp.SYMBOL) & (ops[:, 1] >= 0) & (ops[:, 1] < letters)
    symbols = ops[: np.append(in_table, False).argmin(), 1]
    visited = np.append(encoder.row, symbols & (rows - 1))
    addresses = visited[:-1] * letters + symbols

    # An entry that was never loaded has no mass, so the kernel stops there.
    translated = np.empty((rows * letters, 3), np.int32)
    for address in np.flatnonzero(np.bincount(addresses)).tolist():
        translated[address] = UvOp.SYMBOL, *encoder.entries.get(divmod(address, letters), (0, 0))
    done = uv.encode(encoder, translated.take(addresses, axis=0), chosen, traced)
    encoder.row = int(visited[done])
    return done
