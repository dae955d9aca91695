# amaranth: UnusedElaboratable=no
"""The table stage and the U/V core as one."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring

from renorm.golden.coders.table import TableParams
from renorm.rtl.core import Core, operation_layout
from renorm.rtl.table.stage import TableStage
from renorm.rtl.uv import UvCore


class TableCore(Core):
    """Takes symbols, where `UvCore` takes masses, at the same rate and three cycles later.

    The ports are those of `Core`. There are no probes, because a load never reaches A and B.
    """

    def __init__(self, params: TableParams) -> None:
        self.params = params
        self.table = TableStage(params)
        self.coder = UvCore(params.uv)
        super().__init__(
            payload=operation_layout(params), word_bytes=self.coder.word_bytes, probes={}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.table = self.table
        m.submodules.coder = self.coder
        wiring.connect(m, wiring.flipped(self.i), self.table.i)
        wiring.connect(m, self.table.o, self.coder.i)
        wiring.connect(m, self.coder.o, wiring.flipped(self.o))
        m.d.comb += self.error.eq(self.coder.error)
        return m
