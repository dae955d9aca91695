"""Drivers, monitors and scoreboards for cocotb 2.

They sample signals as a flip-flop does at the rising edge. Clock and reset are the test's own
business.
"""

from renorm.sim.cocotb.decoder import Answers, DecoderScoreboard
from renorm.sim.cocotb.feeder import Feeder
from renorm.sim.cocotb.streams import Driver, Monitor, Scoreboard, Word

__all__ = ["Answers", "DecoderScoreboard", "Driver", "Feeder", "Monitor", "Scoreboard", "Word"]
