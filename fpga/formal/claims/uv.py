# amaranth: UnusedElaboratable=no
"""The U/V core, from its input to the bits that leave B."""

from amaranth import Mux, Signal

from renorm.fpga.formal.bench import Bench, implies, leading_zeros
from renorm.fpga.formal.claims.carries import item_rules, require_items
from renorm.golden.coders.uv import UvOp, UvParams, UvTermination
from renorm.rtl.uv import UvCore
from renorm.rtl.uv.normaliser import Normaliser


def step(bench: Bench, *, U: int, V: int, termination: str, laws: bool = False) -> None:
    """With `laws`, the solver is told the laws of multiplication that it would have to find."""
    params = UvParams(U=U, V=V, termination=UvTermination(termination))
    core = UvCore(params)
    bench.place(core, without=["output"])
    bench.tie(core.output.i.ready, 1)
    valid, p, c = core.i.valid, core.i.payload.p, core.i.payload.c
    flush = core.i.payload.op == UvOp.FLUSH
    bench.assume("legal", p != 0, c + p <= 1 << V, when=valid & ~flush)

    A, B = Signal(U, init=(1 << U) - 1), Signal(U + V)
    P, offset = bench.let("P", A * p), bench.let("offset", A * c)
    bits = 2 if termination == "prefix-free" else 1
    rounding = 0 if termination == "textbook" else (1 << U + V - bits) - 1
    T = bench.let("T", B + Mux(flush, rounding, offset))
    shift = bench.let("shift", Mux(flush, bits, leading_zeros(P[U:])))  # V - y
    shifted = bench.let("shifted", T << shift, U + 2 * V + 1)
    bench.update(A, Mux(flush, A.init, P << shift >> V), when=valid)
    bench.update(B, Mux(flush, 0, shifted), when=valid)

    bench.require("width", core.probe_A == bench.past(A, 2, init=A.init))
    bench.require("width_is_normalised", core.probe_A[-1], A[-1])
    bench.require("low", core.probe_B == bench.past(B, 5, init=0))
    bench.require("no_fault", ~core.output.fault, core.i.ready)
    items = core.output.i
    expected = (bench.past(value, 6) for value in (shifted[U + V :], shift, flush))
    require_items(bench, items, bench.was(valid, 6), *expected)

    room, _ = item_rules(bench, bench.require, items)
    upper_end = bench.let("upper_end", B + A.shift_left(V))
    straddles = upper_end > 1 << U + V
    bench.require("room_for_any_carry", room, when=bench.was(straddles, 6))

    if laws:
        width, given = core.interval.width, core.normaliser.o.payload
        factors = bench.inside(core.interval, "factors")
        old_A, old_p, old_P = (bench.past(value, 2) for value in (A, p, P))
        scaled = (width == old_A) & (given.mass == old_p << given.zeros)
        same = (factors[:U] == bench.past(A, 3)) & (factors[U : U + V] == bench.past(c, 3))
        bench.assume("distributive", upper_end >= T + P, when=~flush & (c + p <= 1 << V))
        bench.assume(
            "associative",
            implies(scaled, width * given.mass == old_P << given.zeros),
            when=bench.was(valid, 2),
        )
        bench.assume(
            "equal_factors",
            implies(same, factors[:U] * factors[U : U + V] == bench.past(offset, 3)),
            when=bench.was(valid, 3),
        )
    bench.cover("carry", items.valid, items.payload.carry, ~items.payload.last)
    bench.cover("longest_shift", items.valid, items.payload.count == V)
    bench.cover("flush", items.valid, items.payload.last, bench.was(core.probe_B != 0))


def fault(bench: Bench, *, V: int) -> None:
    design = Normaliser(UvParams(V=V))
    bench.place(design)
    bench.tie(design.o.ready, 1)
    given = design.i.payload
    too_high = given.c + given.p > 1 << V
    illegal = design.i.valid & (given.op == UvOp.SYMBOL) & ((given.p == 0) | too_high)
    bench.require("fault_exactly_for_illegal_masses", design.fault == bench.was(illegal, 2))
    bench.cover("too_high", design.fault, bench.was(too_high, 2))
