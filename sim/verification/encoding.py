"""Coding a stimulus into a file."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from renorm.golden.coders.base import OpsLike, Params
from renorm.host.errors import MismatchError
from renorm.host.integers import plain_integers
from renorm.host.output import PathLike, output_file
from renorm.host.progress import progress
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.verification import verify


class Written(NamedTuple):
    symbols: int
    bytes: int
    source: str  # "golden model", or the simulator's name


@plain_integers
def encode_file(
    params: Params,
    source: Stimulus | OpsLike,
    path: PathLike,
    *,
    sim: str | None = None,
    stall: float = 0.0,
    seed: int = 0,
) -> Written:
    """Write the golden model's bytes, or with `sim` the core's, which are checked as they come."""
    stimulus, params = as_stimulus(source), replace(params, decoder=False)
    with output_file(path) as draft, draft.open("wb") as file:
        if sim is not None:
            result = verify(params, stimulus, sim=sim, stall=stall, seed=seed, sink=file.write)
            if result.failure:
                raise MismatchError(str(result.failure))
            return Written(result.symbols, result.bytes, result.simulator)

        symbols = 0
        with progress(stimulus.name, stimulus.size, "operations") as advance:
            for ops, coded in stimulus.encoded(params):
                file.write(coded.data)
                symbols += int(np.count_nonzero(params.is_symbol(ops)))
                advance(len(ops))
        return Written(symbols, file.tell(), "golden model")
