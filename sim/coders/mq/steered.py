"""Corners of the MQ-coder for a core that takes no init inside a segment."""

from collections import Counter
from collections.abc import Hashable, Iterator
from contextlib import suppress
from itertools import product
from typing import Any

from renorm.golden.coders.mq import INITIAL_COUNTDOWN, INITIAL_WIDTH
from renorm.golden.coders.tables import MQ_QE
from renorm.sim.coders.mq.byte_corners import Watcher
from renorm.sim.coders.mq.script import RAREST
from renorm.sim.coders.mq.steered_script import SteeredMq
from renorm.sim.corners.contexts import LPS, MPS
from renorm.sim.corners.script import OutOfReach
from renorm.sim.corners.steered import SHARED, Steering, either_mps

INDICES = range(len(MQ_QE))
FRACTION = 32  # bits of a point that lie below the C register


def _shift(qe: int) -> int:
    return 16 - qe.bit_length()


def qe_table(script: SteeredMq) -> None:
    for index, kind, wide in product(INDICES, (MPS, LPS), (True, False)):
        with script.goal():
            ctx = script.obtain(*either_mps(index))
            if wide:
                script.widen(INITIAL_WIDTH + MQ_QE[index])
                script.code(ctx, kind)
            else:
                script.follow(ctx, kind)


def transitions(script: SteeredMq) -> None:
    # Several states share a Qe, and differ only in where they lead: so follow both ways on.
    for onward, mps, index, kind in product((MPS, LPS), (0, 1), INDICES, (LPS, MPS)):
        with script.goal():
            ctx = script.obtain(2 * index + mps)
            script.adapt(ctx, kind)
            for step in (onward, MPS, MPS):
                script.follow(ctx, step)


def no_transition(script: SteeredMq) -> None:
    for index in INDICES:
        with script.goal():
            ctx = script.obtain(*either_mps(index))
            script.widen(INITIAL_WIDTH + MQ_QE[index])
            script.code(ctx, MPS)
            script.probe(ctx)


def comparisons(script: SteeredMq) -> None:
    for qe in sorted(set(MQ_QE), reverse=True) if script.params.contexts > 1 else ():
        states = either_mps(*(index for index in INDICES if MQ_QE[index] == qe))
        edges = [edge for edge in (0x8000 + qe, 2 * qe, 0x4000 + qe) if edge > 0x8000]
        for edge, less, kind in product(edges, (0, 1), (MPS, LPS)):
            if kind == MPS or edge == 2 * qe:
                with script.goal():
                    unit, ctx = script.obtain(*either_mps(RAREST)), script.obtain(*states)
                    script.set_width(edge - less, unit)
                    script.code(ctx, kind)
                    script.code(ctx, MPS)


def shifts(script: SteeredMq) -> None:
    _opening_shifts(script)
    # CT is above 8 only before a segment's first byte-out: too early to steer a context there.
    early = script.loadable or not script.loading.each_segment
    countdowns = range(1, INITIAL_COUNTDOWN + 1 if early else 9)
    for shift, countdown in product(sorted({*map(_shift, MQ_QE)}), countdowns):
        states = either_mps(*(index for index in INDICES if _shift(MQ_QE[index]) == shift))
        with script.goal():
            ctx = script.obtain(*states)
            with suppress(OutOfReach):
                helper = script.lively({ctx})
                script.keep(helper)
                if countdown > 8 and script.length > script.start and not script.loadable:
                    script.close()
                for _ in range(2 * INITIAL_COUNTDOWN):
                    if script.encoder.countdown != countdown:
                        script.adapt(helper, MPS)  # shifts one bit
                script.kept.remove(helper)
            script.code_part(ctx, False)


def _opening_shifts(script: SteeredMq) -> None:
    """What the first few bins of a segment can do from the states as they are."""
    seen, trials = set(), 0 if script.loadable else 1000
    for _ in range(trials):
        while (countdown := script.encoder.countdown) > 8 and script.length < script.start + 8:
            ctx = script.dice.pick(list(script.present().values()))
            case = _shift(script.qe(ctx)), countdown
            if case not in seen:
                seen.add(case)
                script.code_part(ctx, False)
                script.finish()
            else:
                script.code(ctx)
        script.rewind(script.at_start)


def bursts(script: SteeredMq) -> None:
    for count in (1, 2, 3, 4, 8, 16):
        with script.goal():
            # From the last state, four LPS in a row each shift 8 bits or more.
            for ctx in script.obtain_many(count, *either_mps(RAREST)) * 4:
                script.code(ctx, LPS)


class WatchedMq(SteeredMq):
    encoder: Watcher

    def new_encoder(self) -> Any:
        return Watcher(self.params)

    def approach(self, contexts: list[int]) -> Iterator[None]:
        """Code bins, one at a time, towards a point just above bytes that end in 0xFF or 0x00.

        From below that reads as 0xFE or 0xFF, until a carry comes.
        """
        encoder, dice = self.encoder, self.dice
        unit, low = 1 << FRACTION + 19 - encoder.countdown, encoder.low << FRACTION
        bytes_ahead = low // unit + 1 + dice.below(max(1, (encoder.width << FRACTION) // unit))
        gap = bytes_ahead * unit - dice.below(2) * (unit >> 8) + dice.below(unit >> 13) - low
        for _ in range(48):
            ctx = dice.pick(contexts)
            lower = self.qe(ctx) << FRACTION
            upper = gap >= lower
            part = encoder.width - self.qe(ctx) if upper else self.qe(ctx)
            gap = gap - upper * lower << _shift(part)
            encoder.take_events()
            self.code_part(ctx, upper)
            yield

    def walkers(self) -> list[int]:
        """Contexts for `approach`: mostly a lively one."""
        lively = self.lively({*self.kept})
        return [lively, lively, *self.spares(2)]


def byte_outs(script: WatchedMq) -> None:
    seen: Counter[Hashable] = Counter()

    def is_new() -> bool:
        events = script.encoder.take_events()
        seen[events] += 1
        return bool(events) and seen[events] <= 3

    def search(rare: list[int]) -> None:
        """Look for a new byte-out, perhaps by an LPS of `rare`. Bins that find none are undone."""
        walkers = script.walkers()
        for _ in range(script.dice.below(8)):
            script.code(walkers[0])
        start = script.mark()
        for _ in range(8):
            for _ in script.approach(walkers):
                if is_new():
                    return
                for ctx in rare:
                    before = script.mark()
                    script.code(ctx, LPS)
                    if is_new():
                        return
                    script.rewind(before)
            script.rewind(start)

    for doubles in (False, True):
        for _ in range(60):
            with script.goal():
                search([script.obtain(*either_mps(RAREST))] if doubles else [])


def flushes(script: WatchedMq) -> None:
    seen = set()
    for _ in range(700):
        present = list(script.present().values()) or [0]
        walkers = [*script.walkers(), script.dice.pick(present)]
        for _ in range(script.dice.pick((0, 0, 4, 9))):
            script.code(script.dice.pick(walkers))
        for _ in script.approach(walkers):
            script.encoder.take_events()
            if (flush := script.encoder.would_flush()) not in seen:
                seen.add(flush)
                script.close()
                break
        script.rewind(script.at_start)


SCRIPT = SteeredMq
STEERING = SHARED | {
    "qe-table": Steering(qe_table, 35_000),
    "transitions": Steering(transitions, 65_000),
    "no-transition": Steering(no_transition, 15_000),
    "comparisons": Steering(comparisons, 15_000),
    "shifts": Steering(shifts, 25_000),
    "byte-outs": Steering(byte_outs, 15_000, WatchedMq),
    "flushes": Steering(flushes, script=WatchedMq),
    "bursts": Steering(bursts, 15_000),
}
