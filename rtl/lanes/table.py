"""A table of constants."""

from collections.abc import Sequence
from typing import Any

from amaranth import Const, Module, ShapeLike, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

# Equal rows share a case, as Amaranth takes quadratic time over cases. They do so only within a
# page, so that a simulator, which tries the cases in order, soon finds a low index.
PAGE_ROWS = 512


class Table(wiring.Component):
    """`data` is `rows[index]`, one enabled cycle later. There is a row for every index.

    It is a case statement, which needs no initial contents, and which synthesis for an FPGA turns
    into block RAM.
    """

    def __init__(self, shape: ShapeLike, rows: Sequence[Any]) -> None:
        self.rows = [Const.cast(Const(row, shape)).value for row in rows]
        super().__init__({"index": In(range(len(rows))), "en": In(1), "data": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        cases: dict[tuple[int, int], list[int]] = {}
        for index, row in enumerate(self.rows):
            cases.setdefault((index // PAGE_ROWS, row), []).append(index)
        (_, last_row), _ = cases.popitem()

        chosen = Signal(len(Value.cast(self.data)), reset_less=True)
        m.d.comb += self.data.eq(chosen)
        with m.If(self.en), m.Switch(self.index):
            for (_, row), indices in cases.items():
                with m.Case(*indices):
                    m.d.sync += chosen.eq(row)
            with m.Default():
                m.d.sync += chosen.eq(last_row)
        return m
