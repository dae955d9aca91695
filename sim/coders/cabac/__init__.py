"""CABAC, with one lane or several."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from renorm.golden.coders.cabac import MAX_LANES, CabacParams
from renorm.sim.coders.lanes import LanesCoder
from renorm.sim.coders.states import StateForm

if TYPE_CHECKING:
    from renorm.rtl.core import Core
    from renorm.rtl.decoder import DecoderCore


class CabacCoder(LanesCoder[CabacParams]):
    params_type = CabacParams
    states = StateForm(indices=63)
    large_samples = ("h264_intra_qp22", "hevc_intra_qp22")
    small_samples = ("h264_small", "hevc_small")
    other_cores = ({"lanes": MAX_LANES},)

    def core(self, params: CabacParams) -> "Core":
        from renorm.rtl.cabac import CabacCore
        from renorm.rtl.lanes import CabacLanesCore

        return CabacCore(params) if params.lanes == 1 else CabacLanesCore(params)

    def decoder(self, params: CabacParams) -> "DecoderCore":
        from renorm.rtl.decoder.cabac import CabacDecoderCore

        return CabacDecoderCore(params)

    def events(self, facts: Any) -> Iterator[tuple[Any, ...]]:
        kind = np.where(facts.is_lps, "LPS", "MPS")
        yield "state {}, range quarter {}", facts.is_bin, facts.index, facts.quarter
        yield "an {} in state {}, range quarter {}", facts.is_bin, kind, facts.index, facts.quarter
        yield "a range of {}", facts.is_symbol, facts.width
        yield "{} or more bypass bins in a row", facts.is_bypass, facts.group
        yield "{} or more long shifts in a row", facts.burst > 1, facts.burst


CODER = CabacCoder()
