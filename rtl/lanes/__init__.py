"""The CABAC core that codes several bins of one stream in a cycle."""

from renorm.rtl.lanes.core import CabacLanesCore

__all__ = ["CabacLanesCore"]
