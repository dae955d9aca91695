"""The U/V coder behind a loadable table."""

from typing import TYPE_CHECKING

from renorm.golden.coders.table import TableParams
from renorm.sim.coders.base import Coder

if TYPE_CHECKING:
    from renorm.rtl.core import Core


class TableCoder(Coder[TableParams]):
    params_type = TableParams
    small_samples = ("j2k_small.csv",)

    def core(self, params: TableParams) -> "Core":
        from renorm.rtl.table import TableCore

        return TableCore(params)


CODER = TableCoder()
