"""A decoder's playlist: an encoder's, with words that wait for answers and steer the coded data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.host.errors import InputError
from renorm.sim.check.decoder.feed import FEED_FILE, Feed
from renorm.sim.check.ports.inputs import EMPTY
from renorm.sim.check.ports.sides import Step
from renorm.sim.check.ports.truth import Numbers, Truth
from renorm.sim.check.rig.playlist import LONG_STALL_CYCLES, Pace, Playlist, Slot
from renorm.sim.coders.words import Payloads
from renorm.sim.corners.dice import Dice
from renorm.sim.decoding.cases import STARVED_CYCLES


def bins_in_words(truth: Truth, last_ops: Numbers) -> Numbers:
    return np.diff(np.cumsum(truth.params.is_symbol(truth.ops))[last_ops], prepend=0)


class DecoderPlaylist(Playlist):
    """If `is_serial`, the bins of one request come back one by one."""

    def __init__(
        self, feed: Feed, is_serial: bool, truth: Truth, pace: Pace, ops: Ops | None = None
    ) -> None:
        self.feed, self.requests = feed, feed.requests
        requests = self.requests
        pace = replace(pace, gaps=False, gap=0) if requests.is_gapless else pace
        super().__init__(requests.description, requests, truth, pace, ops)
        ops = truth.ops if ops is None else ops
        if "forked" in requests.uses and pace.forks and len(self.last_ops):
            dice = Dice(pace.seed, "forks") if pace.stall else None
            self.entries = requests.forked(self.entries, ops, dice)
        bins = np.diff(np.cumsum(requests.params.is_symbol(ops))[self.entries.last_ops], prepend=0)
        self._answers = bins if is_serial else np.minimum(bins, 1)

    @property
    def longest_wait(self) -> int:
        pace, is_fine = self.pace, self.feed.stride == 1
        late = STARVED_CYCLES * (64 if is_fine else 16) + 2 * LONG_STALL_CYCLES * bool(pace.stall)
        return super().longest_wait + late * self.requests.can_starve

    def files(self, cut: int | None = None) -> dict[str, str]:
        segments = None if cut is None else 1 + int(self._closes[:-1][:cut].sum())
        piece = self.truth.piece(self.pace.ending)
        if not self.requests.takes(self.pace.ending):
            raise InputError(f"the description does not allow the ending {self.pace.ending}")
        return {FEED_FILE: self.feed.text(piece, self.pace, segments)}

    def _opening(self, reset: Step) -> Iterator[Payloads]:
        """The first data is shown before the reset ends."""
        yield self._pause(reset, 1, rewinds=True)
        yield self._pause(reset, 1)

    def _pause(self, step: Step, cycles: int, seed: int = 0, **control: int) -> Payloads:
        frozen = step.resets or self.requests.flows_from > 0
        return super()._pause(step, cycles, seed, frozen=frozen, **control)

    def _slots(self) -> Iterator[Slot]:
        description, restarts = self.description, self.requests.restarts
        side, output, closes = description.input, description.output, self._closes
        has_valid, asks = "valid" in output.signals, self._answers > 0
        slots = list(super()._slots())

        def waiting(where: np.ndarray, shows: str = "") -> Slot:
            cycles = 1 if has_valid else max(output.latency, 1)
            return Slot(where, cycles, shows=shows, control={"settles": has_valid})

        at = next(k for k, slot in enumerate(slots) if slot.shows)
        answering = at + bool(side.done and not has_valid)
        slots[answering] = slots[answering].having(answers=self._answers)
        if side.closed_loop:
            slots.insert(at + 1 + bool(side.done), waiting(asks, "hold"))
        if restarts or description.segment.steps:
            # What ends a segment comes after its last answer, be that a flush or a step.
            ending = next((k for k, slot in enumerate(slots) if slot.role == "end"), len(slots))
            slots.insert(ending, waiting(closes & (asks | ~self.entries.sent)))
            slots.insert(at, waiting(closes & ~asks & self.entries.sent))
        yield from self._restarting(slots) if restarts else slots

    def _restarting(self, slots: list[Slot]) -> Iterator[Slot]:
        """The data is rewound as a segment ends, and then frozen until the next may take it."""
        closes, ports = self._closes, self.requests.source.ports
        more = closes & (np.arange(len(closes)) < len(closes) - 1)
        starts = [k for k, slot in enumerate(slots) if slot.role == "start"]
        pulses = [k for k, slot in enumerate(slots) if slot.role == "end" and slot.step.pulse]
        if "last" in ports:  # the core may want to discard what is left
            at, slots = len(slots), [*slots, Slot(closes)]
        elif pulses:
            at = pulses[0]
        elif "flush" in self.requests.sent:
            at = next(k for k, slot in enumerate(slots) if slot.shows)
        else:
            at = max(k for k, slot in enumerate(slots) if "settles" in slot.control)
        waits = bool(starts) or ("valid" in ports and self.requests.source.style == "ready")
        # The inits that open a segment come before some of its steps.
        coding = np.cumsum(self.entries.kinds[:, 0] != self.inputs.kinds.get("init", EMPTY))
        opening = coding == np.maximum.accumulate(np.append(0, coding * closes)[:-1])
        opening &= self.requests.flows_from > len(self.description.segment.before_load)
        for k, slot in enumerate(slots):
            if k in starts:
                frozen = slot.where & (
                    slot.step.resets or starts.index(k) < self.requests.flows_from
                )
            else:
                frozen = opening | closes & (k > at and waits and not slot.step.until)
            yield slot.having(frozen=frozen, rewinds=more & (k == at))
