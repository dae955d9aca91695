"""Stimulus, simulators and the scoreboard."""

from renorm.sim.files.stimulus import read_stimulus, write_stimulus
from renorm.sim.result import Failure, Result
from renorm.sim.verification import simulate, verify

__all__ = ["Failure", "Result", "read_stimulus", "simulate", "verify", "write_stimulus"]
