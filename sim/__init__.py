"""Stimulus, simulators and the scoreboard."""

from renorm.sim.encoding import encode_file
from renorm.sim.files.stimulus import read_stimulus, write_stimulus
from renorm.sim.result import Failure, Result
from renorm.sim.tracing import trace
from renorm.sim.verification import simulate, verify

__all__ = [
    "Failure",
    "Result",
    "encode_file",
    "read_stimulus",
    "simulate",
    "trace",
    "verify",
    "write_stimulus",
]
