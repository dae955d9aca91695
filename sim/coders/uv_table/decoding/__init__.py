"""Decoding the U/V coder behind a table."""

from renorm.golden.coders.table import TableDecoder, TableOp, TableParams
from renorm.host.errors import InputError
from renorm.sim.coders.uv.decoding import UvReplay
from renorm.sim.decoding.replay import Replay


class TableReplay(UvReplay):
    VALUE, TOLD = "index", False
    AMBIGUITY = "where entries of a row overlap, a decoder finds the one that was loaded last"
    spread = Replay.spread

    def __init__(self, params: TableParams) -> None:
        super().__init__(params)
        self.table = TableDecoder(params, b"")

    def start(self, data: bytes) -> None:
        self.table.start(data)
        self.decoder = self.table.coder

    def decode(self, op: int, first: int, second: int) -> int:
        try:
            return 0 if op == TableOp.FLUSH else self.table.step(op, first, second)
        except InputError:  # a wrong letter has outrun the data
            return -1


REPLAY = TableReplay
