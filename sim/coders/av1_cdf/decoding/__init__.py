"""Decoding AV1. The offset counts down from the top of the interval."""

from collections.abc import Sequence

from renorm.golden.coders.av1_cdf import Av1CdfOp, Av1CdfParams
from renorm.sim.decoding.replay import Replay, followed_by


class Av1Replay(Replay):
    ENDINGS = {"zeros": followed_by("Nine bytes of zeros pad the tile.", bytes(9))}  # noqa: RUF012

    def __init__(self, params: Av1CdfParams) -> None:
        super().__init__(params)
        self.decoder = params.golden_decoder(b"")

    @property
    def value_bits(self) -> int:
        return 4  # the column is wider, for the counter of an init

    def start(self, data: bytes) -> None:
        self.decoder.start(data)

    def step(self, *row: int) -> Sequence[int]:
        decoder = self.decoder
        width, offset = decoder.width, decoder.offset
        value = 0 if row[0] == Av1CdfOp.FLUSH else decoder.step(*row)
        return value, width, offset, decoder.input.position, decoder.input.position + 7 >> 3


REPLAY = Av1Replay
