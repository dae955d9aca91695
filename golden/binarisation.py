"""Binarisations: prefix codes that turn a whole number into bins, and bins back into the number."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers

MAX_BINS = 1 << 24  # in one unary run
MAX_VALUE = (1 << 64) - 1


class Binarisation(ABC):
    """Bins are strings of 0 and 1. They are read back from any iterator of bits or digits."""

    @abstractmethod
    def bins(self, value: int) -> str:
        """The bins of one value."""

    @abstractmethod
    def read(self, bins: Iterator[int]) -> int:
        """Take the bins of one value from `bins`, and no more."""

    def encode(self, values: Iterable[int]) -> str:
        return "".join(self.bins(int(value)) for value in values)

    def decode(self, bins: Iterable[int | str], count: int) -> list[int]:
        source = bits_of(bins)
        return [self.read(source) for _ in range(count)]


def bits_of(bins: Iterable[int | str]) -> Iterator[int]:
    for bit in bins:
        if bit not in (0, 1, "0", "1"):
            raise InputError(f"a bit must be 0 or 1, not {bit!r}")
        yield int(bit)


def digits(value: int, count: int) -> str:
    """`value` in `count` binary digits, which may be none."""
    return format(value, f"0{count}b") if count else ""


def read_digits(bins: Iterator[int], count: int) -> int:
    value = 0
    for _ in range(count):
        bit = next(bins, None)
        if bit is None:
            raise InputError("the bits end in the middle of a codeword")
        value = value << 1 | int(bit)
    return value


def _run(length: int, stop: int, stopped: bool = True) -> str:
    return str(1 - stop) * length + (str(stop) if stopped else "")


def _read_run(bins: Iterator[int], stop: int, longest: int) -> int:
    length = 0
    while length < longest and read_digits(bins, 1) != stop:
        length += 1
    return length


def _checked(value: int, largest: int) -> int:
    check_range("the value", value, 0, largest)
    return int(value)  # numpy's integers would wrap


def _decoded(value: int, largest: int) -> int:
    if value > largest:
        raise InputError(f"the bits are no codeword: they stand for a value above {largest}")
    return value


@plain_integers
@dataclass(frozen=True)
class FixedLength(Binarisation):
    """The value in `bits` digits: the most significant first as in HEVC, or with `lsb_first` the
    least significant as in H.264.
    """

    bits: int
    lsb_first: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        check_range("bits", self.bits, 0, 64)

    def bins(self, value: int) -> str:
        value = _checked(value, (1 << self.bits) - 1)
        return digits(value, self.bits)[:: -1 if self.lsb_first else 1]

    def read(self, bins: Iterator[int]) -> int:
        if self.lsb_first:
            return sum(read_digits(bins, 1) << place for place in range(self.bits))
        return read_digits(bins, self.bits)


@dataclass(frozen=True, kw_only=True)
class _Runs(Binarisation):
    """A run ends in the bin `stop`: 1 in the textbooks (001), 0 in H.264 and HEVC's CABAC (110)."""

    stop: int = 1

    def __post_init__(self) -> None:
        check_range("stop", self.stop, 0, 1)


@plain_integers
@dataclass(frozen=True)
class Unary(_Runs):
    """1, 01, 001, ..."""

    def bins(self, value: int) -> str:
        value = _checked(value, MAX_BINS)
        return _run(value, self.stop)

    def read(self, bins: Iterator[int]) -> int:
        return _decoded(_read_run(bins, self.stop, MAX_BINS + 1), MAX_BINS)


@plain_integers
@dataclass(frozen=True)
class TruncatedUnary(_Runs):
    """Unary, but the run of the `largest` value needs no stop."""

    largest: int

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("largest", self.largest, 0, MAX_BINS)

    def bins(self, value: int) -> str:
        value = _checked(value, self.largest)
        return _run(value, self.stop, value < self.largest)

    def read(self, bins: Iterator[int]) -> int:
        return _read_run(bins, self.stop, self.largest)


@plain_integers
@dataclass(frozen=True)
class TruncatedRice(_Runs):
    """`value >> k` in truncated unary, then the low `k` bits; none follow the `largest` value.

    `largest` and `k` are HEVC's cMax and cRiceParam. Only a multiple of 2^k gives a prefix code.
    """

    largest: int
    k: int

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("k", self.k, 0, 32)
        check_range("largest", self.largest, 0, MAX_BINS << self.k)
        if self.largest % (1 << self.k):
            raise InputError(f"largest must be a multiple of 2^k = {1 << self.k}")

    def bins(self, value: int) -> str:
        value = _checked(value, self.largest)
        if value == self.largest:
            return _run(value >> self.k, self.stop, stopped=False)
        return _run(value >> self.k, self.stop) + digits(value % (1 << self.k), self.k)

    def read(self, bins: Iterator[int]) -> int:
        high = _read_run(bins, self.stop, self.largest >> self.k) << self.k
        return high if high == self.largest else high + read_digits(bins, self.k)


@plain_integers
@dataclass(frozen=True)
class ExpGolomb(_Runs):
    """A run that counts the digits of `value + 2^k` past k + 1, then those digits but the first."""

    k: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("k", self.k, 0, 32)

    def bins(self, value: int) -> str:
        value = _checked(value, MAX_VALUE)
        suffix = format(value + (1 << self.k), "b")[1:]
        return _run(len(suffix) - self.k, self.stop) + suffix

    def read(self, bins: Iterator[int]) -> int:
        count = _read_run(bins, self.stop, 65) + self.k
        return _decoded((1 << count) + read_digits(bins, count) - (1 << self.k), MAX_VALUE)


class PrefixCode(Binarisation):
    """Any prefix code. Value s has `codewords[s]`, or None if it never occurs.

    `tree[node][bin]` is the next node, `~value` at a leaf, or 0 (the root) where no codeword goes.
    """

    def __init__(self, codewords: Iterable[str | None]) -> None:
        self.codewords = tuple(codewords)
        used = sorted((word, s) for s, word in enumerate(self.codewords) if word is not None)
        for (word, _), (following, _) in pairwise(used):
            if following.startswith(word):
                raise InputError(f"not a prefix code: {word!r} begins {following!r}")
        self.tree = [[0, 0]]
        for word, value in used:
            self._add(list(bits_of(word)), value)
        self._only = used[0][1] if used and not used[0][0] else None  # an empty codeword

    def _add(self, bits: list[int], value: int) -> None:
        node = 0
        for bit in bits[:-1]:
            if not self.tree[node][bit]:
                self.tree[node][bit] = len(self.tree)
                self.tree.append([0, 0])
            node = self.tree[node][bit]
        if bits:
            self.tree[node][bits[-1]] = ~value

    @property
    def lengths(self) -> list[int]:
        """The length of each codeword, and 0 where there is none."""
        return [len(word or "") for word in self.codewords]

    def bins(self, value: int) -> str:
        check_range("the symbol", value, 0, len(self.codewords) - 1)
        word = self.codewords[value]
        if word is None:
            raise InputError(f"symbol {value} has no codeword: its probability is 0")
        return word

    def read(self, bins: Iterator[int]) -> int:
        if self._only is not None:
            return self._only
        node = 0
        while (node := self.tree[node][read_digits(bins, 1)]) > 0:
            pass
        if not node:
            raise InputError("the bits are no codeword")
        return ~node
