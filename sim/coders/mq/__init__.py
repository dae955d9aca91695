"""The MQ-coder."""

from typing import TYPE_CHECKING

from renorm.golden.coders.base import Ops
from renorm.golden.coders.mq import MqParams
from renorm.sim.coders.base import Coder
from renorm.sim.coders.mq import endings

if TYPE_CHECKING:
    from renorm.rtl.core import Core


class MqCoder(Coder[MqParams]):
    params_type = MqParams
    large_samples = ("j2k_lossless",)
    small_samples = ("j2k_small",)

    def core(self, params: MqParams) -> "Core":
        from renorm.rtl.mq import MqCore

        return MqCore(params)

    def judge_segment(self, params: MqParams, states: bytes, ops: Ops, data: bytes) -> str | None:
        return endings.judge(params, states, ops, data)


CODER = MqCoder()
