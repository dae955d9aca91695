"""One core in each simulator that can take it."""

import logging

from renorm.host.errors import InputError, RenormError, ToolError
from renorm.sim.bench.choose import verilator_works
from renorm.sim.check.ports.description import Description
from renorm.sim.check.rig.elaborate import is_vhdl
from renorm.sim.check.rig.rig import BENCHES, Rig

log = logging.getLogger(__name__)


class Simulators:
    """`first` is the one that was asked for, or the fastest. `reference` knows X."""

    def __init__(self, description: Description, sim: str) -> None:
        if sim not in ("auto", *BENCHES):
            raise InputError(f"a core needs one of the simulators {', '.join(BENCHES)}, not {sim}")
        self.description = description
        self.reference = "ghdl" if is_vhdl(description) else "icarus"
        self.refusal = ""  # of the latest that could not build the core
        self.first = Rig(description, sim) if sim != "auto" else self._fastest()
        self._others: dict[str, Rig | None] = {self.first.simulator: self.first}
        if description.probes and not self.first.description.probes:
            log.warning("[probes] are left out: signals inside VHDL cannot be reached")
        if tied := self.first.inputs.bus.tied:
            log.warning("tied to 0: %s. [constants] sets other values", ", ".join(tied))

    def _fastest(self) -> Rig:
        if not verilator_works():
            return Rig(self.description, self.reference)
        try:
            return Rig(self.description, "verilator")
        except ToolError as refusal:
            try:
                rig = Rig(self.description, self.reference)
            except ToolError:
                raise refusal from None
            log.info("using %s, because %s", self.reference, refusal)
            return rig

    def other(self, rig: Rig) -> Rig | None:
        """The same core in a second simulator, if there is one."""
        name = "verilator" if rig.simulator == self.reference else self.reference
        if name not in self._others:
            try:
                self._others[name] = Rig(self.description, name)
            except RenormError as refusal:
                self._others[name], self.refusal = None, " ".join(str(refusal).splitlines()[:2])
        if found := self._others[name]:
            found.patience, found.inputs.loading = rig.patience, rig.inputs.loading
        return found
