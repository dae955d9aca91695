"""The VVC encoder core: its own contexts, before the stages of CABAC."""

from renorm.rtl.vvc.core import VvcCore

__all__ = ["VvcCore"]
