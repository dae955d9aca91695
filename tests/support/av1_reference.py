"""AV1 with unbounded integers, and with tables that rise as in the specification's section 8.2.

A message is a list of (cdf, symbol). Nothing here comes from the golden model.
"""

import random
from functools import cache

import numpy as np

SYMBOL, BOOL, FLUSH, INIT, FROZEN = range(5)
ENDINGS = ("carry", "no carry", "flush", "flush carry")


def boundaries(width, cdf):
    """How far below the top of the interval each symbol begins, and the last one ends."""
    scaled = [((width >> 8) * (32768 - c >> 6) >> 1) + 4 * k for k, c in enumerate(cdf[::-1])]
    return [width, *scaled[::-1]]


class Interval:
    def __init__(self):
        self.low, self.width, self.shifts = 0, 32768, 0

    def narrow(self, cdf, symbol):
        upper, lower = boundaries(self.width, cdf)[symbol : symbol + 2]
        shift = 16 - (upper - lower).bit_length()
        self.low = self.low + self.width - upper << shift
        self.width, self.shifts = upper - lower << shift, self.shifts + shift
        return shift

    def codeword(self):
        return f"{(self.low + 16383) >> 14 | 1:0{self.shifts + 1}b}"


def coded(message):
    interval = Interval()
    for cdf, symbol in message:
        interval.narrow(cdf, symbol)
    bits = interval.codeword()
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes((len(bits) + 7) // 8)


def adapt(cdf, count, symbol):
    rate = 3 + (count > 15) + (count > 31) + min(len(cdf).bit_length() - 1, 2)
    moved = [c - (c >> rate) if k < symbol else c + (32768 - c >> rate) for k, c in enumerate(cdf)]
    return moved, count + (count < 32)


def messages_of(params, ops):
    """A message for each segment of either coder's operations."""
    contexts, message = {}, []
    for op, *fields in np.asarray(ops).tolist():
        if op == FLUSH:
            yield message
            message = []
        elif params.NAME == "av1":
            value, fl, fh, nsyms, f = fields
            table = [fl] * value + [fh] * (nsyms - value - 1) if op == SYMBOL else [f]
            message.append(([32768 - entry for entry in (*table, 0)], value))
        else:
            ctx, value, nsyms, *table = fields
            if op == INIT:
                contexts[ctx] = [32768 - entry for entry in table[:nsyms]], value
                continue
            message.append(([32768 - table[0], 32768] if op == BOOL else contexts[ctx][0], value))
            if op == SYMBOL:
                contexts[ctx] = adapt(*contexts[ctx], value)


def reference_bytes(params, ops):
    return b"".join(map(coded, messages_of(params, ops)))


def operations(params, messages):
    """Two-way symbols become booleans, where their probability allows it."""
    rows = []
    for message in messages:
        for cdf, symbol in message:
            table = [32768 - c for c in cdf]
            is_bool = len(cdf) == 2 and table[0] > 0
            if params.NAME == "av1":
                bounds = *[32768, *table][symbol : symbol + 2], len(cdf)
                rows += [
                    (BOOL, symbol, 0, 0, 0, table[0]) if is_bool else (SYMBOL, symbol, *bounds)
                ]
            elif is_bool:
                rows += [(BOOL, 0, symbol, 0, table[0])]
            else:
                rows += [(INIT, 0, 0, len(cdf), *table), (SYMBOL, 0, symbol)]
        rows += [(FLUSH,)]
    return np.array([row + (0,) * (len(params.COLUMNS) - len(row)) for row in rows], np.int32)


def random_cdf(rng, size):
    """Its masses are of every order, and some are 0."""
    cuts = (rng.randint(1, 32768 >> rng.randrange(12)) for _ in range(size - 1))
    return [*sorted(rng.choice((cut, 32769 - cut)) for cut in cuts), 32768]


@cache
def unrecorded_messages():
    """Every symbol of every alphabet, every shift, booleans of any probability, empty segments."""
    rng, messages = random.Random(0), [[], []]
    for size in range(2, 17):
        messages += [[(random_cdf(rng, size), symbol) for symbol in range(size)], []]
    chances = [1, 63, 64, 32767, *range(97, 32768, 257)]
    messages.append([([32768 - f, 32768], value) for f in chances for value in (0, 1)])
    for size in range(2, 17):  # at the first range, these have the widths 60, 56, ... 4
        messages.append([([1] * (size - 1) + [32768], 0), (random_cdf(rng, 3), 1)])
    return messages


@cache
def run_message(bits, ending):
    """Its lower end is 0 and at least `bits` ones, until the ending."""
    rng, interval, message = random.Random(bits), Interval(), []

    def gap():
        return (16384 << interval.shifts) - interval.low

    while True:
        if interval.shifts > bits + 1:
            last = {"carry": [([32767, 32768], 1)], "no carry": [([1, 32768], 0)]}.get(ending, [])
            if (
                16384 > gap() > 16
                if ending == "flush carry"
                else 16384 < gap() < interval.width - 4
            ):
                return message + last
        cdf = [*sorted(rng.randint(1, 32768) for _ in range(15)), 32768]
        starts = [interval.width - each for each in boundaries(interval.width, cdf)]
        if (point := gap()) not in starts:
            message.append((cdf, sum(start < point for start in starts) - 1))
            interval.narrow(*message[-1])
