"""VVC's encoder with a lower end of unbounded length, so that a carry is a plain addition.

It shares only the operation codes with the golden model.
"""

from renorm.golden import VvcOp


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
