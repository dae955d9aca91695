# amaranth: UnusedElaboratable=no
"""The contexts of H.266 clause 9.3.4.3.2, and the VVC core against them."""

from typing import Any

from amaranth import Cat, Mux, Value

from renorm.fpga.formal.bench import Bench
from renorm.fpga.formal.claims import cabac
from renorm.fpga.formal.claims.contexts import array_rules
from renorm.golden.coders.vvc import VvcOp, VvcParams
from renorm.rtl.vvc import VvcCore
from renorm.rtl.vvc.contexts import VvcContexts

LEAST_SHIFTS = {"shift0": 2, "shift1": 5}  # that of the lowest bit, in a stored state


def _are_legal(shift0: Value, shift1: Value) -> Value:
    legal: Value = (shift0 >= 2) & (shift0 <= 5) & (shift1 >= shift0 + 3) & (shift1 <= shift0 + 6)
    return legal


def contexts(bench: Bench, *, contexts: int) -> None:
    design = VvcContexts(VvcParams(contexts=contexts))
    array_rules(
        bench,
        design,
        loaded=lambda op: Cat(op.p0, op.p1),
        is_wrong=lambda op: (op.op == VvcOp.INIT) & ~_are_legal(op.shift0, op.shift1),
    )


def _adapted(estimate: Value, shift: Value, value: Value) -> Any:
    return estimate - (estimate >> shift) + (Mux(value, (1 << len(estimate)) - 1, 0) >> shift)


def step(bench: Bench) -> None:
    core = VvcCore(VvcParams())
    bench.place(core, without=["contexts", "output"])
    given, updated = core.contexts.o.payload, core.contexts.updated
    state, is_bin, is_init = given.state, given.op == VvcOp.BIN, given.op == VvcOp.INIT

    shifts = {name: bench.free(name, 4) for name in LEAST_SHIFTS}
    bench.assume("legal_shifts", _are_legal(*shifts.values()))
    for (name, shift), estimate in zip(shifts.items(), ("p0", "p1"), strict=True):
        marked = Cat(shift == LEAST_SHIFTS[name] + bit for bit in range(len(state[name])))
        bench.assume(f"bin_has_{name}", state[name] == marked, when=is_bin)
        low_bits = shift[: len(given[name])]
        bench.assume(f"init_has_{name}", state[name] == 0, given[name] == low_bits, when=is_init)
        after = Mux(is_bin, _adapted(state[estimate], shift, given.value), state[estimate])
        right = updated[estimate] == after, updated[name] == marked
        bench.require(estimate, *right, when=is_bin | is_init)

    probability = bench.let("probability", state.p1 + 16 * state.p0, 15)
    mps = probability[14]
    level = bench.let("level", Mux(mps, 32767 - probability, probability) >> 9, 5)
    cabac.coding(bench, core, level, mps, lambda q, width: (width[5:] * q >> 1) + 4, late=1)
    bench.cover("longest_shift", core.output.i.valid, core.output.i.payload.count == 6)
