"""Formal proofs of the cores' components. docs/proofs.md tells how they fit together."""

from renorm.fpga.formal.plan import STANDARD, proofs
from renorm.fpga.formal.proof import Outcome, Proof, Status
from renorm.fpga.formal.run import prove

__all__ = ["STANDARD", "Outcome", "Proof", "Status", "proofs", "prove"]
