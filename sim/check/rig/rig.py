"""A foreign core in a simulator."""

from collections.abc import Callable, Generator, Iterable
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.host.errors import InputError, ToolError
from renorm.sim.bench.cycles import Cycles, Flag
from renorm.sim.bench.drive import Drive, SimulationStopped
from renorm.sim.bench.ghdl import GhdlBench
from renorm.sim.bench.icarus import IcarusBench
from renorm.sim.bench.verilator import VerilatorBench
from renorm.sim.bench.waveform import write_waveform
from renorm.sim.check.ports.description import Description, mistakes_in
from renorm.sim.check.ports.inputs import Inputs
from renorm.sim.check.ports.judge import judge_of
from renorm.sim.check.ports.monitor import Monitor, Samples
from renorm.sim.check.ports.truth import Truth
from renorm.sim.check.rig.adapter import Adapter, check_ports
from renorm.sim.check.rig.elaborate import Elaborated, elaborate, fitted
from renorm.sim.check.rig.playlist import Pace, Playlist, drain_cycles
from renorm.sim.coders.words import Payloads
from renorm.sim.stimulus import Stimulus
from renorm.sim.verification.result import Result
from renorm.sim.verification.scoreboard import PATIENCE, QUIET, Finding, Kind

BENCHES = {"verilator": VerilatorBench, "icarus": IcarusBench, "ghdl": GhdlBench}
_FIRST_CYCLES = 512  # that are judged at once. Most experiments are over by then

Watch = Callable[[Cycles, Samples], object]


class Output(NamedTuple):
    """What a core gave, right or wrong."""

    data: bytes
    words_taken: int
    raised_error: bool


def whole(ops: Ops, name: str = "input") -> Stimulus:
    return Stimulus(name, lambda: [ops], len(ops))


class Rig:
    """`core` saves elaborating the sources again, for another description of the same core."""

    def __init__(
        self, description: Description, simulator: str, core: Elaborated | None = None
    ) -> None:
        self.simulator = simulator
        with mistakes_in(description.path):
            if not description.clock:
                raise InputError("`clock` is missing: only a capture for --wave can do without")
            self.core = core = core or elaborate(description, simulator)
            check_ports(description, core.ports)
            self.description = description = fitted(description, core)
            ports = {name: port.width for name, port in core.ports.items()}
            self.inputs = Inputs(description, ports, [n for n in ports if core.ports[n].is_input])
            self.params, marked = self.inputs.params, bool(drain_cycles(description))
            self.monitor = Monitor(description, self.params, description.widths(ports), marked)
            self.adapter = Adapter(description, core, self.inputs.bus)
            self.bench = BENCHES[simulator](self.adapter.design)
            self._build()
        self.patience = description.hang_cycles or PATIENCE
        self.spare_endings = 0  # in all runs so far
        self._truth: tuple[Stimulus, Truth] | None = None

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

    def truth(self, stimulus: Stimulus) -> Truth:
        """The latest is kept, since a stimulus is run at several paces."""
        if not self._truth or self._truth[0] is not stimulus:
            self._truth = stimulus, Truth(self.params, stimulus)
        return self._truth[1]

    def playlist(self, stimulus: Stimulus, pace: Pace) -> Playlist:
        return Playlist(self.description, self.inputs, self.truth(stimulus), pace)

    def _samples(self, payloads: Iterable[Payloads]) -> Generator[tuple[Samples, int], None, None]:
        size = _FIRST_CYCLES
        with closing(self.bench.run(payloads, Drive())) as batches:
            for raw in batches:
                while len(raw):
                    yield self.adapter.samples(raw[:size]), raw.first
                    raw, size = raw[size:], 2 * size if len(raw) > size else size

    def verify(
        self,
        stimulus: Stimulus,
        pace: Pace,
        watch: Watch | None = None,
        interrupted: tuple[Ops, int] | None = None,
    ) -> Result:
        """Judge one run from power-up. `watch` gets every cycle, from the first of the reset.

        So many words of the `interrupted` operations go in first, cut off by a reset.
        """
        before: Iterable[Payloads] = ()
        if interrupted:
            before = self.playlist(whole(interrupted[0]), pace).payloads(cut=interrupted[1])
        playlist = self.playlist(stimulus, pace)
        patience = self.patience + playlist.longest_wait + (interrupted or (0, 0))[1] * 64
        judge = judge_of(self.description)(
            self.description, self.monitor, self.truth(stimulus), playlist.last_ops, patience
        )
        self.monitor.is_lazy = pace.drill == "slow-sink"
        with closing(self._samples(chain(before, playlist.payloads(not interrupted)))) as batches:
            try:
                for samples, first in batches:
                    cycles = judge.watch(samples, first)
                    if watch:
                        watch(cycles, samples)
                    if judge.done:
                        break
            except SimulationStopped as stop:
                judge.finding = Finding(Kind.HANG, judge.cycle, str(stop), word=judge.accepted)
        self.spare_endings += judge.spare_endings
        return judge.result(self.simulator, judge.finding)

    def output(self, playlist: Playlist, most: int) -> Output:
        """Run to the end, unjudged, or to about `most` bytes."""
        data, taken, idle, error = b"", 0, 0, False
        self.monitor.start()
        with suppress(SimulationStopped), closing(self._samples(playlist.payloads())) as batches:
            for samples, first in batches:
                cycles = self.monitor.cycles(samples, first)
                fresh = cycles.output()
                data, taken = data + fresh, taken + int(cycles.accepted.sum())
                error |= bool(cycles.where(Flag.ERROR).any())
                moves = np.flatnonzero(cycles.accepted | cycles.delivered & bool(fresh))
                idle = len(cycles) - 1 - int(moves[-1]) if len(moves) else idle + len(cycles)
                finished = samples["bench finished"][-1, 0] == 1
                limit = 4 * QUIET if finished else self.patience + playlist.longest_wait
                if idle >= limit or len(data) > most:
                    break
        return Output(data, taken, error)

    def write_waveform(self, ops: Ops, pace: Pace, cycle: int, path: Path) -> None:
        payloads = self.playlist(whole(ops), pace).payloads()
        write_waveform(self.bench, payloads, Drive(), cycle, path, self.adapter.groups())
