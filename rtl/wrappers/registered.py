"""A register on every port, so that a timing analysis sees every path of a design."""

from typing import Any

from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, ResetSignal, Signal, Value
from amaranth.lib import wiring


class Registered(wiring.Component):
    """`design` with each input, its reset and each output delayed by one cycle.

    For measurement only: the delays break a handshake. A port takes the name of its path, as in
    `i__valid`. Ports named `probe_*` serve verification and are left unconnected.
    """

    def __init__(self, design: wiring.Component) -> None:
        self._design = design
        self._inner: dict[str, Value] = {}
        members = {}
        for path, member, port in design.signature.flatten(design):
            value = Value.cast(port)
            # The `ready` of a stream that is always ready is a constant, not a port.
            if isinstance(value, Signal) and len(value) and not path[0].startswith("probe_"):
                name = "__".join(map(str, path))
                self._inner[name] = value
                members[name] = member.flow(len(value))
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()

        def delayed(value: Value, name: str) -> Signal:
            register = Signal(len(value), name=f"{name}_reg", reset_less=True)
            m.d.sync += register.eq(value)
            return register

        m.domains.inner = inner = ClockDomain(local=True)
        m.d.comb += [inner.clk.eq(ClockSignal()), inner.rst.eq(delayed(ResetSignal(), "rst"))]
        m.submodules.core = DomainRenamer("inner")(self._design)
        for name, value in self._inner.items():
            port = getattr(self, name)
            if self.signature.members[name].flow == wiring.In:
                m.d.comb += value.eq(delayed(port, name))
            else:
                m.d.comb += port.eq(delayed(value, name))
        return m
