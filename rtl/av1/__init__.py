"""The AV1 encoder cores, and their stages."""

from renorm.rtl.av1.core import Av1CdfCore, Av1Core

__all__ = ["Av1CdfCore", "Av1Core"]
