"""Two steps of the A register in a cycle, and the adaptation that depends on them.

A step is one subtraction and one selection. Its borrow selects both the next A and the next
step's operand, for which every table has been looked up beside the subtraction.
"""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import Out

from renorm.golden.coders.mq import INITIAL_WIDTH, next_state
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
# By 2 * index + lps.
_SUCCESSORS = [next_state(index, 0, lps) for index in range(len(MQ_QE)) for lps in (0, 1)]


class Step(NamedTuple):
    width: Value  # the next A, less the top bit that every A has
    takes_qe: Value  # and not A - Qe
    borrows: Value  # A - Qe needs a shift, beyond the one that every LPS makes
    successor: Value  # the state if it adapts
    successor_qe: Value
    adapts: Value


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

        first, state = self.first, self.second_state
        one = self._step(m, "first", self.fraction, first)
        unchanged = _operand(state, Mux(is_bin, _qe_of(state), 0)[:15], is_bin, value)
        second = self._following(m, "second", one, shared, value, unchanged)
        two = self._step(m, "second", one.width, second)
        for after, operand, step in zip(self.updated, (first, second), (one, two), strict=True):
            m.d.comb += after.eq(Mux(step.adapts, step.successor, operand.state))

        lane = upcoming[0]
        state = Mux(lane.follows[0], self.updated[0], lane.state)
        after_first = Mux(one.adapts, one.successor_qe, _qe_of(first.state))
        qe = Mux(lane.follows[0], after_first, Mux(lane.bin, _qe_of(lane.state), 0))[:15]
        state, qe = Mux(lane.follows[1], second.state, state), Mux(lane.follows[1], second.qe, qe)
        unchanged = _operand(state, qe, lane.bin, lane.value)
        follows = upcoming[1].follows
        with m.If(self.i.ready):
            m.d.sync += [
                self.fraction.eq(Mux(flushes.any(), INITIAL_WIDTH, two.width)),
                first.eq(self._following(m, "next", two, lane.follows[1], lane.value, unchanged)),
                self.second_state.eq(
                    Mux(
                        follows[1],
                        self.updated[1],
                        Mux(follows[0], self.updated[0], upcoming[1].state),
                    )
                ),
            ]
        self._tell(m, 0, self.fraction, first, one, flushes[0])
        self._tell(m, 1, one.width, second, two, flushes[1])
        return m

    def _step(self, m: Module, name: str, fraction: Value, given: Any) -> Step:
        rest = wire(m, f"{name}_rest", (fraction - Cat(given.qe[:14], given.subtracted))[:16])
        # Conditional exchange: the MPS always gets the larger part.
        takes_qe = wire(m, f"{name}_takes_qe", (Cat(fraction[1:], 1, given.lps) - given.qe)[15])
        shifted = wire(m, f"{name}_shifted", Mux(given.lps, rest << 1, rest)[:15])
        renormalised = pinned(m, f"{name}_qe_shifted", look_up(QE_RENORMALISED, given.state[1:]))
        width = Mux(takes_qe, renormalised, Mux(rest[15], shifted << 1, shifted))[:15]

        row = Cat(given.lps, given.state[1:])
        successor = look_up(_SUCCESSORS, row) ^ given.state[0]
        successor_qe = look_up([MQ_QE[state >> 1] for state in _SUCCESSORS], row)
        return Step(
            width=wire(m, f"{name}_width", width),
            takes_qe=takes_qe,
            borrows=rest[15],
            successor=wire(m, f"{name}_successor", successor),
            successor_qe=wire(m, f"{name}_successor_qe", successor_qe),
            adapts=wire(m, f"{name}_adapts", given.lps | rest[15]),
        )

    def _following(
        self, m: Module, name: str, step: Step, chained: Value, value: Value, unchanged: Value
    ) -> Any:
        """The operand of the bin after `step`, which has the same context if `chained`."""
        adapted = _operand(step.successor, step.successor_qe, 1, value)
        chosen = Mux(chained & step.adapts, adapted, pinned(m, f"{name}_unchanged", unchanged))
        return OPERAND(wire(m, name, chosen))

    def _tell(
        self, m: Module, lane: int, fraction: Value, given: Any, step: Step, flush: Value
    ) -> None:
        """Work out a lane's step of C, in the cycle after its step of A."""

        def later(name: str, value: Value) -> Any:
            return self.register(m, f"{name}{lane}", value)

        addend = later("addend", Mux(flush, Cat(fraction, 1), given.qe))
        takes_qe, index = later("took_qe", step.takes_qe), later("index", given.state[1:])
        rest_shift = later("lps", given.lps) + later("borrowed", step.borrows)
        shift = Mux(takes_qe, look_up(QE_SHIFT, index), rest_shift)
        told = Cat(Mux(takes_qe, 0, addend), shift, later("flush", flush))
        m.d.comb += self.o.payload[lane].eq(later("step", told))
