"""Says how a decoder's answers are wrong, and where the standard's decoder then stands."""

import numpy as np

from renorm.sim.check.decoder.judge import Answers, Expected
from renorm.sim.check.ports.truth import Numbers
from renorm.sim.decoding.cases import Piece

_TELLING = 16  # answers that must be right again, for it to be no luck


def wrong_answers(
    answers: Answers, expected: Expected, piece: Piece, data: bytes
) -> tuple[str, bool]:
    """How `data`, the monitor's output, is wrong, and whether that is a pattern.

    The piece must be traced.
    """
    words = np.frombuffer(data, np.uint8).reshape(-1, answers.units)
    levels = np.unpackbits(words, axis=1, bitorder="little")[:, : answers.bits]
    got = answers.values(
        levels, np.append(expected.counts, np.ones(len(words), int))[: len(words)]
    )[0]
    noun = answers.noun if expected.counts.max(initial=1) == 1 else "answer"

    def right(values: Numbers, start: int) -> np.ndarray:
        above = values[: len(expected.lowest[start:])] - expected.lowest[start:][: len(values)]
        return (above >= 0) & (above < expected.spread[start:][: len(values)])

    if not len(got):
        return "there is no output at all", True
    if right(got, 0).all():
        excess = len(got) - len(expected.lowest)
        how = f", but {abs(excess)} too {'many' if excess > 0 else 'few'}" * bool(excess)
        return f"all {noun}s are right{how}", bool(excess)
    at = int(right(got, 0).argmin())
    for values, start, words_for_it in (
        (got[at + 1 :], at + 1, f"only {noun} {at} is wrong"),
        (got[at:], at + 1, f"a {noun} is lost at or before {noun} {at}: the rest are right"),
        (got[at + 1 :], at, f"a {noun} is added at or before {noun} {at}: the rest are right"),
        (got ^ 1 if noun == "bin" else got, 0, "every bin is inverted"),
    ):
        agree = right(values, start)
        if len(agree) >= _TELLING and agree.all() and len(set(values[:_TELLING].tolist())) > 1:
            return words_for_it, True
    return _standing(piece, int(expected.firsts[at]), answers.noun), False


def _standing(piece: Piece, symbol: int, noun: str) -> str:
    at = int(np.flatnonzero(piece.asks)[symbol])
    ends = np.flatnonzero(piece.closes[:at])
    place = int(piece.asks[ends.max(initial=-1) + 1 : at].sum())
    width, offset, bits = (int(piece.trace[name][at]) for name in ("width", "offset", "bits"))
    start, stop = int(np.append(0, piece.ends)[len(ends)]), int(piece.read[at])
    latest = piece.data[max(start, stop - 4) : stop].hex(" ").upper() or "none"
    return (
        f"it goes wrong at {noun} {place} of segment {len(ends)}, where the standard's decoder has "
        f"the range {width} and the offset {offset}. After it, that has read {bits} bits, "
        f"and its latest bytes are {latest}"
    )
