"""The MQ encoder cores, and their stages."""

from renorm.rtl.mq.core import MqCore
from renorm.rtl.mq.pairs.core import MqLanesCore

__all__ = ["MqCore", "MqLanesCore"]
