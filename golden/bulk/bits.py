"""`CarryWriter` and `BitReader` in 64-bit words."""

from typing import NamedTuple

from renorm.golden.bulk.jit import Bytes, Longs, MutableBytes, helper
from renorm.golden.bulk.machine import likely, load_word, pick, store_word, trailing_ones

# The attributes that begin the state of an encoder with a `CarryWriter`.
WRITER_STATE = ("output.partial", "output.fill", "output.outstanding")
SHORT_RUN = 31  # with 7 settled bits before it and 24 new ones after it, it still fits a word


class Writer(NamedTuple):
    """`size` bytes of `out` are written. `held` bits follow, the last `run` of them outstanding.

    They are the low bits of `pending`, where a carry is a plain addition. A run longer than
    `SHORT_RUN` is only counted, and the settled bits before it wait in `out[size]`.
    """

    pending: int
    held: int
    run: int
    size: int


@helper
def open_writer(state: Longs, out: MutableBytes) -> Writer:
    partial, fill, run = state[0], state[1], state[2]
    out[0] = partial << (8 - fill)
    pending = 0 if run > SHORT_RUN else partial << run | ((1 << run) - 1) >> 1
    return Writer(pending, fill + run, run, 0)


@helper
def close_writer(writer: Writer, out: MutableBytes, state: Longs) -> int:
    """Put the plain writer's state back, and give the number of bytes in `out`."""
    if writer.run <= SHORT_RUN:
        writer = _trimmed(writer)
        writer = _spill(writer, out, _unwritten(writer))
    fill = writer.held - writer.run
    state[0], state[1], state[2] = out[writer.size] >> (8 - fill), fill, writer.run
    return writer.size


@helper
def settled(writer: Writer) -> int:
    return 8 * writer.size + _unwritten(writer)


@helper
def shift_in(
    writer: Writer, out: MutableBytes, value: int, count: int, cabac: bool
) -> tuple[bool, Writer]:
    """False if this would end a long run, for whose bits `out` has no room.

    In `cabac` a carry settles the whole run, and steps are too short to write after each, or
    even to find the run after each: until `exact` is called, `run` may be too long.
    """
    pending, held, run, size = writer
    if not likely(run <= SHORT_RUN):
        if value != (1 << count) - 1:
            return False, writer
        return True, Writer(pending, held + count, run + count, size)
    if cabac:
        run = pick(value >> count != 0, 0, run)
    writer = Writer((pending << count) + value, held + count, run + count, size)
    if cabac and likely(writer.held < SHORT_RUN):
        return True, writer
    writer = _trimmed(writer)
    return True, _spill(writer, out, _unwritten(writer))


@helper
def exact(writer: Writer) -> Writer:
    """The same writer, with a `run` that is no longer only an upper bound."""
    return writer if writer.run > SHORT_RUN else _trimmed(writer)


@helper
def _trimmed(writer: Writer) -> Writer:
    """Of the last `run` bits, keep the last 0 and the 1s after it outstanding."""
    pending, held, run, size = writer
    ones = trailing_ones(pending)
    return Writer(pending, held, pick(ones < run, ones + 1, 0), size)


@helper
def end_segment(
    writer: Writer, out: MutableBytes, value: int, count: int, padding_bit: int
) -> tuple[Writer, int]:
    """Add a codeword's last bits to a short run, and pad. Also gives where the codeword ends."""
    pending, held = (writer.pending << count) + value, writer.held + count
    missing = -held & 7
    pending = pending << missing | padding_bit * ((1 << missing) - 1)
    padded = Writer(pending, held + missing, 0, writer.size)
    return _spill(padded, out, padded.held), 8 * writer.size + held


@helper
def _unwritten(writer: Writer) -> int:
    return max(writer.held - writer.run, 0)  # a hidden zero may be outstanding, but is not held


@helper
def _spill(writer: Writer, out: MutableBytes, unwritten: int) -> Writer:
    pending, held, run, size = writer
    store_word(out, size, pending << (-held & 63))
    return Writer(pending, held - (unwritten & ~7), run, size + (unwritten >> 3))


@helper
def peek(data: Bytes, position: int, count: int, padding_bit: int) -> int:
    """Up to 31 bits from bit `position` on, as `BitReader.read` gives them."""
    first = position >> 3
    if likely(first + 8 <= len(data)):
        word = load_word(data, first)
    else:
        word = 0
        for index in range(first, first + 8):
            word = word << 8 | (data[index] if index < len(data) else 0xFF * padding_bit)
    # Only the last two shifts wait for `count`.
    return (word << (position & 7) >> 32 & 0xFFFF_FFFF) << count >> 32
