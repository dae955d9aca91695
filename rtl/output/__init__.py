"""From the bits that leave a low register to bytes: the packer and the carry resolver."""

from renorm.rtl.output.layouts import bits_layout as bits_layout
from renorm.rtl.output.layouts import packed_layout as packed_layout
from renorm.rtl.output.packer import Packer as Packer
from renorm.rtl.output.resolver import CarryResolver as CarryResolver
from renorm.rtl.output.stage import OutputStage as OutputStage
