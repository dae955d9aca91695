# amaranth: UnusedElaboratable=no
"""The encoder of H.264 clause 9.3.4, and the one-lane core against it.

The low register has nine bits. What leaves it stays on top, and takes any carry, in place of the
standard's outstanding bits.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from amaranth import Cat, Mux, Signal, Value

from renorm.fpga.formal.bench import Bench, entry, leading_zeros
from renorm.fpga.formal.claims.carries import item_rules, require_items
from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.tables import CABAC_LPS_RANGE, CABAC_NEXT_LPS, CABAC_NEXT_MPS
from renorm.rtl.cabac import CabacCore

FIRST_RANGE = 510


class Coded(NamedTuple):
    """What a bin does: low = (low + `addend` / 2) << `shift`. A bypass bin shifts, then adds."""

    range: Value
    addend: Value
    shift: Value


def adapted(state: Value, value: Value) -> Value:
    mps, index = state[0], state[1:]
    after_lps = Cat(mps ^ (index == 0), entry(CABAC_NEXT_LPS, index))
    return Mux(value == mps, Cat(mps, entry(CABAC_NEXT_MPS, index)), after_lps)


def range_tab_lps(index: Value, width: Value) -> Value:
    row = [entry(column, index) for column in zip(*CABAC_LPS_RANGE, strict=True)]
    return entry(row, width[6:8])


def encode(
    bench: Bench,
    width: Value,
    *,
    decision: Any,
    terminate: Any,
    bypass: Any,
    index: Value,
    upper: Value,
    table: Callable[[Value, Value], Value] = range_tab_lps,
) -> Coded:
    """One bin, or none. `upper` is an LPS, or a terminate or bypass bin of 1."""
    lps_range = Mux(decision, table(index, width), Mux(terminate, 2, 0))
    lps_range = bench.let("lps_range", lps_range, 8)
    mps_range = bench.let("mps_range", width - lps_range, 9)
    narrowed = bench.let("narrowed", Mux(upper & ~bypass, lps_range, mps_range))
    doublings = bench.let("doublings", leading_zeros(narrowed[2:]))
    return Coded(
        bench.let("range", narrowed << doublings, 9),
        bench.let("addend", Mux(upper, Mux(bypass, width, mps_range << 1), 0)),
        bench.let("shift", Mux(bypass, 1, doublings)),
    )


def leaving(low: Value, shift: Value, last: Value) -> tuple[Value, Value]:
    """The bits above the register, and their count. A flush adds one more, and the stop bit."""
    return Mux(last, low[7:] | 1, low[9:]), shift + Mux(last, 2, 0)


def step(bench: Bench) -> None:
    core = CabacCore(CabacParams())
    bench.place(core, without=["output"])
    given = core.contexts.o.payload
    state = Mux(given.op == CabacOp.BIN, adapted(given.state, given.value), given.state)
    bench.require("state", core.contexts.updated == state, core.i.ready)
    coding(bench, core, given.state[1:], given.state[0], range_tab_lps)
    bench.cover("longest_shift", core.output.i.valid, core.output.i.payload.count == 7)


def coding(
    bench: Bench,
    core: Any,
    index: Value,
    mps: Value,
    table: Callable[[Value, Value], Value],
    late: int = 0,
) -> None:
    """All that follows the contexts, in a core that is `late` cycles behind CABAC's."""
    items = core.output.i
    bench.tie(items.ready, 1)
    valid, given = core.contexts.o.valid, core.contexts.o.payload

    width, low = Signal(9, init=FIRST_RANGE), Signal(9)
    decision, terminate = given.op == CabacOp.BIN, given.op == CabacOp.TERMINATE
    after = encode(
        bench,
        width,
        decision=decision,
        terminate=terminate,
        bypass=given.op == CabacOp.BYPASS,
        index=index,
        upper=Mux(decision, given.value != mps, given.value & (given.op != CabacOp.INIT)),
        table=table,
    )
    last = terminate & given.value
    shifted = bench.let("shifted", (low.shift_left(1) + after.addend) << after.shift >> 1)
    bench.update(width, Mux(last, FIRST_RANGE, after.range), when=valid)
    bench.update(low, Mux(last, 0, shifted), when=valid)

    bench.require("always_ready", core.contexts.o.ready)
    bench.require("width", core.probe_range == bench.past(width, 1 + late, init=FIRST_RANGE))
    bench.require("width_is_normalised", core.probe_range[8], width[8])
    bench.require("low", core.probe_low == bench.past(low, 3 + late, init=0))
    expected = (
        bench.past(value, 4 + late) for value in (*leaving(shifted, after.shift, last), last)
    )
    require_items(bench, items, bench.was(valid, 4 + late), *expected)

    room, _ = item_rules(bench, bench.require, items)
    bench.require("room_for_any_carry", room, when=bench.was(low + width > 512, 4 + late))
    bench.cover("carry", items.valid, items.payload.carry)
    bench.cover("flush", items.valid, items.payload.last)
