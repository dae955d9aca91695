"""Stimulus, simulators and the scoreboard."""

from renorm.sim.stimulus.extraction import extract
from renorm.sim.stimulus.file import read_stimulus, write_stimulus
from renorm.sim.stimulus.tracing import trace
from renorm.sim.verification import simulate, verify
from renorm.sim.verification.decoder.files import decode_file
from renorm.sim.verification.encoding import encode_file
from renorm.sim.verification.result import Failure, Result

__all__ = [
    "Failure",
    "Result",
    "decode_file",
    "encode_file",
    "extract",
    "read_stimulus",
    "simulate",
    "trace",
    "verify",
    "write_stimulus",
]
