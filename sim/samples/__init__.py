"""Real streams that ship with renorm. README.md, beside this file, has their credits."""

import gzip
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from renorm.golden.coders.base import Params
from renorm.sim.coders import coder_of
from renorm.sim.stimulus import Stimulus
from renorm.sim.stimulus.renumber import renumbered

FOLDER = Path(__file__).parent
_LARGE_TEXT, _SMALL_TEXT = 500_000, 5_000


class Sample(NamedTuple):
    stimulus: Stimulus
    expect: Path | None  # the bytes that the recorded encoder wrote


def samples(params: Params, large: bool) -> list[Sample]:
    """A coder's small samples, and its large ones too if `large`."""
    coder = coder_of(params)
    names = (*coder.small_samples, *(coder.large_samples if large else ()))
    return [load_sample(params, name) for name in names]


def path_of(name: str) -> Path:
    """Where the bundled file of this name lies."""
    return next(FOLDER.glob(f"**/{name}"), FOLDER / name)


def load_sample(params: Params, name: str) -> Sample:
    """One that the core is too small for raises `InputError`."""
    if name.endswith(".csv"):
        text_bytes = _SMALL_TEXT if name in coder_of(params).small_samples else _LARGE_TEXT
        with gzip.open(path_of(f"{name}.gz")) as file:
            return Sample(_text(params, file.read(text_bytes), f"text of {name}"), None)
    stimulus = replace(coder_of(params).recording(params, path_of(f"{name}.csv.gz")), name=name)
    stimulus = renumbered(params, stimulus)
    as_recorded = getattr(params, "termination", None) == getattr(
        type(params)(), "termination", None
    )
    return Sample(stimulus, path_of(f"{name}.bin") if as_recorded else None)


def _text(params: Any, text: bytes, name: str) -> Stimulus:
    """The text of a recording, under the static model of its own histogram."""
    from renorm.golden.codes.measures import conditional_entropy
    from renorm.golden.models import ModelChoice

    octets = np.frombuffer(text, np.uint8)
    _, letters, counts = np.unique(octets, return_inverse=True, return_counts=True)
    model = ModelChoice().build(len(counts), params.V, counts[None])
    symbols = [letters.astype(np.int32)]
    stimulus = coder_of(params).message_stimulus(params, model, lambda: symbols, len(text))
    return replace(stimulus, name=name, entropy=conditional_entropy([counts.tolist()]))
