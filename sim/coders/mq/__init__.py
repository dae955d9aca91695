"""The MQ-coder."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.mq import MqParams
from renorm.sim.coders.lanes import LanesCoder
from renorm.sim.coders.mq import endings
from renorm.sim.coders.states import StateForm

if TYPE_CHECKING:
    from renorm.rtl.core import Core
    from renorm.rtl.decoder import DecoderCore


class MqCoder(LanesCoder[MqParams]):
    params_type = MqParams
    states = StateForm(indices=47)
    large_samples = ("j2k_lossless",)
    small_samples = ("j2k_small",)
    spare_ending = b"\xff"  # a decoder reads the same without it
    other_cores = ({"lanes": 2},)

    def core(self, params: MqParams) -> "Core":
        from renorm.rtl.mq import MqCore, MqLanesCore

        return MqCore(params) if params.lanes == 1 else MqLanesCore(params)

    def decoder(self, params: MqParams) -> "DecoderCore":
        from renorm.rtl.decoder.mq import MqDecoderCore

        return MqDecoderCore(params)

    def judge_segment(self, params: MqParams, states: bytes, ops: Ops, data: bytes) -> str | None:
        return endings.judge(params, states, ops, data)

    def events(self, facts: Any) -> Iterator[tuple[Any, ...]]:
        bins, first, second = facts.is_bin, facts.first, facts.second
        kind = np.where(facts.is_lps, "LPS", "MPS")
        kinds = np.array(self.coverage.BYTE_OUTS)[first.event]
        outs = facts.tally("byte-outs", facts.once | facts.twice, facts.closes)
        yield "an {} with a conditional exchange", bins & facts.exchanged, kind
        yield "{} or more long shifts in a row", facts.burst > 1, facts.burst
        if facts.params.decoder:
            yield from self.decoding.events(facts)
            return
        yield "a byte-out", facts.once | facts.twice
        yield "a double byte-out", facts.twice
        yield "a bin right after a double byte-out", bins & np.roll(facts.twice, 1)
        yield "a byte-out ({})", facts.once | facts.twice, kinds
        yield "a flush that drops a last byte of 0xFF", facts.closes & (second.held == 0xFF)
        yield "a flush before any byte-out", facts.closes & (outs == 0)
        yield "a flush that sets only 15 bits", facts.closes & facts.sets_fewer
        yield "a flush's byte-out ({})", facts.closes, kinds
        yield "CT = {}", bins | facts.closes, facts.countdown


CODER = MqCoder()
