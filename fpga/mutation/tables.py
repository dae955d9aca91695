"""Scores as tables."""

from collections.abc import Sequence

from renorm.fpga.mutation import ALIVE, CORNERS, Score

Table = tuple[list[str], list[list[str]]]

_VERDICTS = {
    "corners": "killed by the corners",
    "stalls": "then by the corners with stalls",
    "cycles": "then by their count of cycles",
    "proved": "proved equivalent",
    "argued": "argued equivalent, with no proof",
    "open": "open",
}


def count_table(scores: Sequence[Score]) -> Table:
    """Of encoders, or of decoders."""
    rows = [["planted", *(str(len(score.fates)) for score in scores)]]
    for name in (*scores[0].killed, *ALIVE):
        label = _VERDICTS.get(name, f"then by the drill {name}")
        rows.append([label, *(str(score.counts[name]) for score in scores)])
    return ["mutants", *(score.core for score in scores)], rows


def share_table(scores: Sequence[Score]) -> Table:
    killed = scores[0].killed
    checked = tuple(name for name in killed if name != "cycles")
    shares = {
        "the default suite": killed,
        **({"without counting cycles": checked} if checked != killed else {}),
        "its corners alone": CORNERS,
        "random operations": ("random",),
        "recorded streams": ("recorded",),
    }
    rows = [
        [label, *(f"{score.share(*names):.1%}" for score in scores)]
        for label, names in shares.items()
    ]
    return ["score", *(score.core for score in scores)], rows
