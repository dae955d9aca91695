"""Real streams that ship with renorm. README.md, beside this file, has their credits."""

import gzip
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from renorm.golden.coders.base import Params
from renorm.sim.coders import coder_of
from renorm.sim.files.stimulus import read_stimulus
from renorm.sim.stimulus import Stimulus

FOLDER = Path(__file__).parent
_LARGE_TEXT, _SMALL_TEXT = 500_000, 5_000


class Sample(NamedTuple):
    stimulus: Stimulus
    expect: Path | None  # the bytes that the recorded encoder wrote


def samples(params: Params, large: bool) -> list[Sample]:
    """A coder's small samples, and its large ones too if `large`."""
    coder = coder_of(params)
    found = [_sample(params, name, _SMALL_TEXT) for name in coder.small_samples]
    return found + [_sample(params, name, _LARGE_TEXT) for name in coder.large_samples if large]


def _sample(params: Params, name: str, text_bytes: int) -> Sample:
    if name.endswith(".csv"):  # the text of a recording, as a message of bytes
        from renorm.sim.message import byte_stimulus

        with gzip.open(FOLDER / f"{name}.gz") as file:
            return Sample(byte_stimulus(params, file.read(text_bytes), f"text of {name}"), None)
    stimulus = replace(read_stimulus(params, FOLDER / f"{name}.csv.gz"), name=name)
    as_recorded = getattr(params, "termination", None) == getattr(
        type(params)(), "termination", None
    )
    return Sample(stimulus, FOLDER / f"{name}.bin" if as_recorded else None)
