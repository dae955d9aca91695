"""Bits per symbol of every method, on a message or on random messages of a source."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from renorm.golden.coders.uv import UvParams
from renorm.golden.codes import Source, entropy, entropy_rate
from renorm.golden.codes.source import check_blocks
from renorm.golden.models.base import Integers
from renorm.golden.pmf import check_room
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers
from renorm.host.progress import progress
from renorm.study.message import Message
from renorm.study.methods import KnownSourceMethods, Method, Methods

LENGTHS = (1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000)
MAX_LETTERS = 512
MAX_SAMPLED = 1 << 26
MAX_EXACT = 2000  # symbols for the rescaling coder, whose time grows with their square

log = logging.getLogger(__name__)


class Rate(NamedTuple):
    bits_per_symbol: float  # side information included
    side_per_symbol: float


@dataclass(frozen=True)
class Comparison:
    """`by_length` has the bits per symbol of the main methods at each message length."""

    name: str
    symbols: int
    bounds: dict[str, float]
    rates: dict[str, Rate]
    by_length: dict[str, dict[int, float]] = field(default_factory=dict)


def _rate(method: Method, messages: Sequence[Integers]) -> Rate:
    costs, symbols = [method(message) for message in messages], sum(map(len, messages))
    return Rate(*(sum(column) / symbols for column in zip(*costs, strict=True)))


def _rates(methods: Methods, messages: Sequence[Integers]) -> dict[str, Rate]:
    named, rates = methods.named(), {}
    if len(messages[0]) > MAX_EXACT:
        del named["rescaling"]
    with progress("compare", len(named), "methods") as advance:
        for name, method in named.items():
            try:
                rates[name] = _rate(method, messages)
            except InputError as error:
                log.warning("%s is left out: %s", name, error)
            advance(1)
    return rates


def _by_length(
    methods: Methods, messages: dict[int, Sequence[Integers]]
) -> dict[str, dict[int, float]]:
    main = ["Huffman", "Huffman, conditional", f"Huffman, blocks of {methods.block}"]
    main += ["U/V, static", "U/V, conditional, order 1", "U/V, adaptive", "U/V, adaptive, order 1"]
    named = methods.named()
    return {
        name: {n: _rate(named[name], some).bits_per_symbol for n, some in messages.items()}
        for name in main
    }


def _check(letters: int, params: UvParams, block: int, messages: int) -> None:
    if letters > MAX_LETTERS:
        raise InputError(f"compare takes {MAX_LETTERS} letters at most, not {letters:,}")
    check_blocks(letters, block)
    check_room(letters, params.V)
    check_range("the number of messages", messages, 1, MAX_SAMPLED // max(LENGTHS))


@plain_integers
def compare_message(
    message: Message,
    params: UvParams,
    *,
    block: int | None = None,
    messages: int = 100,
    by_length: bool = False,
) -> Comparison:
    """On the whole message; and for `by_length`, on up to `messages` evenly spaced pieces."""
    letters, block = len(message.letters), 2 if block is None else block
    _check(letters, params, block, messages)
    symbols = message.load()
    if not len(symbols):
        return Comparison(message.name, 0, {"entropy": 0.0}, {})
    methods = Methods(letters, params, block)
    pieces: dict[int, Sequence[Integers]] = {}
    for length in (n for n in LENGTHS if n <= len(symbols)):
        starts = range(0, len(symbols) - length + 1, max(length, len(symbols) // messages))
        pieces[length] = [symbols[start : start + length] for start in starts[:messages]]
    return Comparison(
        message.name,
        len(symbols),
        {"entropy": message.entropy(), "conditional entropy": message.entropy(1)},
        _rates(methods, [symbols]),
        _by_length(methods, pieces) if by_length else {},
    )


@plain_integers
def compare_source(
    source: Source,
    params: UvParams,
    *,
    block: int | None = None,
    messages: int = 100,
    length: int = 1000,
    seed: int = 0,
    by_length: bool = False,
) -> Comparison:
    """The mean over random messages. The decoder knows the source."""
    if block is None:
        block = max(n for n in range(2, 9) if n == 2 or source.letters**n <= 256)
    _check(source.letters, params, block, messages)
    check_range("the length", length, 1, MAX_SAMPLED // messages)
    check_range("the seed", seed, 0, (1 << 64) - 1)
    methods = KnownSourceMethods(source, params, block)

    def drawn(size: int) -> Sequence[Integers]:
        # The rate of short messages varies most, so there are more of them.
        return list(source.sample(messages * min(max(LENGTHS) // size, 20), size, seed))

    return Comparison(
        f"{messages:,} random messages of {length:,} symbols",
        messages * length,
        {"entropy": entropy(source.first), "entropy rate": entropy_rate(source)},
        _rates(methods, list(source.sample(messages, length, seed))),
        _by_length(methods, {n: drawn(n) for n in LENGTHS}) if by_length else {},
    )
