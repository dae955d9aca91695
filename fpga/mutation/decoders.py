"""What `renorm verify --decoder` does without an input, on a decoder full of mutants."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from renorm.golden.coders.base import Ops, Params
from renorm.host.tools import Command
from renorm.sim import corners
from renorm.sim.bench.compiled import CompiledBench
from renorm.sim.bench.cycles import Interface
from renorm.sim.bench.design import Design, looped_design
from renorm.sim.bench.drive import Drive
from renorm.sim.bench.verilator import VerilatorBench
from renorm.sim.coders.words import Words
from renorm.sim.decoding.cases import Case
from renorm.sim.samples import samples
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.verification.decoder.drills import DRILLS, scenes
from renorm.sim.verification.decoder.run import as_play
from renorm.sim.verification.decoder.scenes import Scene, play_scene
from renorm.sim.verification.decoder.scoreboard import ValueScoreboard
from renorm.sim.verification.play import play
from renorm.sim.verification.suites import rows_of
from renorm.sim.verification.workout import STALL

if TYPE_CHECKING:
    from renorm.rtl.decoder import DecoderCore

# The last is for a mutant that gives right values, but in another number of cycles than the core.
PARTS = ("corners", "stalls", *DRILLS, "cycles")


class _Run(NamedTuple):
    pieces: list[tuple[Ops, Words]]
    stall: float


class _Material(NamedTuple):
    runs: dict[str, list[_Run]]  # of the corners, and of the baselines
    scenes: list[Scene]


class _MutantBench(CompiledBench):
    NAME = "verilator"

    def __init__(self, interface: Interface, command: Command) -> None:
        super().__init__(Design("unused", interface, {}))
        self.command = command

    def program(self, waveform: bool) -> Command:
        return self.command


@dataclass(frozen=True, eq=False)
class DecoderJudge:
    """An index is that of a mutant, or None for the core itself."""

    params: Params
    interface: Interface
    program: Command
    cycles: tuple[int | None, ...] = ()  # the core's own, on the corners

    @classmethod
    def build(cls, params: Params, decoder: "DecoderCore", mutated: str) -> "DecoderJudge":
        design = looped_design(decoder, "renorm_core", {"renorm_core.v": mutated})
        program = VerilatorBench(design, rising_edge_only=True).program(waveform=False)
        judge = cls(params, design.interface, program)
        return replace(
            judge, cycles=(judge._cycles(None, "corners"), judge._cycles(None, "stalls"))
        )

    def part_that_kills(self, index: int | None) -> str:
        """One of `PARTS`, or "open"."""
        cycles = []
        for part in PARTS[:2]:
            cycles.append(self._cycles(index, part))
            if cycles[-1] is None:
                return part
        bench = self._bench(index)
        for scene in self._material.scenes:
            if play_scene(self.params, bench, scene).failure:
                return scene.drill
        return "open" if tuple(cycles) == self.cycles else "cycles"

    def killers(self, index: int | None) -> tuple[str, ...]:
        baselines = (name for name in self._material.runs if name not in PARTS)
        return tuple(name for name in baselines if self._cycles(index, name) is None)

    def _cycles(self, index: int | None, part: str) -> int | None:
        """None if the part fails."""
        bench, total = self._bench(index), 0
        for pieces, stall in self._material.runs[part]:
            board = ValueScoreboard(self.params, self.interface)
            for ops, words in pieces:
                board.ask(ops, words)
            board.close()
            play(bench, (words.payloads for _, words in pieces), Drive(stall), board)
            if board.finding:
                return None
            total += board.cycles
        return total

    def _bench(self, index: int | None) -> _MutantBench:
        number = 0 if index is None else index + 1
        return _MutantBench(self.interface, [*self.program, f"+mutant={number}"])

    @property
    def _material(self) -> _Material:
        if self.params not in _written:
            _written[self.params] = _write(self.params, self.interface)
        return _written[self.params]


_written: dict[Params, _Material] = {}  # once in each process, as it is too large to send


def _write(params: Params, interface: Interface) -> _Material:
    def runs(sources: list[Stimulus | Case], *stalls: float) -> list[_Run]:
        plays = (as_play(params, source, stall) for stall in stalls for source in sources)
        return [
            _Run([(ops, words) for ops, words, _ in each.words(interface)], each.manner.stall)
            for each in plays
        ]

    suite = corners.suite(params, reserved=True)
    rows = [row.source for row in rows_of(params, suite)]
    random = as_stimulus(corners.random_ops(params, sum(len(corner.ops) for corner in suite)))
    recorded = [sample.stimulus for sample in samples(params, large=True)]
    every = {
        "corners": runs(rows, 0),
        "stalls": runs(rows, STALL),
        "random": runs([random], 0, STALL),
        "recorded": runs([*recorded], 0, STALL),
    }
    return _Material(every, list(scenes(params, interface)))
