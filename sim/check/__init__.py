"""Checking someone else's core, in a simulator or from a waveform dump."""

from renorm.sim.check.dumped import check_dump
from renorm.sim.check.ports.description import read_description
from renorm.sim.check.simulated import check
from renorm.sim.check.verdict import Verdict

__all__ = ["Verdict", "check", "check_dump", "read_description"]
