"""A foreign core in a simulator, behind the interface of our own benches."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.host.errors import InputError, ToolError
from renorm.sim.bench.cycles import Cycles
from renorm.sim.bench.drive import Bench, Drive, Payloads
from renorm.sim.bench.icarus import IcarusBench
from renorm.sim.bench.verilator import VerilatorBench
from renorm.sim.bench.waveform import write_waveform
from renorm.sim.check.ports.description import Description, mistakes_in
from renorm.sim.check.ports.inputs import Inputs
from renorm.sim.check.ports.monitor import Monitor, Samples
from renorm.sim.check.rig.adapter import Adapter, check_ports
from renorm.sim.check.rig.elaborate import elaborate
from renorm.sim.coders.words import Pack, Words, join_fields
from renorm.sim.corners.dice import Dice
from renorm.sim.stimulus import Stimulus
from renorm.sim.verification import verify
from renorm.sim.verification.result import Result
from renorm.sim.verification.scoreboard import PATIENCE

BENCHES = {"verilator": VerilatorBench, "icarus": IcarusBench}
# Stalls of single cycles never fill a FIFO or empty a pipeline, so some words bring long ones.
_LONG_STALL_CYCLES = 400
_LONG_STALL_EVERY = 300  # words, on average
_LONG_STALL_WORDS = 4096  # at the start of a run

Watch = Callable[[Cycles, Samples], object]


@dataclass(frozen=True)
class Pace:
    """How fast the bench offers input and takes output."""

    stall: float = 0.0
    seed: int = 0
    back_pressure: bool = True  # without it, stalls are only gaps in the input
    long_stalls: bool = True  # without them, each cycle's stall is independent
    idle: int = 0  # the fewest cycles between two words


class Rig(Bench):
    NAME = "foreign"

    def __init__(self, description: Description, simulator: str) -> None:
        self.description, self.simulator = description, simulator
        with mistakes_in(description.path):
            if not description.clock:
                raise InputError("`clock` is missing: only a capture for --wave can do without")
            core = elaborate(description, simulator)
            check_ports(description, core.ports)
            widths = description.widths({name: port.width for name, port in core.ports.items()})
            self.params = description.params(widths)
            self.inputs = Inputs(description.input, self.params, widths)
            self.monitor = Monitor(description, self.params, widths)
            self.adapter = Adapter(description, core, self.inputs, widths)
            self.bench = BENCHES[simulator](self.adapter.design)
            self._build()
        self.interface = self.monitor.interface
        self.patience = description.hang_cycles or PATIENCE
        self._watch: Watch | None = None

    def _build(self) -> None:
        try:
            self.bench.program(waveform=False)
        except ToolError as error:
            # The sources alone did build, so a probe is the likely cause.
            for probe in self.description.probes.values():
                for tap in filter(None, (probe.signal, probe.valid)):
                    if f"dut.{tap.name.partition('.')[0]}" in str(error):
                        raise InputError(
                            f"`{tap.key}` names {tap.name}, which is no signal inside "
                            f"{self.description.name}. Give its path from there, as in unit.low"
                        ) from None
            raise

    def run(self, payloads: Payloads, drive: Drive) -> Generator[Cycles, None, None]:
        self.monitor.start()
        with closing(self.bench.run(payloads, drive)) as batches:
            for raw in filter(len, batches):
                samples = self.adapter.samples(raw)
                cycles = self.monitor.cycles(samples, raw.first)
                if self._watch:
                    self._watch(cycles, samples)
                yield cycles

    def verify(self, stimulus: Stimulus, pace: Pace, watch: Watch | None = None) -> Result:
        """Judge one run from power-up. `watch` gets every cycle, from the first of the reset."""
        side, self._watch = self.description.input, watch
        waits = max(side.idle, side.idle_after_end, pace.idle) + side.startup
        result = verify(
            self.params,
            stimulus,
            core=self,
            stall=pace.stall,
            seed=pace.seed,
            patience=self.patience + waits + _LONG_STALL_CYCLES * bool(pace.stall),
            packer=lambda: self._packer(pace),
        )
        failure = result.failure and self.monitor.name_port(result.failure)
        return replace(result, simulator=self.simulator, failure=failure)

    def write_waveform(self, ops: Ops, pace: Pace, cycle: int, path: Path) -> None:
        payloads, drive = [self._packer(pace)(ops).payloads], Drive(pace.stall, pace.seed)
        write_waveform(self.bench, payloads, drive, cycle, path, self.adapter.groups())

    def _packer(self, pace: Pace) -> Pack:
        side, split = self.description.input, self.inputs.splitter()
        lulls, jams = self._long_stalls(pace)

        def pack(ops: Ops) -> Words:
            nonlocal lulls, jams
            fields, last_ops = split(ops)
            size = len(last_ops)
            lull, jam = (np.pad(x[:size], (0, max(size - len(x), 0))) for x in (lulls, jams))
            lulls, jams = lulls[size:], jams[size:]
            idle = self.params.ends_segment(ops)[last_ops] * side.idle_after_end
            fields["idle"] = np.maximum(idle, np.maximum(lull, max(side.idle, pace.idle)))[:, None]
            fields["jam"] = jam[:, None]
            fields["back_pressure"] = np.full((size, 1), pace.back_pressure)
            columns = [
                (column, min(bits - 32 * index, 32))
                for field, bits in self.adapter.fields.items()
                for index, column in enumerate(fields[field].T)
            ]
            return Words(join_fields(columns), last_ops)

        return pack

    def _long_stalls(self, pace: Pace) -> tuple[np.ndarray, np.ndarray]:
        """For the first words, the cycles after each without input, and without output ready."""
        dice, size = (
            Dice(pace.seed, "long stalls"),
            _LONG_STALL_WORDS * bool(pace.stall and pace.long_stalls),
        )
        lengths = dice.array(_LONG_STALL_CYCLES, size)
        lulls, jams = (lengths * (dice.array(_LONG_STALL_EVERY, size) == 0) for _ in range(2))
        jams[: pace.seed % 2] = _LONG_STALL_CYCLES  # so that even the shortest input can meet one
        can_wait = pace.back_pressure and "ready" in self.description.input.taps
        return lulls // 8, jams * can_wait
