"""Decoding the U/V coder behind a table."""

from collections import defaultdict
from contextlib import suppress

from renorm.golden.coders.table import TableOp, TableParams
from renorm.host.errors import InputError
from renorm.sim.coders.uv.decoding import UvReplay
from renorm.sim.decoding.replay import Replay


class TableReplay(UvReplay):
    VALUE, TOLD = "index", False
    AMBIGUITY = "where entries of a row overlap, a decoder finds the one that was loaded last"
    spread = Replay.spread

    def __init__(self, params: TableParams) -> None:
        super().__init__(params)
        self.table = params.encoder()  # only for its rows and their sums
        self.rows: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)  # the newest last

    def decode(self, op: int, first: int, second: int) -> int:
        table, entries = self.table, self.rows[self.table.row]
        if op == TableOp.SYMBOL:
            target = self.decoder.target()
            for letter, (p, c) in reversed(entries.items()):
                if c <= target < c + p:
                    with suppress(InputError):  # a wrong letter may outrun the data
                        self.decoder.consume(p, c)
                    table.row = letter % self.params.rows
                    return letter
            return -1
        table.step(op, first, second)
        if op == TableOp.LOAD:
            entries.pop(first, None)
            entries[first] = table.entries[table.row, first]
        return 0


REPLAY = TableReplay
