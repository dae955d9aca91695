"""Decoding CABAC."""

from collections.abc import Sequence
from typing import Any

from renorm.golden.coders.cabac import CabacOp
from renorm.sim.decoding.replay import Replay, followed_by


class CabacReplay(Replay):
    ENDINGS = {  # noqa: RUF012
        "zero-words": followed_by("Three cabac_zero_words follow, as after a slice.", bytes(6)),
        "raw": followed_by(
            "Eleven raw bytes follow, as PCM samples do.", bytes.fromhex("ffff00a55aff80017fc3ff")
        ),
    }
    is_delimited = True

    def __init__(self, params: Any) -> None:
        super().__init__(params)
        self.decoder = params.golden_decoder(b"")

    def start(self, data: bytes) -> None:
        self.decoder.start(data)

    def step(self, *row: int) -> Sequence[int]:
        decoder = self.decoder
        width, offset, bits = decoder.width, decoder.offset, decoder.input.position
        value = decoder.step(*row)
        if not (value and row[0] == CabacOp.TERMINATE):  # which reads on into the next segment
            bits = decoder.input.position
        return value, width, offset, bits, bits + 7 >> 3


REPLAY = CabacReplay
