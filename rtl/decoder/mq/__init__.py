"""The MQ decoder core."""

from renorm.rtl.decoder.mq.core import MqDecoderCore

__all__ = ["MqDecoderCore"]
