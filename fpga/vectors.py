"""Golden vectors as whole port words, for a ROM or a plain testbench."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from renorm.golden.coders.base import Ops, Params, as_ops
from renorm.sim.coders import coder_of
from renorm.sim.corners import random_ops, suite

_LONGEST_RUN = 256


@dataclass(frozen=True)
class PortVectors:
    """Input words, and the bytes of each segment. They can be replayed without a reset."""

    inputs: list[int]
    segments: list[bytes]

    def outputs(self, word_bytes: int) -> list[tuple[bytes, bool]]:
        """The bytes of each output word, and whether it ends a segment."""
        return [
            (segment[start : start + word_bytes], start + word_bytes >= len(segment))
            for segment in self.segments
            for start in range(0, len(segment), word_bytes)
        ]


def mixed_ops(params: Params, count: int) -> Ops:
    """At most `count` operations: the shortest corners up to half of them, then random ones."""
    corners = sorted((corner.ops for corner in suite(params, max_run=_LONGEST_RUN)), key=len)
    fitting = np.searchsorted(np.cumsum([len(ops) for ops in corners]), count // 2)
    ops = np.concatenate([*corners[:fitting], random_ops(params, count, segment=count // 8)])
    return np.concatenate([ops[: count - 1], as_ops([params.CLOSE])])


def port_vectors(params: Params, count: int) -> PortVectors:
    """The words of `mixed_ops`."""
    ops = mixed_ops(params, count)
    coded = params.encoder().run(ops)
    words = coder_of(params).pack(params, ops).payloads
    return PortVectors(
        inputs=[int.from_bytes(word.astype("<u4").tobytes(), "little") for word in words],
        segments=[coded.data[start:end] for start, end in pairwise([0, *coded.ends])],
    )
