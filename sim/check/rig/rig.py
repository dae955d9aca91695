"""A foreign core in a simulator."""

from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import Ops, Params
from renorm.host.errors import InputError, ToolError
from renorm.sim.bench.cycles import Cycles, Flag
from renorm.sim.bench.drive import Drive, SimulationStopped
from renorm.sim.bench.ghdl import GhdlBench
from renorm.sim.bench.icarus import IcarusBench
from renorm.sim.bench.verilator import VerilatorBench
from renorm.sim.bench.waveform import write_waveform
from renorm.sim.check.decoder.feed import Feed
from renorm.sim.check.decoder.judge import Answers, DecoderJudge
from renorm.sim.check.decoder.playlist import DecoderPlaylist
from renorm.sim.check.decoder.requests import Requests
from renorm.sim.check.ports.description import Description, mistakes_in
from renorm.sim.check.ports.inputs import Inputs
from renorm.sim.check.ports.judge import AnyEnding, Judge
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


def monitor_of(
    description: Description, params: Params, widths: Mapping[str, int], marked: bool
) -> Monitor:
    if description.source:
        return Answers(description, params, widths)
    return Monitor(description, params, widths, marked)


def judge_of(description: Description) -> type[Judge]:
    return DecoderJudge if description.source else AnyEnding if description.any_ending else Judge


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
            driven = [name for name in ports if core.ports[name].is_input]
            self.inputs = (Requests if description.source else Inputs)(description, ports, driven)
            self.params, widths = self.inputs.params, description.widths(ports)
            self.feed = Feed(self.inputs, widths) if isinstance(self.inputs, Requests) else None
            self.monitor = monitor_of(
                description, self.params, widths, bool(drain_cycles(description))
            )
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

    def playlist(self, stimulus: Stimulus, pace: Pace, ops: Ops | None = None) -> Playlist:
        """`ops`, which need not be legal, stand in for those of the stimulus."""
        truth = self.truth(stimulus)
        if self.feed and isinstance(self.monitor, Answers):
            return DecoderPlaylist(self.feed, self.monitor.is_serial, truth, pace, ops)
        return Playlist(self.description, self.inputs, truth, pace, ops)

    def _samples(
        self, payloads: Iterable[Payloads], files: Mapping[str, str]
    ) -> Generator[tuple[Samples, int], None, None]:
        size = _FIRST_CYCLES
        with closing(self.bench.run(payloads, Drive(files=files))) as batches:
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
        earlier: dict[str, str] = {}
        if interrupted:
            playlist, cut = self.playlist(whole(interrupted[0]), pace), interrupted[1]
            before, earlier = playlist.payloads(cut=cut), playlist.files(cut)
        playlist = self.playlist(stimulus, pace)
        files = {name: earlier.get(name, "") + text for name, text in playlist.files().items()}
        payloads = chain(before, playlist.payloads(not interrupted))
        patience = self.patience + playlist.longest_wait + (interrupted or (0, 0))[1] * 64
        judge = judge_of(self.description)(
            self.description, self.monitor, self.truth(stimulus), playlist.last_ops, patience
        )
        self.monitor.is_lazy = pace.drill == "slow-sink"
        with closing(self._samples(payloads, files)) as batches:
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
        batches = self._samples(playlist.payloads(), playlist.files())
        with suppress(SimulationStopped), closing(batches):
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
        playlist = self.playlist(whole(ops), pace)
        drive = Drive(files=playlist.files())
        write_waveform(self.bench, playlist.payloads(), drive, cycle, path, self.adapter.groups())
