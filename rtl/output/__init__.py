"""From the bits that leave a low register to bytes: the packer and the carry resolver."""

from renorm.rtl.output.layouts import bits_layout, packed_layout
from renorm.rtl.output.packer import Packer
from renorm.rtl.output.resolver import CarryResolver
from renorm.rtl.output.stage import OutputStage

__all__ = ["CarryResolver", "OutputStage", "Packer", "bits_layout", "packed_layout"]
