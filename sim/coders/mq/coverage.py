"""Coverage points of the MQ-coder."""

from collections.abc import Iterator

import numpy as np

from renorm.golden.coders.base import Coded, Mask, Ops
from renorm.golden.coders.mq import (
    CARRY,
    INITIAL_COUNTDOWN,
    INITIAL_WIDTH,
    MqParams,
    MqTermination,
    next_state,
)
from renorm.golden.coders.tables import MQ_QE
from renorm.sim.coders.mq import lanes
from renorm.sim.coverage import contexts
from renorm.sim.coverage.points import (
    SEGMENT_POINTS,
    Numbers,
    Point,
    bit_length,
    burst_point,
    conditions,
    crossed,
    numbered,
    position_in,
)

_QE = np.array(MQ_QE)
_SHIFTS = sorted({16 - qe.bit_length() for qe in MQ_QE})
BYTE_OUTS = ("plain", "carry", "carry makes 0xFF", "stuffed", "carry in the stuff bit")


class ByteOut:
    """One byte-out, as it would be after each operation if it shifted far enough."""

    def __init__(self, low: Numbers, countdown: Numbers, held: Numbers) -> None:
        low = low << countdown
        carries, stuffed = low >= CARRY, held == 0xFF
        fills = carries & (held == 0xFE)
        self.event = np.where(stuffed, 3 + carries, 1 * carries + fills)
        low = np.where(stuffed, low, low % CARRY)
        self.countdown = 8 - (stuffed | fills)
        self.held, self.low = np.divmod(low, CARRY >> self.countdown)


class MqFacts(contexts.ContextFacts):
    REGISTERS = ("A", "C", "CT", "B")

    def update(self, ops: Ops, coded: Coded) -> None:
        super().update(ops, coded)
        self.width, low = self.before("A", INITIAL_WIDTH), self.before("C", 0)
        self.countdown, held = self.before("CT", INITIAL_COUNTDOWN), self.before("B", 0)
        is_bin = self.is_symbol
        # An MPS shifts at most two bits, so it has renormalised exactly if CT has moved.
        adapts = self.after["CT"] != self.countdown
        self.follow_contexts(ops, is_bin, ~is_bin & ~self.closes, adapts, next_state, len(_QE))

        self.qe = _QE[self.index]
        self.rest = self.width - self.qe
        self.exchanged = self.rest < self.qe
        upper = is_bin & (self.is_lps == self.exchanged)
        self.shift = is_bin * (16 - bit_length(np.where(upper, self.rest, self.qe)))
        self.burst = self.streak("burst", self.shift >= 8)

        self.adds_carry = (low ^ low + self.qe * upper) << self.countdown >= CARRY
        ones = low | 0xFFFF
        self.sets_fewer: Mask = ones >= low + self.width
        predictable = self.params.termination is MqTermination.PREDICTABLE
        flushed = low if predictable else ones - 0x8000 * self.sets_fewer
        low = np.where(self.closes, flushed, low + self.qe * upper)
        self.first = first = ByteOut(low, self.countdown, held)
        self.second = ByteOut(first.low, first.countdown, first.held)
        self.twice = self.shift >= self.countdown + first.countdown
        self.once = (self.shift >= self.countdown) & ~self.twice

        # A predictable ending may need only one byte-out, and in an empty segment none.
        single = predictable & (self.countdown + first.countdown >= INITIAL_COUNTDOWN)
        self.flushes_bytes = self.closes & ~(predictable & (self.countdown == INITIAL_COUNTDOWN))
        self.ends_in_ff = np.where(single, first.held, self.second.held) == 0xFF
        self.ends_stuffed = np.where(single, first.event, self.second.event) >= 2
        if self.params.lanes > 1:
            self.words = lanes.Words(self, ops)


FACTS = MqFacts


def points(params: MqParams) -> Iterator[Point]:
    indices = numbered("index", range(len(MQ_QE)))
    yield crossed(
        "transitions",
        "Each state transition, with each MPS",
        [indices, numbered("mps", (0, 1)), ["MPS", "LPS"]],
        lambda f: (f.shift > 0, f.index, f.state & 1, f.kind),
    )
    yield crossed(
        "no-transition",
        "An MPS that does not renormalise, in each state",
        [indices],
        lambda f: (f.is_bin & (f.shift == 0), f.index),
    )
    yield crossed(
        "exchange",
        "An MPS and an LPS with A - Qe just below Qe, where they exchange, and equal to it",
        [["just below", "equal"], ["MPS", "LPS"]],
        lambda f: (f.is_bin, f.rest - f.qe + 1, f.kind),
    )
    yield crossed(
        "thresholds",
        "An MPS leaves A just below 0x8000, and exactly there",
        [["0x7FFF", "0x8000"]],
        lambda f: (f.is_bin & ~f.is_lps, f.rest - 0x7FFF),
    )
    yield crossed(
        "shifts",
        "Each shift at each value of CT",
        [numbered("shift", _SHIFTS), numbered("CT", range(1, 13))],
        lambda f: (f.is_bin, position_in(_SHIFTS, f.shift), f.countdown - 1),
    )
    yield crossed(
        "byte-outs",
        "Each kind of byte-out: plain, with a carry, and each beside 0xFF",
        [BYTE_OUTS],
        lambda f: (f.once, f.first.event),
    )
    yield conditions(
        "double-byte-outs",
        "Two byte-outs in one renormalisation: the first of each kind, and the second stuffed",
        {
            **{
                f"first {name}": lambda f, event=event: f.twice & (f.first.event == event)
                for event, name in enumerate(BYTE_OUTS)
            },
            "second stuffed": lambda f: f.twice & (f.second.event == 3),
        },
    )
    if params.termination is MqTermination.PREDICTABLE:
        yield crossed(
            "flush-countdowns",
            "A flush at each value of CT",
            [numbered("CT", range(1, 12))],
            lambda f: (f.closes, f.countdown - 1),
        )
    else:
        yield crossed(
            "setbits",
            "A flush at each value of CT, with SETBITS setting 16 bits and 15",
            [numbered("CT", range(1, 12)), ["16 bits", "15 bits"]],
            lambda f: (f.closes, f.countdown - 1, f.sets_fewer),
        )
    yield crossed(
        "flush-bytes",
        "A flush begins with each kind of byte-out",
        [BYTE_OUTS],
        lambda f: (f.flushes_bytes, f.first.event),
    )
    yield conditions(
        "last-byte",
        "The last byte is 0xFF, which JPEG 2000 drops; follows 0xFF; or neither",
        {
            "0xFF": lambda f: f.flushes_bytes & f.ends_in_ff,
            "after 0xFF": lambda f: f.flushes_bytes & f.ends_stuffed,
            "neither": lambda f: f.flushes_bytes & ~f.ends_in_ff & ~f.ends_stuffed,
        },
    )
    yield from contexts.points(params.contexts)
    yield from lanes.points(params) if params.lanes > 1 else ()
    yield from SEGMENT_POINTS
    yield burst_point("8 bits or more")
