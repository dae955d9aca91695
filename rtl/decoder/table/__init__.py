"""The U/V decoder core, with its loadable table of masses."""

from renorm.rtl.decoder.table.core import TableDecoderCore

__all__ = ["TableDecoderCore"]
