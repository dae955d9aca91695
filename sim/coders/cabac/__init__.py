"""CABAC, with one lane or several."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.cabac import MAX_LANES, CabacParams
from renorm.golden.coders.lanes import group_operations
from renorm.sim.coders.base import Coder, Numbers
from renorm.sim.coders.cabac import lane_words
from renorm.sim.coders.states import StateForm
from renorm.sim.coders.words import Payloads, Words
from renorm.sim.corners.dice import Dice

if TYPE_CHECKING:
    from renorm.rtl.core import Core
    from renorm.rtl.decoder import DecoderCore


class CabacCoder(Coder[CabacParams]):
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

    def pack(self, params: CabacParams, ops: Ops) -> Words:
        if params.lanes == 1:
            return super().pack(params, ops)
        return lane_words.pack_lanes(params, ops, group_operations(params, ops))

    def word_fields(self, params: CabacParams) -> list[int]:
        return super().word_fields(params) if params.lanes == 1 else lane_words.word_fields(params)

    def unpack(self, params: CabacParams, fields: Numbers) -> tuple[Numbers, Numbers]:
        return (super().unpack if params.lanes == 1 else lane_words.unpack_lanes)(params, fields)

    def events(self, facts: Any) -> Iterator[tuple[Any, ...]]:
        kind = np.where(facts.is_lps, "LPS", "MPS")
        yield "state {}, range quarter {}", facts.is_bin, facts.index, facts.quarter
        yield "an {} in state {}, range quarter {}", facts.is_bin, kind, facts.index, facts.quarter
        yield "a range of {}", facts.is_symbol, facts.width
        yield "{} or more bypass bins in a row", facts.is_bypass, facts.group
        yield "{} or more long shifts in a row", facts.burst > 1, facts.burst

    def broken_words(self, params: CabacParams, head: Ops, dice: Dice) -> list[Payloads] | None:
        return None if params.lanes == 1 else list(lane_words.broken_words(params, head, dice))

    def noisy_words(self, params: CabacParams, ops: Ops, dice: Dice) -> Payloads:
        noisy = super().noisy_words if params.lanes == 1 else lane_words.noisy_words
        return noisy(params, ops, dice)


CODER = CabacCoder()
