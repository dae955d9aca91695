"""CABAC."""

from typing import TYPE_CHECKING

from renorm.golden.coders.cabac import CabacParams
from renorm.sim.coders.base import Coder

if TYPE_CHECKING:
    from renorm.rtl.core import Core


class CabacCoder(Coder[CabacParams]):
    params_type = CabacParams
    large_samples = ("h264_intra_qp22", "hevc_intra_qp22")
    small_samples = ("h264_small", "hevc_small")

    def core(self, params: CabacParams) -> "Core":
        from renorm.rtl.cabac import CabacCore

        return CabacCore(params)


CODER = CabacCoder()
