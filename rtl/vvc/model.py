"""From an operation and its context's two estimates to the ranges that it might need."""

from functools import reduce
from operator import or_

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.vvc import VvcOp
from renorm.rtl.cabac.model import candidates_layout, prepare_candidates
from renorm.rtl.core import pinned
from renorm.rtl.vvc.contexts import RESOLVED_LAYOUT, SHIFTS0, SHIFTS1, STATE_LAYOUT

# The standard's product has five bits by four, the first of them set, so it is a small table.
LPS_RANGES = [[(level * top >> 1) + 4 for top in range(8, 16)] for level in range(32)]


def adapted(
    m: Module, estimate: Value, chosen: Value, shifts: range, value: Value, is_bin: Value
) -> Value:
    """An estimate after the bin `value`. `chosen` has a bit for each of `shifts`.

    The step up is ~estimate >> shift, and the step down is estimate >> shift: one adder does both.
    With neither `is_bin` nor a chosen shift, the estimate stays.
    """
    size, rises = len(estimate), value & is_bin
    filled = Cat(estimate, value.replicate(size))
    terms = [
        Mux(bit, filled[shift:][: size - shifts[0]], 0)
        for bit, shift in zip(chosen, shifts, strict=True)
    ]
    pairs = (reduce(or_, terms[k : k + 2]) for k in range(0, len(terms), 2))
    moving = reduce(or_, (pinned(m, f"step{size}_{k}", pair) for k, pair in enumerate(pairs)))
    step = Cat(moving, rises.replicate(shifts[0]))
    return (Cat(1, estimate) + ~Cat(rises, step))[1 : size + 1]


def one_hot(low_bits: Value, shifts: range) -> Value:
    return Cat(low_bits == shift % (1 << len(low_bits)) for shift in shifts)


class VvcModelStage(wiring.Component):
    """Adapts the estimates, adds them, and looks up all eight LPS ranges ahead of the range loop.

    One operation a cycle, with a latency of two.

    Ports
    -----
    i : In(stream of `RESOLVED_LAYOUT`)
    o : Out(stream of `candidates_layout(8)`)
    updated : Out(`STATE_LAYOUT`)
        The state after the operation at `i`, within the same cycle.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(RESOLVED_LAYOUT)),
                "o": Out(stream.Signature(candidates_layout(len(LPS_RANGES[0])))),
                "updated": Out(STATE_LAYOUT),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, state = self.i.payload, self.i.payload.state

        is_bin, updated = given.op == VvcOp.BIN, self.updated
        m.d.comb += [
            updated.p0.eq(adapted(m, state.p0, state.shift0, SHIFTS0, given.value, is_bin)),
            updated.p1.eq(adapted(m, state.p1, state.shift1, SHIFTS1, given.value, is_bin)),
            updated.shift0.eq(Mux(is_bin, state.shift0, one_hot(given.shift0, SHIFTS0))),
            updated.shift1.eq(Mux(is_bin, state.shift1, one_hot(given.shift1, SHIFTS1))),
        ]

        # The top six bits of 16 * p0 + p1: the most probable bin, and the level or its complement.
        top = Signal(6)
        m.d.comb += top.eq((state.p0 + state.p1[4:])[5:])
        summed_valid = Signal()
        summed = Signal(
            data.StructLayout({"op": 2, "value": 1, "level": 5, "mps": 1}), reset_less=True
        )
        candidates = Signal(self.o.payload.shape(), reset_less=True)
        m.d.comb += [self.i.ready.eq(self.o.ready), self.o.payload.eq(candidates)]
        with m.If(self.o.ready):
            m.d.sync += [
                summed_valid.eq(self.i.valid),
                summed.eq(Cat(given.op, given.value, top[:5] ^ top[5].replicate(5), top[5])),
                self.o.valid.eq(summed_valid),
                *prepare_candidates(candidates, summed, LPS_RANGES, summed.level, summed.mps),
            ]
        return m
