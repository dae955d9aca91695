"""Measuring the outstanding runs in a stimulus."""

from typing import Any

import numpy as np

from renorm.golden.coders.base import Ops, Params
from renorm.sim.coders import coder_of
from renorm.sim.corners.runs import RunScript


def run_script(params: Params) -> type[RunScript[Any, Any]] | None:
    """How runs are made for this coder, if it has any. A decoder has none."""
    script = coder_of(params).corners.SCRIPT
    return script if issubclass(script, RunScript) and not params.decoder else None


def longest_run(params: Params, ops: Ops) -> int:
    """The highest count in a core that shifts bit by bit. Illegal stimulus raises `InputError`."""
    script = run_script(params)
    coded = params.encoder().run(ops, ["outstanding"] if script else [])
    if not script:
        return 0
    # A run can grow and end within one operation. It then shows as ones in the codeword.
    bits = np.unpackbits(np.frombuffer(coded.data, np.uint8))
    for start, stop in zip(coded.end_bits, 8 * coded.ends, strict=True):
        bits[start:stop] = 0
    bits = np.insert(bits, 8 * coded.ends, 0)
    ones = int(np.diff(np.flatnonzero(np.append(0, bits) == 0)).max(initial=1)) - 1
    return max(int(coded.registers["outstanding"].max(initial=0)), ones + 1 - script.UNCOUNTED)
