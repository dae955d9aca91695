"""VVC. All that does not depend on a context's state is CABAC's."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from renorm.golden.coders.vvc import VvcParams
from renorm.sim.coders.base import Coder

if TYPE_CHECKING:
    from renorm.rtl.core import Core


class VvcCoder(Coder[VvcParams]):
    params_type = VvcParams
    large_samples = ("vvc_intra",)
    small_samples = ("vvc_small",)

    def core(self, params: VvcParams) -> "Core":
        from renorm.rtl.vvc import VvcCore

        return VvcCore(params)

    def events(self, facts: Any) -> Iterator[tuple[Any, ...]]:
        kind = np.where(facts.is_lps, "LPS", "MPS")
        yield "level {}, range column {}", facts.is_bin, facts.index, facts.column
        yield "an {} in level {}, range column {}", facts.is_bin, kind, facts.index, facts.column
        yield "a bin with shiftIdx {}", facts.is_bin, facts.shift_idx
        yield "a bin whose context has adapted", facts.is_adapted
        yield "a bin whose context has adapted with shiftIdx {}", facts.is_adapted, facts.shift_idx
        yield "a probability of {}", facts.is_bin, facts.probability
        yield "a probability of {} modulo 512", facts.is_bin, facts.probability % 512
        yield "a range of {}", facts.is_symbol, facts.width
        yield "{} or more bypass bins in a row", facts.is_bypass, facts.group
        yield "{} or more long shifts in a row", facts.burst > 1, facts.burst


CODER = VvcCoder()
