"""Corners of the MQ-coder's byte output: carries, stuffing and flushes.

Decoding chosen bytes gives bins that lead the encoder towards those bytes. Bytes rich in 0xFF and
0x00 make the rare events common, and we keep the segments that show a new combination of them.
"""

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any

from renorm.golden.coders.mq import CARRY, MqDecoder, MqEncoder, MqOp, MqParams
from renorm.golden.coders.tables import MQ_QE
from renorm.sim.corners.contexts import ContextScript
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import Recipe, Row

TRIALS = 1500


class Watcher(MqEncoder):
    """Notes what each byte-out did."""

    def __init__(self, params: MqParams) -> None:
        super().__init__(params)
        self.events: list[Hashable] = []

    def _byte_out(self) -> None:
        before = (self.holding, self.held if self.held >= 0xFE else 0, self.low >= CARRY)
        super()._byte_out()
        self.events.append((*before, self.held == 0xFF))

    def take_events(self) -> tuple[Hashable, ...]:
        events, self.events = self.events, []
        return tuple(events)

    def would_flush(self) -> Hashable:
        saved = self.width, self.low, self.countdown, self.held, self.holding
        sets_all = self.low | 0xFFFF < self.low + self.width
        self.flush()
        self.width, self.low, self.countdown, self.held, self.holding = saved
        return self.take_events(), sets_all, self.countdown


def _target(dice: Dice) -> bytes:
    data = [dice.below(256) for _ in range(dice.below(2))]
    for _ in range(dice.between(1, 4)):
        if data and data[-1] == 0xFF:
            data.append(dice.pick((0, 0, 0x7F, 0x7F, dice.below(0x80))))
        else:
            data.append(dice.pick((0xFF, 0xFF, 0xFF, 0xFE, 0, dice.below(256), dice.below(256))))
    # Zeros after the last byte make the encoder approach it from below, and reach it by a carry.
    return bytes([*data, 0, dice.pick((0, 0, 1, 16, 100)), 0, 0, 0, 0, 0, 0])


def _segments(params: MqParams, dice: Dice) -> Iterator[tuple[list[Row], Hashable, Hashable]]:
    """Every prefix of many segments, with what its last bin did and what a flush would do."""
    one_context = MqParams(contexts=1, termination=params.termination)
    for _ in range(TRIALS):
        target = _target(dice)
        decoder, watcher = MqDecoder(one_context, target), Watcher(one_context)
        rows: list[Row] = []
        while decoder.position < len(target) - 4:
            state = 2 * _index(decoder, dice) + dice.below(2)
            decoder.contexts.init(0, state)
            for row in ((MqOp.INIT, 0, state), (MqOp.BIN, 0, decoder.bin(0))):
                watcher.step(*row)
                rows.append(row)
            yield rows, watcher.take_events(), watcher.would_flush()


def _index(decoder: MqDecoder, dice: Dice) -> int:
    """A state that often brings the target to the bottom of the interval, for a large shift."""
    offset = decoder.offset >> 16
    if dice.below(4) == 0:
        return dice.below(len(MQ_QE))
    above = [pair for pair in BY_QE if pair[0] > offset]
    if above and offset < 0x400 and dice.below(4):
        return above[0][1]
    return BY_QE[max(0, len(BY_QE) - len(above) - 1)][1]


BY_QE = sorted((qe, index) for index, qe in enumerate(MQ_QE))


def byte_outs(script: ContextScript[Any, Any]) -> None:
    seen: Counter[Hashable] = Counter()
    for rows, events, _ in _segments(script.params, script.dice):
        seen[events] += 1
        if events and seen[events] <= 4:
            script.extend(rows)
            script.stir(8)
            script.close()


def flushes(script: ContextScript[Any, Any]) -> None:
    seen = set()
    for rows, _, flush in _segments(script.params, script.dice):
        if flush not in seen:
            seen.add(flush)
            script.extend(rows)
            script.close()


RECIPES = (
    Recipe(
        "byte-outs",
        "Single and double byte-outs, with each carry beside 0xFF.",
        byte_outs,
        aims=["byte-outs", "double-byte-outs"],
    ),
    Recipe(
        "flushes",
        "SETBITS both ways at every CT, with carries and a last 0xFF.",
        flushes,
        aims=["setbits", "flush-countdowns", "flush-bytes", "last-byte"],
    ),
)
