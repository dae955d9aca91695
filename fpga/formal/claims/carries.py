"""The rules for what leaves a low register, which one proof shows and the next assumes."""

from collections.abc import Callable
from typing import Any

from amaranth import Cat, Const, Mux, Signal, Value

from renorm.fpga.formal.bench import Bench

Check = Callable[..., None]  # `Bench.require` or `Bench.assume`


def value_of(item: Any) -> Value:
    """An item's bits as a number, under its carry."""
    return Cat(item.bits, item.carry) << item.count >> len(item.bits)


def _carry_rule(bench: Bench, check: Check, name: str, stream: Any, has_zero: Value) -> Signal:
    """A carry needs a 0 to stop at, and one that came after the last carry.

    So at most one carry crosses any point of a segment, and none crosses its start.
    """
    item, room = stream.payload, Signal(name=f"{name}_room")
    after = (room & ~item.carry | has_zero) & ~item.last
    bench.update(room, after, when=stream.valid & stream.ready)
    check(f"{name}_carry_has_room", room, when=stream.valid & item.carry)
    return room


def item_rules(bench: Bench, check: Check, stream: Any) -> tuple[Signal, Signal]:
    """For `bits_layout`. Gives whether a carry may come, and whether the segment has a bit."""
    item, started = stream.payload, Signal()
    unused = Const((1 << len(item.bits)) - 1) >> item.count
    room = _carry_rule(bench, check, "item", stream, ~(item.bits | unused).all())
    has_bits = started | (item.count != 0)
    bench.update(started, has_bits & ~item.last, when=stream.valid & stream.ready)
    in_form = (item.count <= len(item.bits)) & Mux(item.last, has_bits, 1)
    check("item_is_well_formed", in_form, when=stream.valid)
    return room, started


def word_rules(bench: Bench, check: Check, stream: Any) -> Signal:
    """For `packed_layout`. Gives whether a carry may come."""
    word = stream.payload
    check("word_is_full", word.count == len(word.bits) // 8, when=stream.valid & ~word.last)
    return _carry_rule(bench, check, "word", stream, ~word.bits.all())


def require_items(
    bench: Bench, stream: Any, valid: Any, leaving: Any, count: Any, last: Any
) -> None:
    """`stream` has the `count` bits and the carry that make the number `leaving`."""
    item = stream.payload
    bench.require("one_item_for_each_step", stream.valid == valid)
    same = (value_of(item) == leaving, item.count == count, item.last == last)
    bench.require("bits_that_leave", *same, when=valid)
