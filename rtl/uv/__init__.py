"""The U/V encoder core and its stages."""

from renorm.rtl.uv.core import UvCore

__all__ = ["UvCore"]
