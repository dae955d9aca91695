"""Short-term reference picture sets (7.3.7, 7.4.8). Their sizes steer a slice's header."""

from collections.abc import Sequence
from typing import TypeAlias

from renorm.media.errors import within
from renorm.media.video.bits import Bits

# For each picture, its distance in order count, and whether the current picture uses it.
ReferenceSet: TypeAlias = tuple[tuple[int, bool], ...]
MAX_REFERENCES = 16


def st_ref_pic_set(bits: Bits, earlier: Sequence[ReferenceSet], in_slice: bool) -> ReferenceSet:
    pictures = []
    if earlier and bits.flag():  # inter_ref_pic_set_prediction_flag
        base = earlier[-1 - (bits.ue("delta_idx_minus1", len(earlier) - 1) if in_slice else 0)]
        shift = (-1 if bits.flag() else 1) * (bits.ue() + 1)
        for distance, _ in (*base, (0, False)):
            is_used = bits.flag()
            if (is_used or bits.flag()) and distance + shift:
                pictures.append((distance + shift, is_used))
    else:
        counts = [bits.ue("the size of a reference picture set", MAX_REFERENCES) for _ in range(2)]
        for step, count in zip((-1, 1), counts, strict=True):
            distance = 0
            for _ in range(count):
                distance += step * (bits.ue() + 1)
                pictures.append((distance, bits.flag()))
    within("the size of a reference picture set", len(pictures), 0, MAX_REFERENCES)
    return tuple(sorted(pictures, key=lambda picture: (picture[0] > 0, abs(picture[0]))))
