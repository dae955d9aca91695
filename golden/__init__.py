"""Bit-exact software models of the coders. Nothing here imports Amaranth."""

from renorm.golden.coders.av1 import Av1Decoder, Av1Encoder, Av1Op, Av1Params
from renorm.golden.coders.av1_cdf import Av1CdfDecoder, Av1CdfEncoder, Av1CdfOp, Av1CdfParams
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
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvDecoder, UvEncoder, UvOp, UvParams, UvTermination
from renorm.golden.coders.vvc import VvcDecoder, VvcEncoder, VvcOp, VvcParams, vvc_state
from renorm.golden.pmf import Pmf, quantise
from renorm.host.errors import InputError, MismatchError, RenormError, ToolError
from renorm.host.moved import keep_old_names

keep_old_names()  # here, because the layers that have lost a module all import this one

__all__ = [
    "Av1CdfDecoder",
    "Av1CdfEncoder",
    "Av1CdfOp",
    "Av1CdfParams",
    "Av1Decoder",
    "Av1Encoder",
    "Av1Op",
    "Av1Params",
    "CabacDecoder",
    "CabacEncoder",
    "CabacOp",
    "CabacParams",
    "Coded",
    "InputError",
    "MismatchError",
    "MqDecoder",
    "MqEncoder",
    "MqOp",
    "MqParams",
    "MqTermination",
    "Pmf",
    "RenormError",
    "TableParams",
    "ToolError",
    "UvDecoder",
    "UvEncoder",
    "UvOp",
    "UvParams",
    "UvTermination",
    "VvcDecoder",
    "VvcEncoder",
    "VvcOp",
    "VvcParams",
    "encode",
    "h264_state",
    "hevc_state",
    "quantise",
    "vvc_state",
]
