"""The U/V coder."""

from typing import TYPE_CHECKING

from renorm.golden.coders.uv import UvParams
from renorm.sim.coders.base import Coder

if TYPE_CHECKING:
    from renorm.rtl.core import Core


class UvCoder(Coder[UvParams]):
    params_type = UvParams
    large_samples = ("hevc_intra_qp22.csv",)
    small_samples = ("j2k_small.csv",)

    def core(self, params: UvParams) -> "Core":
        from renorm.rtl.uv import UvCore

        return UvCore(params)


CODER = UvCoder()
