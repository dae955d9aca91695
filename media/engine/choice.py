"""Choosing between plain Python and compiled code."""

from renorm.golden import bulk
from renorm.media.engine.machine import Machine, Syntax

BINS_PER_BYTE = 10
WORTH_COMPILING = 2_000_000  # bins: below this, plain Python is done sooner than the compiler


class Machines:
    """Gives plain Python for a short job, and compiled code once that repays its cost."""

    def __init__(self, syntax: Syntax, expected_bytes: int) -> None:
        self._syntax = syntax
        self._expected = BINS_PER_BYTE * expected_bytes
        self._asked = 0
        self._machine: Machine | None = None
        self._tried: set[bool] = set()

    def next(self, coded_bytes: int) -> Machine:
        """The machine for so many more bytes. It need not have the state of the last one."""
        self._asked += BINS_PER_BYTE * coded_bytes
        size = max(self._asked, self._expected)
        bulk.expect(size)
        if type(self._machine) in (Machine, type(None)) and bulk.wanted(size >= bulk.WORTH_LOADING):
            may_build = bulk.wanted(size >= WORTH_COMPILING)
            if may_build not in self._tried:
                from renorm.media.engine.compiled import compiled_machine

                self._tried.add(may_build)
                self._machine = compiled_machine(self._syntax, may_build) or self._machine
        self._machine = self._machine or Machine(self._syntax)
        return self._machine
