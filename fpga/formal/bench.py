# amaranth: UnusedElaboratable=no
"""A component with free inputs, and the properties around it.

The clock and the reset are the bench's only ports, so a reset may come in any cycle. It resets
the bench's own registers with the design's.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from amaranth import Cat, Const, Instance, Module, Mux, ResetSignal, Signal, Value
from amaranth.asserts import AnyConst, AnySeq
from amaranth.back import rtlil
from amaranth.hdl import Fragment
from amaranth.lib import wiring

from renorm.fpga.formal.memories import MemoryModels

TOP = "bench"
FIRST_RESET = "first_reset"


def implies(condition: Any, consequence: Any) -> Value:
    return ~Value.cast(condition).bool() | Value.cast(consequence).bool()


def entry(table: Sequence[Any], index: Value) -> Value:
    """`table[index]`. Past the end it is some other entry."""
    if len(table) == 1:
        return Value.cast(table[0])
    bit = (len(table) - 1).bit_length() - 1
    return Mux(index[bit], entry(table[1 << bit :], index), entry(table[: 1 << bit], index))


def leading_zeros(value: Value) -> Value:
    zeros: Value = Const(len(value))
    for bit in range(len(value)):
        zeros = Mux(value[bit], len(value) - 1 - bit, zeros)
    return zeros


class _Gap(wiring.Component):
    """The ports of a stage, with nothing behind them."""

    def elaborate(self, platform: object) -> Module:
        return Module()


class Bench:
    """Collects a design, its specification and the properties that tie them together."""

    def __init__(self) -> None:
        self.m = Module()
        self.memories = MemoryModels()
        self.assertions: list[str] = []
        self.covers: list[str] = []

    def place(self, design: wiring.Component, *, without: Sequence[str] = ()) -> None:
        """Elaborate `design`. Its inputs are free, as are the outputs of the stages left out."""
        self._set_free(design, wiring.In)
        for name in without:
            stage = getattr(design, name)
            Fragment.get(stage, None)  # or Amaranth would warn that it is unused
            gap = _Gap(stage.signature)
            setattr(design, name, gap)
            self._set_free(gap, wiring.Out)
        self.m.submodules.design = self._design = Fragment.get(design, self.memories)

    def _set_free(self, component: wiring.Component, flow: wiring.Flow) -> None:
        for _, member, port in component.signature.flatten(component):
            if member.flow == flow:
                self.tie(port, AnySeq(len(Value.cast(port))))

    def tie(self, port: Any, value: Any) -> None:
        self.m.d.comb += Value.cast(port).eq(value)

    def signals(self, component: object, domain: str) -> Iterator[Signal]:
        """All that a part of the design drives in a domain, at any depth."""
        part = next(each for each in _tree(self._design) if component in (each.origins or ()))
        for fragment in _tree(part):
            if statements := fragment.statements.get(domain):
                yield from statements._lhs_signals()

    def inside(self, component: object, name: str) -> Signal:
        """The one signal of that name in a part of the design."""
        every = [*self.signals(component, "sync"), *self.signals(component, "comb")]
        found = [signal for signal in every if signal.name == name]
        if len(found) != 1:
            raise LookupError(f"{type(component).__name__} has {len(found)} signals named {name}")
        return found[0]

    def let(self, name: str, value: Any, shape: Any = None) -> Any:
        """`value` under a name, which waveforms show."""
        signal = Signal(value.shape() if shape is None else shape, name=name)
        self.tie(signal, value)
        return signal

    def free(self, name: str, bits: int) -> Any:
        """Any value in each cycle."""
        return self.let(name, AnySeq(bits))

    def fixed(self, name: str, bits: int) -> Any:
        """Any value, the same in all cycles."""
        return self.let(name, AnyConst(bits))

    def update(self, register: Any, value: Any, when: Any = 1) -> None:
        with self.m.If(when):
            self.m.d.sync += Value.cast(register).eq(value)

    def past(self, value: Any, cycles: int = 1, init: int | None = None) -> Any:
        """`value` some cycles ago. It is reset only if it has an `init`."""
        for _ in range(cycles):
            older = Signal(value.shape(), name="past", init=init, reset_less=init is None)
            self.update(older, value)
            value = older
        return value

    def was(self, condition: Any, cycles: int = 1) -> Any:
        """`condition` held some cycles ago, and there has been no reset since."""
        return self.past(Value.cast(condition).bool(), cycles, init=0)

    def has_been(self, name: str, condition: Any) -> Signal:
        """`condition` held in some earlier cycle since the last reset."""
        seen = Signal(name=name)
        self.update(seen, 1, when=condition)
        return seen

    def require(self, name: str, *conditions: Any, when: Any = 1) -> None:
        self.assertions.append(name)
        self._cell("assert", name, implies(when, _all(conditions)))

    def assume(self, name: str, *conditions: Any, when: Any = 1) -> None:
        self._cell("assume", name, implies(when, _all(conditions)))

    def cover(self, name: str, *conditions: Any) -> None:
        self.covers.append(name)
        self._cell("cover", name, _all(conditions))

    def _cell(self, kind: str, name: str, condition: Value) -> None:
        holds = self.let(f"{kind}_{name}_holds", condition)
        self.m.submodules[f"{kind}_{name}"] = Instance(f"${kind}", i_A=holds, i_EN=Const(1))

    def start_in_reset(self, cycles: int) -> None:
        """Makes the base case of an induction trivial: its step covers all that follows a reset."""
        age = Signal(range(cycles + 1), reset_less=True)
        self.update(age, age + 1, when=age < cycles)
        self.assume(FIRST_RESET, ResetSignal(), when=age < cycles)

    def rtlil(self) -> str:
        text: str = rtlil.convert(self.m, name=TOP, ports=[], emit_src=False)
        # Amaranth's own assertions have no names, and it escapes the type of an instance.
        return text.replace("cell \\$", "cell $")


def _all(conditions: Sequence[Any]) -> Value:
    return Cat(Value.cast(condition).bool() for condition in conditions).all()


def _tree(fragment: Any) -> Iterator[Any]:
    yield fragment
    for child, *_ in fragment.subfragments:
        yield from _tree(child)
