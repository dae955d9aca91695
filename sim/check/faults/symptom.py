"""Says how a core's output is wrong, which often tells more of a fault than where."""

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.truth import Truth
from renorm.sim.coders import coder_of

_LONGEST_SLIP = 64  # bits
_TELLING_BITS = (10, 32)  # that must agree after a slip: all that are left, within these limits
_ENDING_BYTES = 3


def symptom(
    description: Description, truth: Truth, data: bytes, is_steady: bool = True
) -> tuple[str, bool]:
    """How `data` differs from the right output, and whether that is a pattern.

    Output that varies with the timing is not `is_steady`, and so no other legal form.
    """
    right, ends = truth.output(description.output.trailer)
    if data == right:
        return "all bytes are right", False
    if not data:
        return "there is no output at all", True
    at = next((k for k, (a, b) in enumerate(zip(right, data, strict=False)) if a != b), None)
    at = min(len(right), len(data)) if at is None else at
    may_differ = is_steady and not description.any_ending
    if may_differ and _ends_otherwise(truth, data, description.output.trailer):
        setting = 'termination = "any" under [params] accepts that'
        return f"the output decodes rightly, and only its ending differs: {setting}", True
    if at == len(data):
        return (
            f"the output is right, but stops {_count(len(right) - at, 'byte')} short",
            True,
        )
    if at == len(right):
        return (
            f"the output is right, with {_count(len(data) - at, 'byte')} too many at its end",
            True,
        )
    if pattern := _swap(right, data, at) or _slip(right, data, at) or _lost(right, data, at):
        return pattern, True
    if len(data) == len(right) and data[at + 1 :] == right[at + 1 :] and at + 2 < len(right):
        return f"byte {at} is wrong, and all others are right", True
    end = int(ends[np.searchsorted(ends[:-1], at, "right")])
    if (
        at >= max(end - _ENDING_BYTES, _ENDING_BYTES)
        and abs(len(data) - len(right)) <= _ENDING_BYTES
    ):
        return (
            f"only the ending of a segment is wrong, from its last {_count(end - at, 'byte')}",
            False,
        )
    return f"the output is wrong from byte {at} on, with no pattern", False


def _count(number: int, unit: str) -> str:
    return f"{number} {unit}{'s' * (number != 1)}"


def _ends_otherwise(truth: Truth, data: bytes, trailer: bytes) -> bool:
    params, ops = truth.params, truth.ops
    if len(truth.coded.ends) != 1 or not data.endswith(trailer):
        return False
    segment: Ops = ops[: int(params.ends_segment(ops).argmax()) + 1]
    coded = data.removesuffix(trailer)
    return not coder_of(params).judge_segment(params, b"", segment, coded)


def _swap(right: bytes, data: bytes, at: int) -> str | None:
    for size in (2, 3, 4, 8):
        if len(word := right[at : at + size]) == size and data[at : at + size] == word[::-1]:
            return f"{_count(size, 'byte')} from byte {at} on are swapped"
    return None


def _lost(right: bytes, data: bytes, at: int) -> str | None:
    """A stretch too long for `_slip` is missing, as when a counter wraps."""
    size = len(right) - len(data)
    if 8 * size <= _LONGEST_SLIP or right[at + size :] != data[at:]:
        return None
    first, *others = {*right[at : at + size]}
    kind = "" if others else f" of 0x{first:02X}"
    return f"{size} bytes{kind} lost at byte {at}: the rest is right"


def _shifted(size: int, verb: str, place: int) -> str:
    return f"{_count(size, 'bit')} {verb} at bit {place}: the rest is right, but shifted"


def _slip(right: bytes, data: bytes, at: int) -> str | None:
    """Bits or bytes that are lost or added, after which the output is right again."""
    window = slice(max(at - 8, 0), at + 32)
    # The zeros at the very end are padding, which moves with a slip.
    good, seen = (
        "".join(f"{byte:08b}" for byte in each[window]).rstrip("0") for each in (right, data)
    )
    start = next((k for k, (a, b) in enumerate(zip(good, seen, strict=False)) if a != b), 0)
    fewest, most = _TELLING_BITS
    if 0 < abs(excess := len(seen) - len(good)) < 8:  # a short rest tells too, if it ends right
        rest = min(good, seen, key=len)[start:]
        if len(rest) >= fewest // 2 and max(good, seen, key=len).endswith(rest):
            return _shifted(
                abs(excess), "added" if excess > 0 else "lost", 8 * window.start + start
            )
    for size in sorted(range(1, _LONGEST_SLIP + 1), key=lambda size: size % 8 > 0):
        first = start - start % 8 if size % 8 == 0 else start
        for longer, shorter, verb in ((seen, good, "added"), (good, seen, "lost")):
            rest = shorter[first : first + most]
            if len(rest) < fewest or len(set(rest)) < 2 or longer[first + size :][:most] != rest:
                continue
            if size % 8:
                return _shifted(size, verb, 8 * window.start + first)
            repeats = verb == "added" and data[at : at + size // 8] == data[:at][-size // 8 :]
            verb = "repeated" if repeats else verb
            return f"{_count(size // 8, 'byte')} {verb} at byte {at}: the rest is right"
    return None
