"""Scores as tables."""

from collections.abc import Sequence

from renorm.fpga.mutation import CORNERS, KILLED, Score
from renorm.sim.vectors.drills import DRILLS

Table = tuple[list[str], list[list[str]]]

_VERDICTS = {
    "corners": "killed by the corners",
    "stalls": "then by the corners with stalls",
    **{drill.name: f"then by the drill {drill.name}" for drill in DRILLS},
    "proved": "proved equivalent",
    "argued": "argued equivalent, with no proof",
    "open": "open",
}
_SHARES = {
    "the default suite": KILLED,
    "its corners alone": CORNERS,
    "random operations": ("random",),
    "recorded streams": ("recorded",),
}


def count_table(scores: Sequence[Score]) -> Table:
    rows = [["planted", *(str(len(score.fates)) for score in scores)]]
    rows += [[label, *(str(s.counts[name]) for s in scores)] for name, label in _VERDICTS.items()]
    return ["mutants", *(score.core for score in scores)], rows


def share_table(scores: Sequence[Score]) -> Table:
    rows = [
        [label, *(f"{score.share(*names):.1%}" for score in scores)]
        for label, names in _SHARES.items()
    ]
    return ["score", *(score.core for score in scores)], rows
