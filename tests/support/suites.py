"""Corner suites, made once for all tests."""

from functools import cache

import numpy as np

from renorm.sim.corners import suite


@cache
def cached_suite(params, **choice):
    return suite(params, **choice)


def segments(params, ops):
    """Each segment as a list of rows."""
    ends = np.flatnonzero(params.ends_segment(ops)) + 1
    return [piece.tolist() for piece in np.split(ops, ends[:-1])]
