"""The VVC encoder core."""

from renorm.golden.coders.vvc import VvcParams
from renorm.rtl.cabac.core import BinCore
from renorm.rtl.vvc.contexts import VvcContexts
from renorm.rtl.vvc.model import VvcModelStage


class VvcCore(BinCore):
    """The arithmetic encoder of VVC, with its context memory.

    It takes one operation a cycle, whatever the contexts. The ports are those of `Core`; the
    probes are `range` and the low nine bits of `low`.
    """

    def __init__(self, params: VvcParams) -> None:
        super().__init__(params, VvcContexts(params), VvcModelStage())
