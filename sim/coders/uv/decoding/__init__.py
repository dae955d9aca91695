"""Decoding the U/V coder. A decoder answers with its target, and is then told the masses."""

from collections.abc import Sequence

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.uv import UvDecoder, UvOp, UvParams, UvTermination
from renorm.sim.decoding.replay import Closed, Form, Numbers, Replay

_FOLLOWING = 9  # bytes: more than any decoder's register holds


def _followed(bit: int, params: UvParams, segment: Closed) -> bytes:
    """Only a prefix-free codeword leaves the choice of what follows it."""
    if params.termination is not UvTermination.PREFIX_FREE:
        bit = params.termination.padding_bit
    size = len(segment.data) + _FOLLOWING
    padding = (1 << 8 * size - segment.bits) - 1
    return (int.from_bytes(segment.data) << 8 * _FOLLOWING | bit * padding).to_bytes(size)


class UvReplay(Replay):
    VALUE, TOLD = "c", True
    ENDINGS = {  # noqa: RUF012
        "padded": Form(
            "Nine more bytes of padding follow.", lambda *given: _followed(0, *given), trailing=True
        ),
        "ones": Form(
            "Ones follow the codeword, unless it decodes only with zeros.",
            lambda *given: _followed(1, *given),
            trailing=True,
        ),
    }

    @property
    def padding(self) -> int:
        return int(0xFF * self.params.termination.padding_bit)

    @property
    def is_delimited(self) -> bool:
        return self.params.termination is UvTermination.PREFIX_FREE

    def start(self, data: bytes) -> None:
        self.decoder = UvDecoder(self.params, data)

    def step(self, *row: int) -> Sequence[int]:
        decoder = self.decoder
        width, offset = decoder.width, decoder.offset
        value = self.decode(*row)
        return value, width, offset, decoder.input.position, decoder.input.position + 7 >> 3

    def decode(self, op: int, first: int, second: int) -> int:
        target = self.decoder.target()
        if op == UvOp.SYMBOL:
            self.decoder.consume(first, second)
        return target

    def length(self, data: bytes, traced: Sequence[int]) -> int:
        return self.decoder.codeword_bits + 7 >> 3

    def spread(self, ops: Ops) -> Numbers:
        return ops[:, 1].astype(np.int64)


REPLAY = UvReplay
