"""Scores and survivors as tables."""

from collections.abc import Sequence

from renorm.fpga.mutation import KILLED, Score
from renorm.fpga.mutation.survivors import survivors

Table = tuple[list[str], list[list[str]]]

_VERDICTS = {
    "suite": "killed by the suite",
    "stalls": "then by the suite with stalls",
    "reserved": "then by the reserved corners",
    "unused_bits": "then by noise in unused bits",
    "reset": "then by resets",
    "illegal_input": "then by illegal input",
    "overflow": "then by an overflow",
    "timing": "then by their timing alone",
    "proved": "proved equivalent",
    "argued": "argued equivalent",
    "open": "open",
}
_SHARES = {
    "all phases": KILLED,
    "the suite with stalls": ("suite", "stalls"),
    "the suite without stalls": ("suite",),
    "random operations, with stalls": ("random",),
    "recorded streams, with stalls": ("recorded",),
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


def survivor_table() -> Table:
    """The recorded survivors that have no proof."""
    rows = [
        [each.core, f"`{each.mutant}`", each.verdict, each.reason]
        for each in survivors()
        if each.verdict != "proved"
    ]
    return ["core", "mutant", "verdict", "reason"], rows
