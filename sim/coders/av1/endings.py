"""Every ending that the specification allows."""

from typing import Any

from renorm.golden.coders.base import Ops, Params


def judge(params: Params, states: Any, ops: Ops, data: bytes) -> str | None:
    """As `Coder.judge_segment`.

    The closing 1 has its place, but a wide interval holds two codewords that end in it. Any number
    of zero bytes may follow.
    """
    encoder: Any = params.encoder()
    if states:
        encoder.contexts.states[:] = states
    head = encoder.run(ops[:-1]).data
    top, rounded = encoder.low + encoder.width, ((encoder.low + 0x3FFF) >> 14 | 1) << 14
    last = encoder.run(ops[-1:])
    golden = head + last.data
    size, unit = len(golden), 1 << -int(last.end_bits[0]) % 8
    steps = (0, 2) if rounded + 0x8000 < top else (0,)
    legal = [(int.from_bytes(golden) + step * unit).to_bytes(size) for step in steps]
    if data.rstrip(b"\0") in legal:
        return None
    for at, (found, right) in enumerate(zip(data, golden.ljust(len(data), b"\0"), strict=False)):
        if found != right:
            return f"byte {at} is 0x{found:02X}, and must be 0x{right:02X}"
    return f"its length in bytes is {len(data)}, and must be {size} or more"
