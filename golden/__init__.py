"""Bit-exact software models of the coders. Nothing here imports Amaranth."""

from renorm.golden.coders.base import Coded, encode
from renorm.golden.coders.cabac import (
    CabacDecoder,
    CabacEncoder,
    CabacOp,
    CabacParams,
    h264_state,
    hevc_state,
)
from renorm.golden.coders.mq import MqDecoder, MqEncoder, MqOp, MqParams, MqTermination
from renorm.golden.coders.uv import UvDecoder, UvEncoder, UvOp, UvParams, UvTermination
from renorm.golden.errors import InputError, RenormError, ToolError

__all__ = [
    "CabacDecoder",
    "CabacEncoder",
    "CabacOp",
    "CabacParams",
    "Coded",
    "InputError",
    "MqDecoder",
    "MqEncoder",
    "MqOp",
    "MqParams",
    "MqTermination",
    "RenormError",
    "ToolError",
    "UvDecoder",
    "UvEncoder",
    "UvOp",
    "UvParams",
    "UvTermination",
    "encode",
    "h264_state",
    "hevc_state",
]
