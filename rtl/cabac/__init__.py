"""The CABAC encoder core, and its stages."""

from renorm.rtl.cabac.core import CabacCore

__all__ = ["CabacCore"]
