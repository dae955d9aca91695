"""The CABAC decoder core."""

from renorm.rtl.decoder.cabac.core import CabacDecoderCore

__all__ = ["CabacDecoderCore"]
