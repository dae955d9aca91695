"""Reading FST and GHW files with pywellen, in a process of its own.

There it can be interrupted, and neither its warnings nor its crashes reach the caller.
"""

import pickle
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from renorm.host.errors import InputError, require
from renorm.host.tools import child
from renorm.sim.check.waves.trace import NOT_BITS, Excerpt, Trace, Variable, spelled

_ONE_BIT_INTEGER = "is an integer, of which GHDL's FST holds one bit: dump as VCD or GHW instead"


class Wellen:
    def __init__(self, path: Path, format: str) -> None:
        require("pywellen", "waves")
        self.path, self.format = path, format
        ((self.tick, declared),) = self._ask([])
        self.variables = {name: _variable(*facts) for name, *facts in declared}

    def read(self, names: Sequence[str]) -> Excerpt:
        excerpt, pieces = Excerpt(), defaultdict(list)
        for name, times, values in self._ask(names) if names else ():
            levels = spelled(values, self.variables[name].width)
            pieces[name].append((np.array(times, np.uint64), levels))
        for name in names:
            excerpt.traces[name] = Trace.of(self.variables[name].width, pieces[name])
        if names:
            excerpt.saw(np.unique(np.concatenate([t.times for t in excerpt.traces.values()])))
        return excerpt

    def _ask(self, names: Sequence[str]) -> Iterator[Any]:
        script = Path(__file__).with_name("wellen_child.py")
        command = [sys.executable, "-P", str(script), str(self.path), *names]
        with child(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            assert process.stdout
            try:
                while isinstance(answer := pickle.load(process.stdout), tuple):
                    yield answer
            except (EOFError, pickle.UnpicklingError):
                answer = "the reader crashed"
        if answer and "not yet implemented" in answer:
            raise InputError(f"{self.path} cannot be read ({answer}): dump as VCD instead")
        if answer:
            raise InputError(f"{self.path} is cut short or corrupt ({answer})")


def _variable(identity: str, width: int, kind: str) -> Variable:
    flaw = None if width else NOT_BITS
    if width == 1 and kind == "Integer":
        flaw = _ONE_BIT_INTEGER
    return Variable((identity,), width, flaw)
