"""A stimulus as the words that the adapter plays: operations, gaps, pulses and waits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from renorm.golden.coders.base import Mask, Ops
from renorm.host.errors import InputError, check_range
from renorm.sim.bench.drive import RESET_CYCLES
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.inputs import EMPTY, Entries, Inputs
from renorm.sim.check.ports.sides import MAX_IDLE, Step
from renorm.sim.check.ports.truth import Numbers, Truth
from renorm.sim.coders.words import Payloads, join_fields
from renorm.sim.corners.dice import Dice
from renorm.sim.decoding.cases import replay_of
from renorm.sim.decoding.replay import GOLDEN
from renorm.sim.stimulus import CHUNK

# What a word has above the levels of the ports.
CONTROL_FIELDS = {
    "cycles": 27,  # the fewest for which it is shown
    "until": 5,  # then it waits for this one of `Description.waits`, counted from 1
    "quiet": 1,  # its cycles start again whenever there is output
    "operation": 1,
    "mark": 1,  # it ends a segment's output
    "resets": 1,  # nothing is judged during it
    "lazy": 1,  # the output is ready only for a word that has waited
    "choke": 8,  # the chance of back-pressure, in 256ths
    "jam": 15,  # one more than the cycles after it without output ready, or 0
    "seed": 16,  # of the back-pressure, unless it is 0
}
DECODER_FIELDS = {
    "answers": 7,  # that are owed once it is taken
    "settles": 1,  # it waits until none is owed
    "frozen": 1,  # no coded data moves during it
    "rewinds": 1,  # then the next segment's data is shown
}
DECODER_PACE = ("starved", "late_bytes", "forks", "ending")
DRAIN_CYCLES = 64
# Stalls of single cycles never fill a FIFO or empty a pipeline, so some words bring long ones.
LONG_STALL_CYCLES = 400
_LONG_STALL_EVERY = 300  # words, on average
_LONG_STALL_WORDS = 4096  # at the start of a run


@dataclass(frozen=True)
class Pace:
    """How the bench offers input and takes output. Experiments turn single parts of `stall` off."""

    stall: float = 0.0
    seed: int = 0
    gap: int = 0  # idle cycles after every word
    gaps: bool = True
    back_pressure: bool = True
    long_stalls: bool = True
    noise: bool = True  # on data ports while they are not valid
    fill: int = 0  # the most operations in a word. With 0, stalls vary it
    drain: int = 0  # further quiet cycles after each segment
    starved: bool = False  # a decoder gets no coded word until it has stopped for want of it
    late_bytes: bool = True
    forks: bool = True
    ending: str = GOLDEN  # the form in which a decoder's segments end
    drill: str = ""

    def settings(self) -> dict[str, Any]:
        """Those that `changed` takes, where they are not the usual ones."""
        parts = (each for each in fields(self)[2:] if getattr(self, each.name) != each.default)
        return {each.name: getattr(self, each.name) for each in parts}

    def changed(self, settings: Mapping[str, Any]) -> "Pace":
        limits = {each.name: 1 for each in fields(self)[2:-2]}
        limits |= dict.fromkeys(("gap", "fill", "drain"), MAX_IDLE)
        for name, value in settings.items():
            if name not in (names := (*limits, "ending")):
                raise InputError(f"the pace has no {name[:40]!r}: there are {', '.join(names)}")
            if name in limits:
                check_range(f"the pace's {name}", value, 0, limits[name])
        return replace(self, **settings)


class Slot(NamedTuple):
    """A word to play at each of some entries."""

    where: Mask
    cycles: Any = 1
    until: Any = 0
    step: Step = Step()
    shows: str = ""  # "operation", or "hold" for its data without its valid
    quiet: bool = False
    mark: bool = False
    role: str = ""  # "start" or "end", for what comes before a segment or after it
    control: Mapping[str, Any] = {}  # of `DECODER_FIELDS`

    def having(self, **control: Any) -> "Slot":
        return self._replace(control={**self.control, **control})


def control_fields(description: Description) -> dict[str, int]:
    return CONTROL_FIELDS | (DECODER_FIELDS if description.source else {})


def drain_cycles(description: Description) -> int:
    """The quiet cycles after a segment: a core is given them if it cannot ask for them."""
    side, output = description.input, description.output
    if side.idle_after_end is not None:
        return side.idle_after_end
    needs_ends = description.any_ending or output.skip or output.trailer
    unmarked = needs_ends and "last" not in output.signals
    if description.source and "last" not in description.source.ports:
        unmarked = not replay_of(description.params_type(**description.settings)).is_delimited
    return DRAIN_CYCLES * bool(unmarked or description.segment.steps or not side.ready)


class Playlist:
    """`last_ops` has the last operation of each word that is one."""

    def __init__(
        self,
        description: Description,
        inputs: Inputs,
        truth: Truth,
        pace: Pace,
        ops: Ops | None = None,
    ) -> None:
        """`ops`, which need not be legal, stand in for those of `truth`."""
        self.description, self.inputs, self.truth, self.pace = description, inputs, truth, pace
        states = (
            truth.states[0]
            if ops is None and (inputs.state_fields or "lps" in inputs.uses)
            else None
        )
        ops = truth.ops if ops is None else ops
        varied = Dice(pace.seed, "fill") if pace.stall and pace.gaps else None
        self.entries: Entries = inputs.entries(ops, states, pace.fill or varied)
        self.last_ops = self.entries.last_ops[self.entries.sent]
        self._closes = inputs.params.ends_segment(ops)[self.entries.last_ops]

    @property
    def longest_wait(self) -> int:
        """The cycles in which the bench itself may let nothing move."""
        side, pace = self.description.input, self.pace
        steps = sum(step.cycles for step in self.description.segment.steps)
        pauses = side.startup + side.idle + pace.gap + pace.drain + drain_cycles(self.description)
        return steps + pauses + 2 * LONG_STALL_CYCLES * bool(pace.stall)

    def payloads(self, first: bool = True, cut: int | None = None) -> Iterator[Payloads]:
        """From power-up if `first`. With `cut`, a reset follows so many entries, all unjudged."""
        description, size = self.description, len(self.entries.sent)
        reset = description.reset or Step(cycles=2 * RESET_CYCLES, resets=True)
        if first:
            yield self._pause(
                reset, max(reset.cycles - RESET_CYCLES, 1), self.pace.seed % 65535 + 1
            )
        yield from self._opening(reset)
        if description.input.startup:
            yield self._pause(Step(resets=cut is not None), description.input.startup)
        slots, dice = list(self._slots()), Dice(self.pace.seed, "noise")
        jams = self._jams()
        # Most runs that fail do so early, so the first pieces are small.
        start, piece, stop = 0, 2048, size if cut is None else min(cut, size)
        while start < stop:
            span = slice(start, start := min(start + piece, stop))
            yield self._play(slots, span, jams, dice, unjudged=cut is not None)
            piece = min(2 * piece, CHUNK)
        yield self._pause(Step(), 1) if cut is None else self._pause(reset, 1)

    def files(self, cut: int | None = None) -> dict[str, str]:
        """What the adapter reads beside its words."""
        return {}

    def _opening(self, reset: Step) -> Iterator[Payloads]:
        return iter(())

    def _until(self, condition: object) -> int:
        waits = self.description.waits
        return next((k for k, each in enumerate(waits, 1) if each is condition), 0)

    def _slots(self) -> Iterator[Slot]:
        side, segment, pace = self.description.input, self.description.segment, self.pace
        sent, closes = self.entries.sent, self._closes
        inits = self.entries.kinds[:, 0] == self.inputs.kinds.get("init", EMPTY)
        opens = np.append(True, closes)[:-1]
        coding = np.flatnonzero(~inits)
        begins = np.zeros(len(sent), bool)
        begins[coding[np.append(True, closes[coding])[:-1]]] = True

        def stepping(steps: tuple[Step, ...], where: Mask, role: str) -> Iterator[Slot]:
            for step in steps:
                yield Slot(where, step.cycles, self._until(step.until), step, role=role)

        yield from stepping(segment.before_load, opens, "start")
        yield from stepping(segment.after_load, begins, "start")
        gaps = self._gaps()
        yield Slot(sent & (gaps > 0), gaps)
        loads = inits & side.loads
        until = np.where(loads, self._until(side.load_ready), self._until(side.ready))
        yield Slot(sent, until=until, shows="operation")
        if side.done:
            yield Slot(sent & ~loads, until=self._until(side.done), shows="hold")
        if side.idle:
            yield Slot(sent, side.idle, quiet=not side.ready)
        if pace.gap:
            yield Slot(sent, pace.gap, quiet=not side.ready and pace.gap > 8)
        yield from stepping(segment.end, closes, "end")
        if drain := drain_cycles(self.description) + pace.drain:
            yield Slot(closes, drain, quiet=True, mark=True, role="end")

    def _long_stalls(self, purpose: str, wanted: object) -> Numbers:
        pace, size = self.pace, len(self.entries.sent)
        lengths, dice = np.zeros(size, np.int64), Dice(pace.seed, purpose)
        if pace.stall and pace.long_stalls and wanted:
            draws = dice.array(_LONG_STALL_EVERY * LONG_STALL_CYCLES, min(size, _LONG_STALL_WORDS))
            lengths[: len(draws)] = draws * (draws < LONG_STALL_CYCLES)
        return lengths

    def _gaps(self) -> Numbers:
        pace, size = self.pace, len(self.entries.sent)
        if not (pace.stall and pace.gaps):
            return np.zeros(size, np.int64)
        chances = (Dice(pace.seed, "gaps").array(1 << 31, size) + 1) / (1 << 31)
        short = (np.log(chances) / np.log(pace.stall)).astype(np.int64)
        return short + self._long_stalls("lulls", True) // 8

    def _jams(self) -> Numbers:
        pace = self.pace
        if pace.drill == "slack":  # held up until the last word is taken
            return np.append(np.full(len(self.entries.sent) - 1, (1 << 15) - 1), 1)
        can_wait = pace.back_pressure and self.description.input.ready
        jams = self._long_stalls("jams", can_wait)
        if pace.stall and pace.long_stalls and can_wait:  # so the shortest input can meet one too
            jams[: pace.seed % 2] = LONG_STALL_CYCLES
        return jams

    def _control(self, size: int, **values: Any) -> list[tuple[Any, int]]:
        pace = self.pace
        values["choke"] = int(256 * pace.stall) * pace.back_pressure
        values["lazy"] = pace.drill == "slow-sink"
        return [
            (np.broadcast_to(values.get(name, 0), size), bits)
            for name, bits in control_fields(self.description).items()
        ]

    def _pause(self, step: Step, cycles: int, seed: int = 0, **more: int) -> Payloads:
        bus = self.inputs.bus
        control = self._control(1, cycles=cycles, resets=step.resets, seed=seed, **more)
        return np.hstack([bus.row(bus.pulsed(bus.idle, step))[None], join_fields(control)])

    def _play(
        self, slots: list[Slot], span: slice, jams: Numbers, dice: Dice, unjudged: bool
    ) -> Payloads:
        at, slot = np.nonzero(np.column_stack([each.where[span] for each in slots]))
        at += span.start

        def column(read: Any) -> Any:
            values = [np.broadcast_to(read(each), len(jams))[span] for each in slots]
            return np.array(values)[slot, at - span.start]

        operation = column(lambda each: each.shows == "operation")
        showing = column(lambda each: bool(each.shows))
        # A word that comes before its entry's operation still shows the data of the one before.
        early = slot < next(k for k, each in enumerate(slots) if each.shows)
        levels = self._levels(np.maximum(at - early, 0), showing, operation, dice)
        bus = self.inputs.bus
        for index, each in enumerate(slots):
            if each.step.pulse:
                levels[slot == index] &= ~bus.row(bus.mask(each.step.pulse))
                levels[slot == index] |= bus.row(bus.pulsed(0, each.step))
        control = self._control(
            len(at),
            cycles=column(lambda each: each.cycles),
            until=column(lambda each: each.until),
            quiet=column(lambda each: each.quiet),
            operation=operation,
            mark=column(lambda each: each.mark),
            resets=column(lambda each: each.step.resets or unjudged),
            jam=jams[at] * operation,
            **{
                name: column(lambda each, name=name: each.control.get(name, 0))
                for name in {name for each in slots for name in each.control}
            },
        )
        return np.hstack([levels, join_fields(control)])

    def _levels(self, at: Numbers, showing: Mask, offered: Mask, dice: Dice) -> Payloads:
        inputs, pace = self.inputs, self.pace
        kinds = np.where(showing[:, None], self.entries.kinds[at], EMPTY)
        columns = {name: column[at] for name, column in self.entries.columns.items()}
        if pace.stall and pace.noise and inputs.side.noise:
            silent = [EMPTY, *(inputs.kinds[name] for name in inputs.side.without_valid)]
            free = np.isin(kinds, silent) | (pace.drill == "unused-bits")
            loading = kinds == inputs.kinds.get("init", EMPTY)
            for name, noise in inputs.noise(self.entries, at, self.truth, dice).items():
                # Of two channels, one is always idle.
                other = inputs.side.loads and loading != name.startswith("init_")
                unused = ~np.isin(kinds, inputs.users[name])
                columns[name] = np.where((free | other) & unused, noise, columns[name])
        # These say that a word is there, so they never hold, and carry no noise.
        telling = {"last": 0} | ({} if "valid" in inputs.uses else {"filled": 0})
        telling |= {"op": inputs.side.codes["idle"]} if "idle" in inputs.side.codes else {}
        for name in telling.keys() & columns.keys():
            columns[name] = np.where(kinds == EMPTY, telling[name], columns[name])
        return inputs.bus.levels(inputs.word(kinds, columns, offered), len(at))[0]
