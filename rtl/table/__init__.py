"""The U/V encoder core behind a loadable table of masses."""

from renorm.rtl.table.core import TableCore
from renorm.rtl.table.stage import TableStage

__all__ = ["TableCore", "TableStage"]
