"""VVC's encoder with a lower end of unbounded length, so that a carry is a plain addition.

`reference_bytes` shares only the operation codes with the golden model.
"""

import random
from itertools import product

from renorm.golden import VvcOp, VvcParams
from renorm.sim.corners import Ending, outstanding_run


def reference_bytes(ops):
    contexts, data = {}, b""
    low, width, shifted = 0, 510, 0
    for op, ctx, value, *state in (map(int, row) for row in ops):
        if op == VvcOp.INIT:
            contexts[ctx] = state
            continue
        if op == VvcOp.BYPASS:
            low, shifted = 2 * low + value * width, shifted + 1
            continue
        likely, upper = 0, 2
        if op == VvcOp.BIN:
            quick, slow, quick_shift, slow_shift = contexts[ctx]
            one = 16 * quick + slow
            likely = one // 16384
            upper = width // 32 * (min(one, 32767 - one) // 512) // 2 + 4
            contexts[ctx][0] += value * (1023 // 2**quick_shift) - quick // 2**quick_shift
            contexts[ctx][1] += value * (16383 // 2**slow_shift) - slow // 2**slow_shift
        width -= upper
        if value != likely:
            low, width = low + width, upper
        while width < 256:
            low, width, shifted = 2 * low, 2 * width, shifted + 1
        if op == VvcOp.TERMINATE and value:
            size = -(-(shifted + 2) // 8)
            data += ((low >> 7 | 1) << 8 * size - shifted - 2).to_bytes(size)
            low, width, shifted = 0, 510, 0
    return data


def row(op, ctx=0, value=0, *state):
    return [op, ctx, value, *(state or (0, 0, 0, 0))]


def unrecorded_ops():
    """Empty segments, terminate bins of 0, and every pair of shifts from extreme estimates."""
    rng, close = random.Random(0), row(VvcOp.TERMINATE, 0, 1)
    ops = [close, close]
    for quick, more, p0, p1 in product(range(2, 6), range(3, 7), (0, 511, 1023), (0, 8208, 16383)):
        chance = rng.random()
        ops.append(row(VvcOp.INIT, 1, 0, p0, p1, quick, quick + more))
        ops += [row(VvcOp.BIN, 1, int(rng.random() < chance)) for _ in range(20)]
        ops += [row(VvcOp.TERMINATE), row(VvcOp.BYPASS, 0, p0 & 1), close]
    return [*ops, *[row(VvcOp.TERMINATE)] * 300, close]


def long_run(ending):
    """Operations with a run of 70,000 bits, and their bytes, in which it is seen to be there."""
    ops = outstanding_run(VvcParams(), 70_000, ending)
    data = reference_bytes(ops.tolist())
    assert (b"\0" if Ending(ending).carries else b"\xff") * (70_000 // 8 - 1) in data
    return ops, data
