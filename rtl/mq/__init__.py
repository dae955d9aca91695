"""The MQ encoder core, and its stages."""

from renorm.rtl.mq.core import MqCore

__all__ = ["MqCore"]
