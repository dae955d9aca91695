"""The bins and bytes recorded from real encoders."""

from functools import cache

from renorm.sim import read_stimulus
from renorm.sim.samples import path_of

BUNDLED_CABAC = ("h264_small", "hevc_small", "h264_intra_qp22", "hevc_intra_qp22")
BUNDLED_MQ = ("t88_h2", "j2k_small", "j2k_lossless")
FURTHER_CABAC = ("h264_inter_qp30", "hevc_inter_qp32", "hevc_lossless")
FURTHER_MQ = ("j2k_lossy",)


@cache
def recording(params, name, folder=None):
    """The operations, and the bytes that the real encoder wrote for them."""
    locate = folder.joinpath if folder else path_of
    ops = read_stimulus(params, locate(f"{name}.csv.gz")).load()
    return ops, locate(f"{name}.bin").read_bytes()
