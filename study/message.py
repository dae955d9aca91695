"""Messages, which are text or the bytes of a file, and the stimulus that a model makes of one."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from renorm.golden.coders.base import Params
from renorm.golden.coders.uv import UvParams
from renorm.golden.codes.measures import conditional_entropy
from renorm.golden.models import MarkovModel, Model, ModelChoice
from renorm.golden.models.base import SIDE, Integers, pieces
from renorm.golden.models.contexts import count_symbols
from renorm.golden.pmf import Pmf, whole_weights
from renorm.host.data import DataFile
from renorm.host.errors import InputError
from renorm.host.integers import plain_integers
from renorm.host.output import PathLike
from renorm.sim.coders import coder_of
from renorm.sim.stimulus import Stimulus

STATIC = ModelChoice()

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Message:
    """Symbol s stands for `letters[s]`: those of the PMF, or else those that occur, in order."""

    name: str
    letters: tuple[str, ...]
    histogram: Integers
    chunks: Callable[[], Iterable[Integers]]
    pmf: Pmf | None = None

    def __len__(self) -> int:
        return int(self.histogram.sum())

    def load(self) -> Integers:
        return np.concatenate([np.empty(0, np.int32), *self.chunks()])

    def counts(self, order: int = 0) -> Integers:
        """How often each symbol follows each `order` symbols."""
        if not order:
            return self.histogram[None]
        return count_symbols(self.chunks(), len(self.letters), order)

    def entropy(self, order: int = 0) -> float:
        """Bits per symbol, by the message's own statistics."""
        rows = [row[row > 0].tolist() for row in self.counts(order) if row.any()]
        return conditional_entropy(rows) if rows else 0.0

    def weights(self, choice: ModelChoice) -> Integers | None:
        """What a fixed model rests on: the PMF if there is one, or else the message's counts."""
        if self.pmf is None:
            return self.counts(choice.order or 0) if choice.needs_counts else None
        if choice.order or not choice.needs_counts:
            raise InputError(f"the {choice.kind} model finds its own probabilities: drop --pmf")
        return np.array([whole_weights(self.pmf.probabilities)], object)

    def model(self, choice: ModelChoice, V: int) -> Model:
        return choice.build(len(self.letters), V, self.weights(choice))


def shown(letter: str) -> str:
    """A letter as tables print it, and as a PMF can name it."""
    if len(letter) == 1 and (letter.isspace() or not letter.isprintable()):
        return f"0x{ord(letter):02x}"
    return letter if letter.isprintable() else ascii(letter)


def _character(letter: str) -> str:
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,5}", letter):
        return chr(int(letter, 16))
    return " " if letter.lower() == "space" else letter


def _byte(letter: str) -> str:
    return chr(int(letter)) if re.fullmatch("[0-9]{1,3}", letter) else _character(letter)


def _numbering(name: str, pmf: Pmf, keys: Iterable[str], used: Iterable[str]) -> dict[str, int]:
    """The symbol of each key, which is one reading of the PMF's letters."""
    symbols: dict[str, int] = {}
    for symbol, key in enumerate(keys):
        if symbols.setdefault(key, symbol) != symbol:
            first, second = pmf.letters[symbols[key]], pmf.letters[symbol]
            raise InputError(f"{first!r} and {second!r} in the PMF are the same letter")
    for key in used:
        if key not in symbols:
            raise InputError(f"{name} holds the letter '{shown(key)}', which is not in the PMF")
        if not pmf.probabilities[symbols[key]]:
            raise InputError(f"{name} holds the letter '{shown(key)}', whose probability is 0")
    return symbols


def text_message(text: str, pmf: Pmf | None = None, name: str = "--text") -> Message:
    """Each character is a letter; or each word, where the PMF's letters are longer."""
    units: Sequence[str] = text
    if pmf is None:
        letters = tuple(sorted(set(text))) or ("0",)
        numbering = {letter: symbol for symbol, letter in enumerate(letters)}
    else:
        letters, keys = pmf.letters, [_character(letter) for letter in pmf.letters]
        words = re.findall(r"[^\s,]+", text)
        if not set(text) <= set(keys) and (max(map(len, keys)) > 1 or set(words) <= set(letters)):
            units, keys = words, list(letters)
        numbering = _numbering(name, pmf, keys, Counter(units))
    symbols = np.array([numbering[unit] for unit in units], np.int32)
    histogram = np.bincount(symbols, minlength=len(letters))
    return Message(name, tuple(map(shown, letters)), histogram, lambda: [symbols], pmf)


def byte_histogram(chunks: Iterable[bytes]) -> Integers:
    histogram = np.zeros(256, np.int64)
    for chunk in chunks:
        histogram += np.bincount(np.frombuffer(chunk, np.uint8), minlength=256)
    return histogram


def byte_message(
    chunks: Callable[[], Iterable[bytes]], name: str, pmf: Pmf | None = None
) -> Message:
    """Each byte is a letter. A PMF names it by its number, or as a Latin-1 character."""
    by_byte = byte_histogram(chunks())
    values = np.flatnonzero(by_byte)
    used = [chr(value) for value in values]
    if pmf is None:
        letters = tuple(shown(c) if c.isascii() else f"0x{ord(c):02x}" for c in used) or ("0",)
        numbering = {key: symbol for symbol, key in enumerate(used)}
    else:
        letters, keys = tuple(map(shown, pmf.letters)), [_character(c) for c in pmf.letters]
        if not set(used) <= set(keys) and all(re.match("[0-9]", c) for c in pmf.letters):
            keys = [_byte(letter) for letter in pmf.letters]
        numbering = _numbering(name, pmf, keys, used)
    symbol_of = np.full(256, -1, np.int32)
    symbol_of[values] = [numbering[key] for key in used]
    histogram = np.zeros(len(letters), np.int64)
    histogram[symbol_of[values]] = by_byte[values]

    def symbols() -> Iterator[Integers]:
        return (symbol_of.take(np.frombuffer(chunk, np.uint8)) for chunk in chunks())

    return Message(name, letters, histogram, symbols, pmf)


@plain_integers
def file_message(path: PathLike, pmf: Pmf | None = None, limit: int | None = None) -> Message:
    """The bytes of a file, or its first `limit`. They are never all in memory."""
    data = DataFile(path, limit)
    if not data.is_whole:
        log.warning("%s: only the first %s bytes are used; --limit 0 takes all", path, f"{limit:,}")
    return byte_message(data.pieces, data.name, pmf)


def uv_params(params: Params) -> UvParams:
    if not isinstance(params, UvParams):
        raise InputError(f"{params.NAME} takes a stimulus file: --text and --data are for uv")
    return params


def model_stimulus(
    params: Params, message: Message, model: Model | ModelChoice = STATIC
) -> Stimulus:
    """The operations of a message, as one segment. The entropy is per operation that codes."""
    params = uv_params(params)
    built = message.model(model, params.V) if isinstance(model, ModelChoice) else model
    built.check_params(params)

    def owners() -> Iterator[Integers]:
        return map(built.owners, pieces(message.chunks(), built.piece))

    def labels() -> Iterator[str]:
        return ("side" if s == SIDE else message.letters[s] for piece in owners() for s in piece)

    order = built.order if isinstance(built, MarkovModel) else 0
    coded = len(message) if isinstance(built, MarkovModel) else sum(map(len, owners()))
    entropy = message.entropy(order) * (len(message) / coded) if coded else 0.0
    stimulus = coder_of(params).message_stimulus(params, built, message.chunks, coded)
    return replace(stimulus, name=message.name, entropy=entropy, labels=labels)
