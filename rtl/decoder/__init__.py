"""The decoder cores, and what they share."""

from renorm.rtl.decoder.core import DecoderCore, request_layout

__all__ = ["DecoderCore", "request_layout"]
