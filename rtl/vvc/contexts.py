"""The context memory of VVC."""

from typing import Any

from amaranth import Cat
from amaranth.lib import data

from renorm.golden.coders.vvc import VvcOp, VvcParams
from renorm.rtl.contexts import Access, ContextStore
from renorm.rtl.core import fills, operation_layout

SHIFTS0 = range(2, 6)
SHIFTS1 = range(5, 12)
SHIFT_GAPS = range(3, 7)  # shift1 - shift0

# Each shift is kept with a bit for each of its values, which makes the shifters shallow.
STATE_LAYOUT = data.StructLayout(
    {"p0": 10, "p1": 14, "shift0": len(SHIFTS0), "shift1": len(SHIFTS1)}
)
# An `init` has its estimates in `state`, with no bit of a shift set there, so that they pass the
# adders unchanged. Its shifts come beside, as the low bits that tell their legal values apart.
RESOLVED_LAYOUT = data.StructLayout(
    {"op": 2, "value": 1, "shift0": 2, "shift1": 3, "state": STATE_LAYOUT}
)


class VvcContexts(ContextStore):
    """From `operation_layout` to `RESOLVED_LAYOUT`."""

    def __init__(self, params: VvcParams) -> None:
        self.params = params
        super().__init__(payload=operation_layout(params), resolved=RESOLVED_LAYOUT)

    def access(self, given: Any) -> Access:
        is_init, uses = given.op == VvcOp.INIT, fills(self.params, given.op, "ctx")
        pairs = (shift + (shift + gap << 3) for shift in SHIFTS0 for gap in SHIFT_GAPS)
        legal_shifts = Cat(given.shift0, given.shift1).matches(*pairs)
        illegal = uses & (given.ctx >= self.params.contexts) | is_init & ~legal_shifts
        loaded = Cat(given.p0, given.p1)
        return Access(uses=uses, writes=uses, loads=is_init, loaded=loaded, illegal=illegal)
