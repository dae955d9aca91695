# amaranth: UnusedElaboratable=no
"""The stream rules, and the lemma that lets the other proofs leave stalls out."""

from collections.abc import Iterable, Iterator
from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value
from amaranth.lib import wiring

from renorm.fpga.formal.bench import Bench, implies
from renorm.rtl.mq.writer import ByteWriter
from renorm.rtl.output import CarryResolver
from renorm.rtl.skid import SkidBuffer
from renorm.sim.coders import coders

# These move on by themselves while their output waits, and are proved with stalls.
BUFFERS = (SkidBuffer, CarryResolver, ByteWriter)


def moves(stream: Any) -> Value:
    taken: Value = stream.valid & stream.ready
    return taken


def require_held(bench: Bench, name: str, stream: Any) -> None:
    """What is offered stays unchanged until it is taken."""
    payload = Value.cast(stream.payload)
    waited = bench.was(stream.valid & ~stream.ready)
    bench.require(name, stream.valid, payload == bench.past(payload), when=waited)


def is_new(bench: Bench, stream: Any) -> Value:
    """Something is offered that was not a cycle ago."""
    new: Value = stream.valid & ~bench.was(stream.valid & ~stream.ready)
    return new


def require_queue(
    bench: Bench,
    output: Any,
    due: list[tuple[Any, Any]],
    kept: list[tuple[Any, Any]],
    when: Any = 1,
) -> Signal:
    """`output` gives exactly the items that become due, in order. Gives how many are waiting.

    Both lists have (condition, item) pairs, oldest first. `kept` is where the design has them.
    """
    bits, places = len(Value.cast(output.payload)), len(kept) + 1

    def append(queue: Value, length: Value, items: Iterable[Any]) -> tuple[Value, Value]:
        for present, item in items:
            slots = (Mux(present & (length == k), item, 0) for k in range(places))
            queue = bench.let("appended", queue | Cat(Cat(x, Const(0, bits))[:bits] for x in slots))
            length = length + present
        return queue, length

    queue, length = Signal(bits * places), Signal(range(2 * places))
    taken = moves(output)
    next_queue, next_length = append(Mux(taken, queue >> bits, queue), length - taken, due)
    bench.update(queue, next_queue)
    bench.update(length, next_length)

    is_next = Value.cast(output.payload) == queue[:bits]
    bench.require("gives_the_next_item", length != 0, is_next, when=when & output.valid)
    contents, count = append(Const(0, len(queue)), Const(0), kept)
    bench.require("keeps_every_item", queue == contents, length == count, when=when)
    return length


def skid(bench: Bench, *, bits: int) -> None:
    buffer = SkidBuffer(bits)
    bench.place(buffer)
    i, o = buffer.i, buffer.o
    kept = [(o.valid, o.payload), (~i.ready, buffer.spare)]
    waiting = require_queue(bench, o, [(moves(i), i.payload)], kept)
    require_held(bench, "output_is_held", o)
    bench.require("offers_what_it_has", o.valid == (waiting != 0))
    bench.cover("spare_leaves", bench.was(waiting == 2, 2), waiting == 0, o.payload.all())


def _stages(component: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    parts = {name: x for name, x in vars(component).items() if isinstance(x, wiring.Component)}
    parts = {name: part for name, part in parts.items() if "o" in part.signature.members}
    if not parts:
        yield path, component
    for name, part in parts.items():
        yield from _stages(part, f"{path}{name}_")


def core(bench: Bench, *, coder: str, **parameters: Any) -> None:
    design = coders()[coder].core(coders()[coder].params_type(**parameters))
    bench.place(design)
    require_held(bench, "output_is_held", design.o)
    bench.require("error_stays", design.error, when=bench.was(design.error))
    bench.require("no_word_after_error", ~is_new(bench, design.o), when=design.error)

    faults = []
    for name, stage in _stages(design):
        if not isinstance(stage, BUFFERS):
            _require_frozen(bench, name, stage)
            faults += [stage.fault] if "fault" in stage.signature.members else []
    bench.require("fault_raises_error", design.error, when=bench.was(Cat(faults).any(), 2))
    bench.cover("error_rises", design.error)
    bench.cover("word_waits", bench.was(design.o.valid & ~design.o.ready), design.o.ready)
    bench.cover("input_waits", design.i.valid, ~design.i.ready)


def _require_frozen(bench: Bench, name: str, stage: Any) -> None:
    """While its output is not ready, a stage takes nothing and changes nothing."""
    stalled = bench.was(~stage.o.ready)
    # `stepped` is a probe, and `fault` may rise early.
    registers = [x for x in bench.signals(stage, "sync") if x.name not in ("stepped", "fault")]
    state = Cat(*registers, stage.o.valid, stage.o.payload)
    bench.require(f"{name}takes_nothing_in_a_stall", implies(stage.i.ready, stage.o.ready))
    bench.require(f"{name}stands_still", state == bench.past(state), when=stalled)
    if "fault" in stage.signature.members:
        bench.require(f"{name}keeps_its_fault", stage.fault, when=stalled & bench.was(stage.fault))
    owned = {id(register) for register in registers}
    for number, (memory, word) in enumerate(bench.memories.words.items()):
        for port in memory.write_ports if id(word) in owned else ():
            write = Cat(port.addr, port.data)
            repeats = bench.was(port.en) & (write == bench.past(write))
            bench.require(f"{name}repeats_write{number}", repeats, when=stalled & port.en)
