"""Probability models: they turn symbols into the U/V coder's (p, c), and decode them again."""

from renorm.golden.models.base import Model
from renorm.golden.models.binary import BinaryModel
from renorm.golden.models.choice import ModelChoice, ModelKind
from renorm.golden.models.contexts import ContextModel, MarkovModel, static_model
from renorm.golden.models.packets import ForwardModel, PacketModel
from renorm.golden.models.tables import AdaptiveTable, FixedTable

__all__ = [
    "AdaptiveTable",
    "BinaryModel",
    "ContextModel",
    "FixedTable",
    "ForwardModel",
    "MarkovModel",
    "Model",
    "ModelChoice",
    "ModelKind",
    "PacketModel",
    "static_model",
]
