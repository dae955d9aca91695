"""Golden vectors as whole port words, for a ROM or a plain testbench."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from renorm.golden.coders.base import Coded, Ops, Params, as_ops
from renorm.sim.coders import coder_of
from renorm.sim.coders.words import Payloads
from renorm.sim.corners import random_ops, suite
from renorm.sim.verification.decoder.loop import Manner, request_words

_LONGEST_RUN = 256
_SLOWER, _FEWEST = 10, 200  # a decoder that can be long busy gets fewer operations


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
            for start in range(0, len(segment) or 1, word_bytes)
        ]


def mixed_ops(params: Params, count: int) -> Ops:
    """At most `count` operations: the shortest corners up to half of them, then random ones."""
    if params.decoder and coder_of(params).busy_cycles(params):
        count = min(count, max(count // _SLOWER, _FEWEST))
    corners = sorted((corner.ops for corner in suite(params, max_run=_LONGEST_RUN)), key=len)
    fitting = np.searchsorted(np.cumsum([len(ops) for ops in corners]), count // 2)
    ops = np.concatenate([*corners[:fitting], random_ops(params, count, segment=count // 8)])
    return np.concatenate([ops[: count - 1], as_ops([params.CLOSE])])


def port_vectors(params: Params, count: int) -> PortVectors:
    """The words of `mixed_ops`."""
    ops = mixed_ops(params, count)
    coded = params.encoder().run(ops)
    words = coder_of(params).pack(params, ops).payloads
    return PortVectors(_numbers(words), _segments(coded))


def decoder_vectors(params: Params, count: int, can_fork: bool) -> tuple[PortVectors, Ops]:
    """The requests and bytes of `mixed_ops`, and those operations. Some requests are forked."""
    ops = mixed_ops(params, count)
    requests = request_words(params, can_fork, ops, Manner(forks=0.75))
    return PortVectors(_numbers(requests), _segments(params.encoder().run(ops))), ops


def _numbers(words: Payloads) -> list[int]:
    return [int.from_bytes(word.astype("<u4").tobytes(), "little") for word in words]


def _segments(coded: Coded) -> list[bytes]:
    return [coded.data[start:end] for start, end in pairwise([0, *coded.ends])]
