"""The registers and tables that the stages are built from."""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Module, Mux, ShapeLike, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.rtl.lanes.table import Table


def select(choices: Iterable[tuple[Any, Any]]) -> Value:
    """The value whose condition holds, of (condition, value) pairs. At most one may hold."""
    return reduce(or_, (Mux(chosen, value, 0) for chosen, value in choices))


def wire(m: Module, name: str, value: Any) -> Any:
    """A named signal. Amaranth writes an unnamed expression out again at every use."""
    signal = Signal(value.shape(), name=name)
    m.d.comb += signal.eq(value)
    return signal


class Stage(wiring.Component):
    """A stretch of pipeline, all of which moves on while `i.ready` is high."""

    def __init__(self, given: ShapeLike, result: ShapeLike, **members: wiring.Member) -> None:
        ports = {"i": In(stream.Signature(given)), "o": Out(stream.Signature(result))}
        self.tables: dict[str, Table] = {}
        super().__init__(ports | members)

    def register(self, m: Module, name: str, value: Any, init: Any = None) -> Any:
        """`value`, one move later. It is reset only if it has an `init`."""
        signal = Signal(value.shape(), name=name, init=init, reset_less=init is None)
        with m.If(self.i.ready):
            m.d.sync += signal.eq(value)
        return signal

    def history(self, m: Module, name: str, value: Any, cycles: int, init: Any = None) -> list:
        """`value` as it was 0, 1, ... `cycles` moves ago."""
        ages = [value]
        for age in range(1, cycles + 1):
            ages.append(self.register(m, f"{name}_{age}", ages[-1], init))
        return ages

    def look_up(self, m: Module, name: str, shape: Any, rows: Sequence[Any], index: Any) -> Any:
        """`rows[index]`, one move later."""
        m.submodules[name] = self.tables[name] = table = Table(shape, rows)
        m.d.comb += [table.index.eq(index), table.en.eq(self.i.ready)]
        return table.data
