"""The AV1 encoder that is given its probabilities, and the steps that `av1_cdf` shares."""

from renorm.golden.bulk import bits
from renorm.golden.bulk.jit import Longs, Matrix, MutableBytes, Traces, Vector, helper, kernel
from renorm.golden.bulk.machine import bit_length, likely, pick, unsigned
from renorm.golden.bulk.state import BLOCK, advance, record
from renorm.golden.coders import av1
from renorm.golden.coders.av1 import MAX_SYMBOLS, WHOLE, Av1Encoder, Av1Op

STATE = (*bits.WRITER_STATE, "width", "low", "upper", "lower")
_SYMBOL, _BOOL, _FLUSH = map(int, Av1Op)
edge = helper(av1.edge)


@helper
def narrow(
    writer: bits.Writer, out: MutableBytes, width: int, low: int, upper: int, lower: int
) -> tuple[bool, bits.Writer, int, int]:
    """As `bits.shift_in`, with the new range and low register."""
    total, shift = low + width - upper, 16 - bit_length(upper - lower)
    fits, writer = bits.shift_in(writer, out, total << shift >> 16, shift, False)
    return fits, writer, upper - lower << shift, total << shift & 0xFFFF


@helper
def flush(writer: bits.Writer, out: MutableBytes, low: int) -> tuple[bits.Writer, int]:
    writer, end = bits.end_segment(writer, out, (low + 0x3FFF) >> 14 | 1, 2, 0)
    return bits.Writer(0, -1, 0, writer.size), end  # the next bit is dropped


def encode(encoder: Av1Encoder, ops: Matrix, chosen: Vector, traced: Traces) -> int:
    return advance(_encode, encoder, STATE, chosen, traced, ops[:BLOCK])


@kernel
def _encode(
    state: Longs,
    chosen: Vector | None,
    traced: Traces,
    out: MutableBytes,
    ends: Longs,
    origin: int,
    ops: Matrix,
) -> tuple[int, int, int]:
    writer, width, low = bits.open_writer(state, out), state[3], state[4]
    done = segments = 0
    for k in range(len(ops)):
        op, value = ops[k, 0], unsigned(ops[k, 1])
        if likely(op != _FLUSH):
            if op == _SYMBOL:
                fl, fh, nsyms = unsigned(ops[k, 2]), unsigned(ops[k, 3]), unsigned(ops[k, 4])
            elif op == _BOOL and 0 < ops[k, 5] < WHOLE:
                f = unsigned(ops[k, 5])
                fl, fh, nsyms = pick(value == 0, WHOLE, f), pick(value == 0, f, 0), 2
            else:
                break
            if not likely(  # `check_bounds`, without a branch on the data
                (nsyms >= 2)
                & (nsyms <= MAX_SYMBOLS)
                & (value < nsyms)
                & (fh <= min(fl, WHOLE - 1))
                & (fl <= WHOLE)
                & ((fl == WHOLE) == (value == 0))
                & ((value < nsyms - 1) | (fh == 0))
            ):
                break
            upper = pick(value == 0, width, edge(width, fl, nsyms - value))
            lower = edge(width, fh, nsyms - 1 - value)
            fits, writer, next_width, next_low = narrow(writer, out, width, low, upper, lower)
            if not fits:
                break
            width, low = next_width, next_low
        elif writer.run <= bits.SHORT_RUN:
            writer, end = flush(writer, out, low)
            ends[segments] = origin + end
            segments += 1
            width, low, upper, lower = WHOLE, 0, 0, 0
        else:
            break
        state[5], state[6] = upper, lower
        if chosen is not None:
            position = origin + bits.settled(writer)
            record(traced, chosen, k, (upper, lower, width, low, writer.run, position))
        done += 1
    state[3], state[4] = width, low
    return done, bits.close_writer(writer, out, state), segments
