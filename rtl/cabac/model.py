"""From an operation and its context's state to the ranges that it might need."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.cabac import INITIAL_RANGE, CabacOp
from renorm.golden.coders.tables import CABAC_LPS_RANGE, CABAC_NEXT_LPS, CABAC_NEXT_MPS
from renorm.rtl.contexts import RESOLVED_LAYOUT, STATE_BITS, look_up

TERMINATE_RANGE = 2

# Both arrays are indexed by bits 7 and 6 of the range, which only the next stage knows.
CANDIDATES_LAYOUT = data.StructLayout(
    {
        "lps_range": data.ArrayLayout(8, 4),
        "after_lps": data.ArrayLayout(9, 4),  # the renormalised range that follows an LPS
        "lps": 1,
        "bypass": 1,
        "value": 1,
        "last": 1,
    }
)


class ModelStage(wiring.Component):
    """Adapts the state, and looks up all four LPS ranges ahead of the range loop.

    Every operation becomes an MPS or an LPS. A terminate bin has an LPS range of 2, and `init`
    and bypass bins are an MPS with an LPS range of 0, which leaves the range alone.
    One operation a cycle, with a latency of one.

    Ports
    -----
    i : In(stream of `RESOLVED_LAYOUT`)
    o : Out(stream of `CANDIDATES_LAYOUT`)
    updated : Out(7)
        The state after the operation at `i`, within the same cycle.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(RESOLVED_LAYOUT)),
                "o": Out(stream.Signature(CANDIDATES_LAYOUT)),
                "updated": Out(STATE_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given = self.i.payload
        mps, index = given.state[0], given.state[1:]

        is_bin = Signal()
        is_terminate = Signal()
        lps = Signal()
        last = Signal()
        state_after_mps = Signal(STATE_BITS)
        state_after_lps = Signal(STATE_BITS)
        m.d.comb += [
            is_bin.eq(given.op == CabacOp.BIN),
            is_terminate.eq(given.op == CabacOp.TERMINATE),
            lps.eq(is_bin & (given.value != mps)),
            last.eq(is_terminate & given.value),
            state_after_mps.eq(Cat(mps, look_up(CABAC_NEXT_MPS, index))),
            state_after_lps.eq(Cat(mps ^ (index == 0), look_up(CABAC_NEXT_LPS, index))),
            self.updated.eq(Mux(lps, state_after_lps, Mux(is_bin, state_after_mps, given.state))),
        ]

        candidates = Signal(CANDIDATES_LAYOUT, reset_less=True)
        m.d.comb += [self.i.ready.eq(self.o.ready), self.o.payload.eq(candidates)]
        with m.If(self.o.ready):
            m.d.sync += [
                self.o.valid.eq(self.i.valid),
                candidates.lps.eq(lps | last),
                candidates.bypass.eq(given.op == CabacOp.BYPASS),
                candidates.value.eq(given.value),
                candidates.last.eq(last),
            ]
            for quarter, ranges in enumerate(zip(*CABAC_LPS_RANGE, strict=True)):
                renormalised = [lps_range << 9 - lps_range.bit_length() for lps_range in ranges]
                m.d.sync += [
                    candidates.lps_range[quarter].eq(
                        Mux(is_bin, look_up(ranges, index), Mux(is_terminate, TERMINATE_RANGE, 0))
                    ),
                    candidates.after_lps[quarter].eq(
                        Mux(is_bin, look_up(renormalised, index), INITIAL_RANGE)
                    ),
                ]
        return m
