"""Coverage points of the MQ decoder."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.tables import MQ_QE
from renorm.sim.coders.mq import coverage as encoder
from renorm.sim.coders.mq.decoding import BYTE_INS
from renorm.sim.coders.mq.decoding.corners import SHIFTS
from renorm.sim.coverage.points import Numbers, Point, conditions, crossed, numbered
from renorm.sim.decoding import coverage as shared
from renorm.sim.decoding.cases import PACES

_PAIRS = (
    ("plain", "plain"),
    ("plain", "0xFF"),
    ("0xFF", "stuffed"),
    ("0xFF", "carry"),
    ("stuffed", "plain"),
    ("stuffed", "0xFF"),
    ("carry", "plain"),
    ("plain", "end"),
    ("end", "end"),
    ("0xFF", "marker 0x90"),
)
_FIRST_ONES = BYTE_INS.index("marker 0x90")


def side(f: Any) -> Numbers:
    """0 where the offset is just below the boundary, and 1 where it is on it."""
    found: Numbers = f.fed.trace["offset"] - f.qe + 1
    return found


def _reads(first: str, second: str) -> Any:
    kinds = BYTE_INS.index(first), BYTE_INS.index(second)
    return lambda f: (f.fed.trace["first in"] == kinds[0]) & (f.fed.trace["second in"] == kinds[1])


def _opens(f: Any) -> Any:
    starts = [segment.data[:2] for segment in f.fed.segments()]
    counts = [len(start) == size for size in (0, 1) for start in starts]
    counts += [start[at : at + 1] == b"\xff" for at in (0, 1) for start in starts]
    return np.reshape(counts, (4, len(starts))).sum(axis=1, dtype=np.int64)


def points(params: MqParams) -> Iterator[Point]:
    yield crossed(
        "boundaries",
        "Chigh just below Qe and equal to it, in each state",
        [numbered("index", range(len(MQ_QE))), shared.SIDES],
        lambda f: (f.is_bin, f.index, side(f)),
    )
    yield crossed(
        "exchanged-boundaries",
        "The same with and without a conditional exchange",
        [["plain", "exchanged"], shared.SIDES],
        lambda f: (f.is_bin, f.exchanged, side(f)),
    )
    yield conditions(
        "offset-ends",
        "A bin with Chigh at 0, and at A - 1",
        {
            "0": lambda f: f.is_bin & (f.fed.trace["offset"] == 0),
            "A - 1": lambda f: f.is_bin & (f.fed.trace["offset"] == f.width - 1),
        },
    )
    yield crossed(
        "byte-ins",
        "Each kind of BYTEIN: plain, 0xFF, stuffed, with a carry, 0x8F, markers, and no more data",
        [BYTE_INS, PACES],
        lambda f: (f.is_bin, f.fed.trace["first in"], shared.pace(f)),
    )
    yield conditions(
        "double-byte-ins",
        "Two of them in one renormalisation",
        {f"{first}, then {second}": _reads(first, second) for first, second in _PAIRS},
    )
    yield Point(
        "first-bytes",
        "INITDEC on a segment of no byte, of one, and with 0xFF first and second",
        ("no byte", "one byte", "0xFF first", "0xFF second"),
        _opens,
    )
    yield crossed(
        "ones",
        "A bin that is decided by nothing but the ones behind a marker, or behind the data",
        [BYTE_INS[_FIRST_ONES:]],
        lambda f: (
            f.is_bin & (f.fed.trace["bits"] >= 8 * f.fed.trace["bytes"] + 16),
            f.fed.trace["first in"] - _FIRST_ONES,
        ),
    )
    yield from shared.buffer_points(params, SHIFTS, SHIFTS[-1])
    yield from shared.from_encoder(
        encoder.points(params), ("transitions", "no-transition", "exchange", "thresholds")
    )
