"""`CarryWriter` and `BitReader` in 64-bit words."""

from typing import NamedTuple

from renorm.golden.bulk.jit import Bytes, Longs, MutableBytes, helper
from renorm.golden.bulk.machine import load_word, pick, store_word, trailing_ones

# The attributes that begin the state of an encoder with a `CarryWriter`.
WRITER_STATE = ("output.partial", "output.fill", "output.outstanding")
SHORT_RUN = 31  # with 7 settled bits before it and 24 new ones after it, it still fits a word


class Writer(NamedTuple):
    """`size` bytes are written. `held` bits follow, the last `run` of them outstanding.

    They are the low bits of `pending`, where a carry is a plain addition. A run longer than
    `SHORT_RUN` is left out of `pending`, and only counted.
    """

    pending: int
    held: int
    run: int
    size: int


@helper
def open_writer(state: Longs) -> Writer:
    partial, fill, run = state[0], state[1], state[2]
    pending = partial if run > SHORT_RUN else partial << run | ((1 << run) - 1) >> 1
    return Writer(pending, fill + run, run, 0)


@helper
def close_writer(writer: Writer, out: MutableBytes, state: Longs) -> int:
    """Put the plain writer's state back, and give the number of bytes in `out`."""
    pending, held, run, size = writer
    if run <= SHORT_RUN:
        pending, held, run, size = _spill(pending, held, run, size, out)
        pending >>= run
    state[0], state[1], state[2] = pending & ((1 << max(held - run, 0)) - 1), held - run, run
    return size


@helper
def settled(writer: Writer) -> int:
    return 8 * writer.size + max(writer.held - writer.run, 0)


@helper
def ends_long_run(writer: Writer, value: int, count: int) -> bool:
    """Whether `shift_in` would release more bits than a kernel has room for."""
    return writer.run > SHORT_RUN and value != (1 << count) - 1


@helper
def shift_in(writer: Writer, out: MutableBytes, value: int, count: int, batch: int) -> Writer:
    """Bytes are written once `batch` bits are held, which is at most `SHORT_RUN` + 1."""
    pending, held, run, size = writer
    held += count
    if run > SHORT_RUN:
        return Writer(pending, held, run + count, size)
    pending = (pending << count) + value
    ones = trailing_ones(pending)
    run = pick(ones < run + count, ones + 1, 0)
    if held >= batch:
        pending, held, run, size = _spill(pending, held, run, size, out)
        if run > SHORT_RUN:
            pending >>= run
    return Writer(pending, held, run, size)


@helper
def end_segment(
    writer: Writer, out: MutableBytes, value: int, count: int, padding_bit: int
) -> tuple[Writer, int]:
    """Add a codeword's last bits to a short run, and pad. Also gives where the codeword ends."""
    pending, held = (writer.pending << count) + value, writer.held + count
    missing = -held & 7
    pending = pending << missing | padding_bit * ((1 << missing) - 1)
    return _spill(pending, held + missing, 0, writer.size, out), 8 * writer.size + held


@helper
def _spill(pending: int, held: int, run: int, size: int, out: MutableBytes) -> Writer:
    store_word(out, size, pending << (-held & 63))
    whole = max(held - run, 0) >> 3  # CABAC's hidden zero makes the difference -1
    return Writer(pending, held - 8 * whole, run, size + whole)


@helper
def peek(data: Bytes, position: int, count: int, padding_bit: int) -> int:
    """Up to 32 bits from bit `position` on, as `BitReader.read` gives them."""
    first = position >> 3
    if first + 8 <= len(data):
        word = load_word(data, first)
    else:
        word = 0
        for index in range(first, first + 8):
            word = word << 8 | (data[index] if index < len(data) else 0xFF * padding_bit)
    return word >> (63 - (position & 7) - count) >> 1 & ((1 << count) - 1)
