"""Two steps of the A register in a cycle, and the adaptation that depends on them.

A step is one subtraction and one selection. Its borrow selects both the next A and the next
step's operand, for which every table has been looked up beside the subtraction.
"""

from itertools import product
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import Out

from renorm.golden.coders.mq import next_state
from renorm.golden.coders.tables import MQ_QE
from renorm.rtl.contexts import STATE_BITS, look_up
from renorm.rtl.core import pinned
from renorm.rtl.lanes.pipeline import Stage, wire
from renorm.rtl.mq.interval import QE_RENORMALISED, QE_SHIFT, STEP_LAYOUT
from renorm.rtl.mq.pairs.contexts import PAIR_LAYOUT, STATES

STEPS_LAYOUT = data.ArrayLayout(STEP_LAYOUT, 2)
# An LPS that keeps A - Qe always shifts once, and bit 14 decides on a second shift. Without that
# bit of Qe, one borrow serves it and the MPS: `subtracted` stands in for the bit.
# A lane without a bin is an MPS with a Qe of 0, which changes nothing.
OPERAND = data.StructLayout({"state": STATE_BITS, "qe": 15, "lps": 1, "subtracted": 1})
# What a bin gets from the tables: the state if it adapts, that state's Qe, and its own Qe shifted.
ROW = data.StructLayout({"successor": STATE_BITS, "successor_qe": 15, "renormalised": 15})


class Step(NamedTuple):
    row: Any
    width: Value  # the next A, less the top bit that every A has
    takes_qe: Value  # and not A - Qe
    shifts_once: Value  # A - Qe does. If not, an MPS does not shift it, and an LPS twice
    adapts: Value
    changes_next: Value  # it adapts, and the next bin has its context


def _row(state: Value, *unlike: Value) -> Value:
    """The row of the last of some bins of one context, of which all before it adapt the state.

    Each bin is given by whether it is unlike the MPS of `state`.
    """
    rows = []
    for index, *bins in product(range(len(MQ_QE)), *[(0, 1)] * len(unlike)):
        after = 2 * index
        for value in bins:
            index = after >> 1
            after = next_state(index, after & 1, value)
        fields = after, MQ_QE[after >> 1], QE_RENORMALISED[index] - 0x8000
        rows.append(ROW.const(dict(zip(ROW.members, fields, strict=True))).as_bits())
    return look_up(rows, Cat(*reversed(unlike), state[1:])) ^ state[0]


def _operand(state: Value, qe: Value, is_bin: Any, value: Value) -> Value:
    lps = is_bin & (value != state[0])
    return Cat(state, qe, lps, qe[14] & ~lps)


def _qe_of(state: Value) -> Value:
    return look_up(MQ_QE, state[1:])


class PairIntervalStage(Stage):
    """Narrows and renormalises A twice, and tells the C register what to do. Latency 3.

    Ports
    -----
    i : In(stream of `PAIR_LAYOUT`)
    o : Out(stream of `STEPS_LAYOUT`)
    updated : Out(`STATES`)
        As on `PairContexts`.
    stepped : Out(1)
        High for one cycle after each word, while `width` shows A.
    """

    def __init__(self) -> None:
        super().__init__(PAIR_LAYOUT, STEPS_LAYOUT, updated=Out(STATES), stepped=Out(1))
        self.fraction = Signal(15)
        self.width = Cat(self.fraction, 1)
        self.first = Signal(OPERAND)
        self.second_state = Signal(STATE_BITS, reset_less=True)  # from before the word

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.i.ready.eq(self.o.ready)
        upcoming = self.i.payload.lanes
        valid = self.history(m, "valid", self.i.valid, 3, init=0)
        is_bin = self.register(m, "second_is_bin", upcoming[1].bin, init=0)
        value = self.register(m, "second_value", upcoming[1].value)
        shared = self.register(m, "shared", self.i.payload.shared, init=0)
        flushes = self.register(m, "flushes", Cat(lane.flush for lane in upcoming), init=0)
        m.d.comb += self.o.valid.eq(valid[-1])
        m.d.sync += self.stepped.eq(valid[1] & self.i.ready)

        first, state, lane = self.first, self.second_state, upcoming[0]
        one = self._step(m, "first", self.fraction, first, _row(first.state, first.lps), shared)
        unchanged = _operand(state, Mux(is_bin, _qe_of(state), 0)[:15], is_bin, value)
        second = self._following(m, "second", one, value, unchanged)
        unlike = value != state[0]
        row = Mux(
            pinned(m, "row_is_changed", shared & one.adapts),
            pinned(m, "row_if_changed", _row(first.state, first.lps, unlike)),
            pinned(m, "row_if_unchanged", _row(state, unlike)),
        )
        two = self._step(m, "second", one.width, second, row, lane.follows[1])
        for after, operand, step in zip(self.updated, (first, second), (one, two), strict=True):
            m.d.comb += after.eq(Mux(step.adapts, step.row.successor, operand.state))

        def unless_adapted(lane: Any) -> Value:
            """Its state in the next word, if this word's second lane does not change it."""
            older = Mux(lane.follows[0], self.updated[0], lane.state)
            return Mux(lane.follows[1], second.state, older)

        after_first = Mux(one.adapts, one.row.successor_qe, _qe_of(first.state))
        qe = Mux(lane.follows[0], after_first, Mux(lane.bin, _qe_of(lane.state), 0))[:15]
        qe = Mux(lane.follows[1], second.qe, qe)
        unchanged = _operand(unless_adapted(lane), qe, lane.bin, lane.value)
        state = pinned(m, "second_state_unchanged", unless_adapted(upcoming[1]))
        with m.If(self.i.ready):
            m.d.sync += [
                self.fraction.eq(two.width),
                first.eq(self._following(m, "next", two, lane.value, unchanged)),
                self.second_state.eq(
                    Mux(upcoming[1].follows[1] & two.adapts, two.row.successor, state)
                ),
            ]
        # Apart, so that it becomes the registers' own reset, and no gate in the loop.
        with m.If(pinned(m, "restarts", self.i.ready & flushes.any())):
            m.d.sync += self.fraction.eq(0)
        self._tell(m, 0, self.fraction, first, one, flushes[0])
        self._tell(m, 1, one.width, second, two, flushes[1])
        return m

    def _step(
        self, m: Module, name: str, fraction: Value, given: Any, row: Any, chained: Value
    ) -> Step:
        """`chained` tells that the next bin has the same context."""
        row = ROW(pinned(m, f"{name}_row", row))
        # Bits above the difference let the carry chain work out the selects, with no gate after it.
        subtrahend = Cat(given.qe[:14], given.subtracted, given.lps, chained)
        rest = wire(m, f"{name}_rest", (Cat(fraction, 0, 1, 0) - subtrahend)[:18])
        shifts_once = rest[15]
        # Conditional exchange: the MPS always gets the larger part.
        takes_qe = wire(m, f"{name}_takes_qe", (Cat(fraction[1:], 1, given.lps) - given.qe)[15])
        otherwise = pinned(m, f"{name}_otherwise", Mux(given.lps, rest << 2, rest)[:15])
        width = Mux(takes_qe, row.renormalised, Mux(shifts_once, rest << 1, otherwise))[:15]
        return Step(
            row=row,
            width=pinned(m, f"{name}_width", width),
            takes_qe=takes_qe,
            shifts_once=shifts_once,
            adapts=given.lps | shifts_once,
            changes_next=rest[-1],
        )

    def _following(self, m: Module, name: str, step: Step, value: Value, unchanged: Value) -> Any:
        """The operand of the bin after `step`."""
        adapted = _operand(step.row.successor, step.row.successor_qe, 1, value)
        adapted = pinned(m, f"{name}_adapted", adapted)
        chosen = Mux(step.changes_next, adapted, pinned(m, f"{name}_unchanged", unchanged))
        return OPERAND(pinned(m, name, chosen))

    def _tell(
        self, m: Module, lane: int, fraction: Value, given: Any, step: Step, flush: Value
    ) -> None:
        """Work out a lane's step of C, in the cycle after its step of A."""

        def later(name: str, value: Value) -> Any:
            return self.register(m, f"{name}{lane}", value)

        addend = later("addend", Mux(flush, Cat(fraction, 1), given.qe))
        takes_qe, index = later("took_qe", step.takes_qe), later("index", given.state[1:])
        rest_shift = Mux(later("once", step.shifts_once), 1, 2 * later("lps", given.lps))
        shift = Mux(takes_qe, look_up(QE_SHIFT, index), rest_shift)
        told = Cat(Mux(takes_qe, 0, addend), shift, later("flush", flush))
        m.d.comb += self.o.payload[lane].eq(later("step", told))
