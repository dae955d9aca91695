"""From an operation and its context's state to the ranges that it might need."""

from collections.abc import Iterator, Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.cabac import INITIAL_RANGE, CabacOp
from renorm.golden.coders.tables import CABAC_LPS_RANGE, CABAC_NEXT_LPS, CABAC_NEXT_MPS
from renorm.rtl.contexts import RESOLVED_LAYOUT, STATE_BITS, look_up

TERMINATE_RANGE = 2


def candidates_layout(columns: int) -> data.StructLayout:
    """Both arrays are indexed by the top bits of the range, which only the next stage knows."""
    return data.StructLayout(
        {
            "lps_range": data.ArrayLayout(8, columns),
            "after_lps": data.ArrayLayout(9, columns),  # the renormalised range that follows an LPS
            "lps": 1,
            "bypass": 1,
            "value": 1,
            "last": 1,
        }
    )


def prepare_candidates(
    candidates: Any, given: Any, table: Sequence[Sequence[int]], row: Value, mps: Value
) -> Iterator[Any]:
    """The statements that fill `candidates`, for an operation and a `row` of the LPS ranges.

    Every operation becomes an MPS or an LPS. A terminate bin has an LPS range of 2, and `init`
    and bypass bins are an MPS with an LPS range of 0, which leaves the range alone.
    """
    is_bin, is_terminate = given.op == CabacOp.BIN, given.op == CabacOp.TERMINATE
    last = is_terminate & given.value
    yield candidates.lps.eq(is_bin & (given.value != mps) | last)
    yield candidates.bypass.eq(given.op == CabacOp.BYPASS)
    yield candidates.value.eq(given.value)
    yield candidates.last.eq(last)
    for column, ranges in enumerate(zip(*table, strict=True)):
        renormalised = [lps_range << 9 - lps_range.bit_length() for lps_range in ranges]
        yield candidates.lps_range[column].eq(
            Mux(is_bin, look_up(ranges, row), Mux(is_terminate, TERMINATE_RANGE, 0))
        )
        yield candidates.after_lps[column].eq(
            Mux(is_bin, look_up(renormalised, row), INITIAL_RANGE)
        )


class ModelStage(wiring.Component):
    """Adapts the state, and looks up all four LPS ranges ahead of the range loop.

    One operation a cycle, with a latency of one.

    Ports
    -----
    i : In(stream of `RESOLVED_LAYOUT`)
    o : Out(stream of `candidates_layout(4)`)
    updated : Out(7)
        The state after the operation at `i`, within the same cycle.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(RESOLVED_LAYOUT)),
                "o": Out(stream.Signature(candidates_layout(4))),
                "updated": Out(STATE_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given = self.i.payload
        mps, index = given.state[0], given.state[1:]

        is_bin = Signal()
        lps = Signal()
        state_after_mps = Signal(STATE_BITS)
        state_after_lps = Signal(STATE_BITS)
        m.d.comb += [
            is_bin.eq(given.op == CabacOp.BIN),
            lps.eq(is_bin & (given.value != mps)),
            state_after_mps.eq(Cat(mps, look_up(CABAC_NEXT_MPS, index))),
            state_after_lps.eq(Cat(mps ^ (index == 0), look_up(CABAC_NEXT_LPS, index))),
            self.updated.eq(Mux(lps, state_after_lps, Mux(is_bin, state_after_mps, given.state))),
        ]

        candidates = Signal(self.o.payload.shape(), reset_less=True)
        m.d.comb += [self.i.ready.eq(self.o.ready), self.o.payload.eq(candidates)]
        with m.If(self.o.ready):
            m.d.sync += [
                self.o.valid.eq(self.i.valid),
                *prepare_candidates(candidates, given, CABAC_LPS_RANGE, index, mps),
            ]
        return m
