"""The U/V coder."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from renorm.golden.coders.base import Ops, as_ops
from renorm.golden.coders.uv import UvOp, UvParams
from renorm.sim.coders.base import Coder
from renorm.sim.stimulus import Stimulus

if TYPE_CHECKING:
    from renorm.golden.models import Model
    from renorm.rtl.core import Core


class UvCoder(Coder[UvParams]):
    params_type = UvParams
    large_samples = ("hevc_intra_qp22.csv",)
    small_samples = ("j2k_small.csv",)

    def core(self, params: UvParams) -> "Core":
        from renorm.rtl.uv import UvCore

        return UvCore(params)

    def message_stimulus(
        self, params: UvParams, model: "Model", symbols: Callable[[], Iterable[Any]], size: int
    ) -> Stimulus:
        return Stimulus("message", lambda: model.operations(symbols()), size + 1)

    def quiet_operation(self, params: UvParams, ops: Ops) -> Ops:
        return as_ops([(UvOp.SYMBOL, (1 << params.V) - 1, 0)])


CODER = UvCoder()
