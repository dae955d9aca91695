"""VVC. All that does not depend on a context's state is CABAC's."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.vvc import VvcOp, VvcParams
from renorm.sim.coders.base import Coder
from renorm.sim.coders.vvc.states import VvcStates
from renorm.sim.corners.dice import Dice

if TYPE_CHECKING:
    from renorm.rtl.core import Core


class VvcCoder(Coder[VvcParams]):
    params_type = VvcParams
    states = VvcStates()
    large_samples = ("vvc_intra",)
    small_samples = ("vvc_small",)

    def core(self, params: VvcParams) -> "Core":
        from renorm.rtl.vvc import VvcCore

        return VvcCore(params)

    def illegal_rows(self, params: VvcParams, head: Ops, dice: Dice) -> Iterator[tuple[int, ...]]:
        used, bits = head[head[:, 0] == VvcOp.BIN, 1].tolist() or [0], params.field_bits[1]
        others = [params.contexts % (1 << bits), *dice.array(1 << bits, 12).tolist()]
        yield from ((VvcOp.BIN, ctx, dice.below(2), 0, 0, 0, 0) for ctx in others)
        yield from (params.init_row(ctx, params.BLANK) for ctx in others)
        near = [(shift, shift + gap) for shift, gap in product(range(1, 7), range(2, 8))]
        for pair in near + dice.shuffled(product(range(8), range(16)))[:20]:
            yield VvcOp.INIT, dice.pick(used), 0, 8, 128, *pair

    def events(self, facts: Any) -> Iterator[tuple[Any, ...]]:
        kind = np.where(facts.is_lps, "LPS", "MPS")
        yield "level {}, range column {}", facts.is_bin, facts.index, facts.column
        yield "an {} in level {}, range column {}", facts.is_bin, kind, facts.index, facts.column
        yield "a bin with shiftIdx {}", facts.is_bin, facts.shift_idx
        yield "a bin whose context has adapted", facts.is_adapted
        yield "a bin whose context has adapted with shiftIdx {}", facts.is_adapted, facts.shift_idx
        yield "a probability of {}", facts.is_bin, facts.probability
        yield "a probability of {} modulo 512", facts.is_bin, facts.probability % 512
        yield "a range of {}", facts.is_symbol, facts.width
        yield "{} or more bypass bins in a row", facts.is_bypass, facts.group
        yield "{} or more long shifts in a row", facts.burst > 1, facts.burst


CODER = VvcCoder()
