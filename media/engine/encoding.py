"""Coding a part's operations again, for comparison with the file."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from renorm.golden.coders.base import Params
from renorm.media.engine.words import Words, unpack

BATCH = 1 << 16


def batches(pieces: Iterable[Words]) -> Iterator[Words]:
    """The same words, in pieces of `BATCH` and a last shorter one."""
    held: list[Words] = []
    size = 0
    for words in pieces:
        held.append(words)
        size += len(words)
        if size >= BATCH:
            joined, size = np.concatenate(held), size % BATCH
            yield from joined[: len(joined) - size].reshape(-1, BATCH)
            held = [joined[len(joined) - size :]]
    if size:
        yield np.concatenate(held)


def golden_segments(params: Params, pieces: list[Words]) -> list[bytes]:
    encoder = params.encoder()
    coded = [encoder.run(unpack(words)) for words in batches(pieces)]
    data = b"".join(part.data for part in coded)
    ends = [end for part in coded for end in part.ends.tolist()]
    return [data[start:end] for start, end in pairwise([0, *ends])]
