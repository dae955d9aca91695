"""Amaranth cores and their stages. No file access, no simulator."""

from renorm.rtl.av1 import Av1CdfCore, Av1Core
from renorm.rtl.cabac import CabacCore
from renorm.rtl.lanes import CabacLanesCore
from renorm.rtl.mq import MqCore, MqLanesCore
from renorm.rtl.table import TableCore
from renorm.rtl.uv import UvCore
from renorm.rtl.vvc import VvcCore

__all__ = [
    "Av1CdfCore",
    "Av1Core",
    "CabacCore",
    "CabacLanesCore",
    "MqCore",
    "MqLanesCore",
    "TableCore",
    "UvCore",
    "VvcCore",
]
