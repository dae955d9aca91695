"""The U/V coder with its lower end as one unbounded integer: no carries, no outstanding bits.

A message is a list of (p, c).
"""

import itertools
import random
from fractions import Fraction
from math import ceil, floor

TERMINATIONS = ("textbook", "shortest", "prefix-free")
ENDINGS = ("carry", "no carry", "flush")

MISSISSIPPI = [{"M": (1, 0), "I": (6, 1), "S": (6, 7), "P": (3, 13)}[s] for s in "MISSISSIPPI"]
MISSISSIPPI_CODEWORDS = {
    "textbook": "000001000111001010001",
    "shortest": "000001000111001010010",
    "prefix-free": "0000010001110010100011",
}


class Interval:
    """From `low` to `low + (width << V)`, in units of 2^-(z + V)."""

    def __init__(self, U, V):
        self.U, self.V = U, V
        self.low, self.width, self.z = 0, 2**U - 1, U

    def narrow(self, p, c):
        self.low += self.width * c
        product = self.width * p
        while product < 2 ** (self.U + self.V - 1):
            product, self.low, self.z = 2 * product, 2 * self.low, self.z + 1
        self.width = product >> self.V

    def codeword(self, termination):
        length = self.z - self.U + (2 if termination == "prefix-free" else 1)
        exact = Fraction(self.low, 2 ** (self.z + self.V - length))
        return f"{floor(exact) if termination == 'textbook' else ceil(exact):0{length}b}"


def codeword(params, message):
    interval = Interval(params.U, params.V)
    for p, c in message:
        interval.narrow(p, c)
    return interval.codeword(params.termination)


def registers(params, message):
    """A and B after each symbol."""
    interval = Interval(params.U, params.V)
    for p, c in message:
        interval.narrow(p, c)
        yield interval.width, interval.low % 2 ** (params.U + params.V)


def padded(bits, padding):
    bits += padding * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8)


def reference_bytes(params, messages):
    padding = "1" if params.termination == "textbook" else "0"
    return b"".join(padded(codeword(params, message), padding) for message in messages)


def operations(messages):
    """Each message as a segment."""
    return [op for message in messages for op in [*((0, p, c) for p, c in message), (1, 0, 0)]]


def every_message(V, longest):
    symbols = [(p, c) for p in range(1, 2**V) for c in range(2**V - p + 1)]
    return [m for n in range(longest + 1) for m in itertools.product(symbols, repeat=n)]


def random_messages(V, seed, lengths):
    """Masses of every magnitude, often at the very bottom or top of the interval."""
    rng = random.Random(seed)

    def symbol():
        bits = rng.randint(1, V)
        p = rng.choice([2 ** (bits - 1), 2**bits - 1, rng.randint(1, 2**bits - 1)])
        return p, rng.choice([0, 2**V - p, rng.randint(0, 2**V - p), rng.randint(0, 2**V - p)])

    return [[symbol() for _ in range(length)] for length in lengths]


def run_message(U, V, bits, ending, seed=0):
    """A message that straddles 1/2 for `bits` bits, and then falls above it, below it, or ends."""
    rng = random.Random(seed)
    interval, message = Interval(U, V), []
    distance = 2 ** (U + V - 1)  # from the lower end up to 1/2
    while interval.z - U < bits:
        p = rng.randint(1, min(2**V - 1, 16))
        c = distance // interval.width - p // 2
        inside = distance - interval.width * c
        # Keeping to the middle leaves room for either ending.
        if 0 <= c <= 2**V - p and interval.width * p < 4 * inside < 3 * interval.width * p:
            z = interval.z
            interval.narrow(p, c)
            distance = inside << interval.z - z
            message.append((p, c))
    return message + {"carry": [(1, 2**V - 1)], "no carry": [(1, 0)], "flush": []}[ending]
