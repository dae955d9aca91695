"""Corners in a row, as a core is given them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from renorm.golden.coders.base import Params
from renorm.sim.corners import Corner, joined
from renorm.sim.decoding.cases import Case
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.verification.result import Result


class Row(NamedTuple):
    source: Stimulus | Case
    corners: list[Corner]

    def placed(self, result: Result) -> Result:
        """With its failure, if it has one, placed in its corner."""
        if not (failure := result.failure):
            return result
        starts = np.cumsum([0, *(len(corner.ops) for corner in self.corners[:-1])])
        at = int(np.searchsorted(starts, failure.operation, "right")) - 1
        where = f"corner {self.corners[at].name}, operation {failure.operation - starts[at]}"
        return replace(result, failure=replace(failure, where=where))


def rows_of(params: Params, suite: Sequence[Corner]) -> list[Row]:
    """One for an encoder. A decoder has one for each ending and pace."""
    name = f"{len(suite)} corners"
    if not params.decoder:
        return [Row(as_stimulus(joined(suite), name), list(suite))]
    alike: dict[tuple[str, str], list[Corner]] = {}
    for corner in suite:
        alike.setdefault((corner.ending, corner.pace), []).append(corner)
    return [
        Row(Case(params, as_stimulus(joined(corners), name), *manner), corners)
        for manner, corners in alike.items()
    ]


def summed(results: Iterable[Result]) -> Result:
    """As of one run, which ends at the first failure."""
    done = []
    for result in results:
        done.append(result)
        if result.failure:
            break
    totals = ("symbols", "segments", "bits", "bytes", "cycles", "seconds")
    sums: dict[str, Any] = {key: sum(getattr(each, key) for each in done) for key in totals}
    return replace(done[-1], **sums)
