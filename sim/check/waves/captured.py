"""A core's ports as a dump shows them: when words were taken, and which operations they held."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from renorm.golden.coders.base import Mask, Ops
from renorm.host.errors import InputError, OperationError
from renorm.sim.check.decoder.requests import Requests
from renorm.sim.check.ports.description import Description, mistakes_in
from renorm.sim.check.ports.expression import Expression
from renorm.sim.check.ports.inputs import Inputs
from renorm.sim.check.ports.monitor import Samples
from renorm.sim.check.ports.taps import Tap
from renorm.sim.check.ports.truth import Numbers
from renorm.sim.check.rig.rig import monitor_of
from renorm.sim.check.waves.clocking import Clocking, window_marks
from renorm.sim.check.waves.dump import Dump
from renorm.sim.check.waves.levels import UNKNOWN, Levels
from renorm.sim.check.waves.readback import is_offered, recover
from renorm.sim.check.waves.scope import Scope
from renorm.sim.check.waves.trace import Times, Trace

_BLOCK = 1 << 16  # cycles that are sampled at a time
_DRAINED = 16  # quiet cycles at the end of a dump, after which a segment is taken to be out


@dataclass(frozen=True)
class Stretch:
    """The clock edges between two resets or gaps, from number `first` of the dump on."""

    edges: Times
    first: int
    offered: Mask
    accepted: Numbers  # rows
    flushes: Numbers  # the rows of the pulses that end a segment, where no word does
    unseen: str | None  # what hides the core's state at the start, if anything does
    quiet: int  # the idle cycles with which the dump opens, if this is its first stretch
    opens: int  # the edge after the reset or the gap, where `first` may be a later one

    @property
    def stop(self) -> int:
        return self.first + len(self.edges)


class Captured:
    def __init__(self, description: Description, dump: Dump, scope: str | None) -> None:
        self.description, self.dump = description, dump
        ports = description.ports
        self.scope = Scope(dump, ports, description.sources.top, scope)
        self.probes = {
            register: probe
            for register, probe in description.probes.items()
            if all(self.scope.shows(tap) for tap in (probe.signal, probe.valid) if tap)
        }
        self._probed = [t for p in self.probes.values() for t in (p.signal, p.valid) if t]
        names = {tap.name: str(self.scope.name_of(tap)) for tap in (*ports, *self._probed)}
        excerpt = dump.read([*names.values(), *window_marks(dump)])
        self.traces = {name: excerpt.traces[full_name] for name, full_name in names.items()}
        self.is_cut = excerpt.is_cut
        with mistakes_in(description.path):
            widths = {name: trace.width for name, trace in self.traces.items()}
            driven = list(dict.fromkeys(tap.name for tap in description.driven))
            self.inputs = (Requests if description.source else Inputs)(description, widths, driven)
            self.params, output = self.inputs.params, description.output
            # Only a bench that waits for each segment lets the next one mark its end.
            marked = bool(description.any_ending or output.skip or description.segment.steps)
            self.monitor = monitor_of(description, self.params, description.widths(widths), marked)
            clock = self.tapped(description.clock) if description.clock else None
            self.clocking = Clocking(dump, excerpt, [self.traces[tap.name] for tap in ports], clock)
        self.edges = self.clocking.edges

    def tapped(self, tap: Tap) -> Trace:
        return Trace(self.traces[tap.name].times, tap.select(self.traces[tap.name].levels))

    def active(self, taps: tuple[Tap, ...]) -> Mask:
        levels = [self.tapped(tap).before(self.edges) == 1 for tap in taps]
        return np.hstack(levels).all(axis=1)  # type: ignore[return-value]

    def holds(self, condition: Expression | None) -> Mask:
        if condition is None:
            return np.ones(len(self.edges), bool)
        levels = {name: self.traces[name].before(self.edges) for name in condition.names}
        return (condition.levels(levels) == 1).any(axis=1)

    def bus(self, at: Numbers) -> Levels:
        """The levels of the input ports for the words at these edges."""
        bus = self.inputs.bus

        def levels(rows: Numbers) -> Levels:
            return np.hstack([self.traces[name].before(self.edges[rows]) for name in bus.places])

        now = levels(at)
        if not bus.late:
            return now
        late = [bool(bus.late >> bit & 1) for bit in range(now.shape[1])]
        return np.where(late, levels(np.minimum(at + 1, len(self.edges) - 1)), now)

    def _handshakes(self) -> tuple[Levels, Mask, Mask]:
        """In each cycle: whether a word is offered, whether it would be taken, and any flush."""
        side, steps, size = self.description.input, self.description.segment, len(self.edges)
        blocks = np.split(np.arange(size), range(_BLOCK, size, _BLOCK))
        offered = np.concatenate([is_offered(self.inputs, self.bus(at)) for at in blocks])
        ready = self.holds(side.ready)
        if side.loads:
            loading = self.active(next(w.taps for w in side.wires if w.key == "load.valid"))
            ready = np.where(loading, self.holds(side.load_ready), ready)
        pulses = {step: self.active(step.pulse) for step in steps.steps if step.pulse}
        for active in pulses.values():  # a pulse may raise `valid` with it
            offered[active] = 0
        flushes = np.zeros(size, bool)
        if "flush" in self.inputs.kinds.keys() - self.inputs.sent.keys() and steps.end:
            flushes = next((pulses[step] for step in steps.end if step.pulse), flushes)
            flushes = flushes & ~np.append(False, flushes)[:-1] & ("last" not in self.inputs.uses)
        return offered, ready, flushes

    def stretches(self) -> Iterator[Stretch]:
        """Those in which input is offered."""
        running, bounds = np.ones(len(self.edges), bool), {0, len(self.edges)}
        if self.description.reset:
            reset = self.tapped(self.description.reset.pulse[0])
            running = reset.before(self.edges)[:, 0] == 0
            bounds |= {*(np.flatnonzero(running[1:] != running[:-1]) + 1).tolist()}
            # An asynchronous one may come and go between two edges.
            bounds |= {*np.searchsorted(self.edges, reset.rising_edges(), "right").tolist()}
        bounds |= self.clocking.breaks.keys()
        levels, ready, flushes = self._handshakes()
        offered, unsure = levels == 1, ready & (levels == UNKNOWN)
        for start, stop in pairwise(sorted(bounds)):
            offers = start + np.flatnonzero((offered | flushes)[start:stop])
            if not running[start] or not len(offers):
                continue
            for row in np.flatnonzero(unsure[offers[0] : offers[-1]])[:1]:
                when = self.clocking.time(self.edges[offers[0] + row])
                raise InputError(f"{self.dump.path}, at {when}: `input.valid` is X or Z")
            unseen, quiet = self.clocking.breaks.get(start), 0
            if not start and not unseen and self.clocking.starts_late:
                unseen = "a start that shows no reset"
                busy = np.flatnonzero(self.holds(self.description.output.valid)[: offers[0]])
                quiet = int(offers[0] - 1 - busy.max(initial=-1))
            # Without a reset to start from, the outputs may be anything until the first input.
            rows = slice(start if start and not unseen else int(offers[0]), stop)
            taken, ends = (np.flatnonzero(each[rows]) for each in (offered & ready, flushes))
            yield Stretch(
                self.edges[rows], rows.start, offered[rows], taken, ends, unseen, quiet, start
            )

    def operations(self, stretch: Stretch) -> tuple[Ops, Numbers]:
        """Those of a stretch, and the last of each word."""
        times = stretch.edges[stretch.accepted]
        last_ops = np.arange(len(times))
        try:
            ops, last_ops = recover(self.inputs, self.bus(stretch.first + stretch.accepted))
            words = np.searchsorted(stretch.accepted, stretch.flushes)
            ops, last_ops = _inserted(
                ops, last_ops, np.append(0, last_ops + 1)[words], self.params.CLOSE
            )
            if not self.params.decoder:  # whose segments end where its data says
                ops, last_ops = self._with_fixed_states(ops, last_ops)
                self.params.encoder().run(ops)
        except OperationError as error:
            word = min(int(np.searchsorted(last_ops, error.index)), len(times) - 1)
            raise InputError(
                f"{self.dump.path}, at {self.clocking.time(times[word])}: "
                f"the core's input is not legal: {error.reason}"
            ) from None
        return ops, last_ops

    def _with_fixed_states(self, ops: Ops, last_ops: Numbers) -> tuple[Ops, Numbers]:
        if not (states := self.description.input.initial_states):
            return ops, last_ops
        again = self.inputs.loading and self.inputs.loading.each_segment
        starts = np.append(0, np.flatnonzero(self.params.ends_segment(ops[:-1]) & bool(again)) + 1)
        inits = [self.params.init_row(*each) for each in enumerate(states)]  # type: ignore[attr-defined]
        return _inserted(ops, last_ops, starts.repeat(len(inits)), inits * len(starts))

    def samples(
        self, stretch: Stretch, closing: Numbers, **more: Mask
    ) -> Iterator[tuple[Samples, int]]:
        """As the adapter gives them. `closing` has the rows in which segments end, and `more`
        has further signals of the bench.
        """
        size, ready = len(stretch.edges), self.description.output.ready
        taken, marks = np.zeros(size, bool), np.zeros(size, bool)
        taken[stretch.accepted] = True
        # A segment is out by the time that the next begins.
        inputs = np.union1d(stretch.accepted, stretch.flushes)
        following = np.append(inputs, size)[np.searchsorted(inputs, closing, "right")]
        marks[following - 1] = True
        if self.monitor.marked and stretch.first + size == len(self.edges):
            busy = self.holds(self.description.output.valid)[-_DRAINED:].any()
            marks[-1] &= not busy and size - closing.max(initial=0) > _DRAINED
        own = {"reset": np.zeros(size, bool), "offered": stretch.offered, "taken": taken}
        own |= {"mark": marks, "ready": np.ones(size, bool)} | more
        if ready:
            own["ready"] = self.tapped(ready).before(stretch.edges)[:, 0] == 1
        read = {name for each in self.description.read for name in each.names}
        traces = {name: self.traces[name] for name in read}
        traces |= {f"probe {tap.key}": self.tapped(tap) for tap in self._probed}
        for start in range(0, size, _BLOCK):
            block = slice(start, start + _BLOCK)
            samples = {key: trace.before(stretch.edges[block]) for key, trace in traces.items()}
            samples |= {f"bench {key}": own[key][block, None].astype(np.uint8) for key in own}
            yield samples, stretch.first + start


def _inserted(ops: Ops, last_ops: Numbers, places: Numbers, rows: object) -> tuple[Ops, Numbers]:
    if not len(places):
        return ops, last_ops
    moved = last_ops + np.searchsorted(places, last_ops, "right")
    return np.insert(ops, places, rows, axis=0), moved  # type: ignore[call-overload]
