"""A model by name, as `--model` and the compressed format give it, and fitting it to a message."""

import enum
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from renorm.golden.binarisation import (
    Binarisation,
    ExpGolomb,
    FixedLength,
    PrefixCode,
    TruncatedRice,
    TruncatedUnary,
    Unary,
)
from renorm.golden.coders.base import choice
from renorm.golden.codes.huffman import huffman_code
from renorm.golden.models.base import Integers, Model, SymbolsLike
from renorm.golden.models.binary import BinaryModel, count_bins
from renorm.golden.models.contexts import MAX_ORDER, MarkovModel, count_symbols, markov_rows
from renorm.golden.models.packets import MAX_PACKET, ForwardModel, PacketModel
from renorm.golden.models.side import counts_of
from renorm.golden.models.tables import AdaptiveTable, FixedTable
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers

MAX_RUN = 2048  # the longest unary run in a model's binarisation


# The compressed format numbers the members of both enums in this order: add new ones last.
class ModelKind(enum.StrEnum):
    STATIC = "static"
    CONDITIONAL = "conditional"
    ADAPTIVE = "adaptive"
    FORWARD = "forward"
    PACKET = "packet"
    BINARY = "binary"
    BINARY_ADAPTIVE = "binary-adaptive"


class BinarisationKind(enum.StrEnum):
    FIXED_LENGTH = "fixed-length"
    UNARY = "unary"
    TRUNCATED_UNARY = "truncated-unary"
    RICE = "rice"
    EXP_GOLOMB = "exp-golomb"
    HUFFMAN = "huffman"


# The options of each model, with their defaults.
_BINARY = {"binarisation": BinarisationKind.FIXED_LENGTH, "suffix_bits": 0}
_OPTIONS: dict[ModelKind, dict[str, object]] = {
    ModelKind.STATIC: {},
    ModelKind.CONDITIONAL: {"order": 1},
    ModelKind.ADAPTIVE: {"order": 0},
    ModelKind.FORWARD: {"packet": 4096},
    ModelKind.PACKET: {"packet": 4096},
    ModelKind.BINARY: dict(_BINARY),
    ModelKind.BINARY_ADAPTIVE: dict(_BINARY),
}


@plain_integers
@dataclass(frozen=True)
class ModelChoice:
    """A kind of model and its options. An option that the kind does not have stays None."""

    kind: ModelKind = ModelKind.STATIC
    order: int | None = None
    packet: int | None = None
    binarisation: BinarisationKind | None = None
    suffix_bits: int | None = None  # the k of Rice and Exp-Golomb codes

    def __post_init__(self) -> None:
        object.__setattr__(self, "kind", choice(ModelKind, "the model", self.kind))
        defaults = _OPTIONS[self.kind]
        for name in ("order", "packet", "binarisation", "suffix_bits"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, defaults.get(name))
            elif name not in defaults:
                takers = " and ".join(kind for kind in ModelKind if name in _OPTIONS[kind])
                flag = "--" + name.replace("_", "-")
                raise InputError(f"the {self.kind} model takes no {flag}: {takers} do")
        if self.order is not None:
            check_range("the order", self.order, 0, MAX_ORDER)
        if self.packet is not None:
            check_range("the packet size", self.packet, 1, MAX_PACKET)
        if self.binarisation is not None:
            kind = choice(BinarisationKind, "the binarisation", self.binarisation)
            object.__setattr__(self, "binarisation", kind)
            check_range("the number of suffix bits", self.suffix_bits or 0, 0, 16)
            if self.suffix_bits and kind not in ("rice", "exp-golomb"):
                raise InputError("--suffix-bits is for the rice and exp-golomb binarisations")

    def __str__(self) -> str:
        details = [
            f"order {self.order}" if self.order else "",
            f"packets of {self.packet}" if self.packet else "",
            self.binarisation or "",
            f"k = {self.suffix_bits}" if self.suffix_bits else "",
        ]
        return ", ".join(filter(None, [self.kind, *details]))

    @property
    def needs_counts(self) -> bool:
        """Whether the model rests on statistics that the decoder must be given beforehand."""
        fixed = (ModelKind.STATIC, ModelKind.CONDITIONAL, ModelKind.BINARY)
        return self.kind in fixed or self.binarisation is BinarisationKind.HUFFMAN

    def count(self, chunks: Iterable[SymbolsLike], letters: int) -> Integers | None:
        """Those statistics of a message, or None if the model needs none."""
        return count_symbols(chunks, letters, self.order or 0) if self.needs_counts else None

    def fit(self, symbols: SymbolsLike, letters: int, V: int) -> Model:
        """The model for one message."""
        return self.build(letters, V, self.count([symbols], letters))

    def from_levels(self, letters: int, V: int, levels: Integers | None) -> Model:
        """The model that both ends make of side information, with no floating point."""
        counts = None if levels is None else counts_of(levels)
        return self.build(letters, V, counts, FixedTable.scaled)

    @plain_integers
    def build(
        self,
        letters: int,
        V: int,
        counts: Integers | None = None,
        fixed: Callable[[Integers, int], FixedTable] = FixedTable.quantised,
    ) -> Model:
        """The model for these counts. `fixed` turns counts into masses."""
        order = self.order or 0
        if self.packet:
            packets = ForwardModel if self.kind is ModelKind.FORWARD else PacketModel
            return packets(letters, V, self.packet)
        if self.kind is ModelKind.ADAPTIVE:
            return MarkovModel(AdaptiveTable(markov_rows(letters, order), letters, V), order)
        if self.kind is ModelKind.BINARY_ADAPTIVE:
            code = self._code(letters, counts)
            return BinaryModel(AdaptiveTable(len(code.tree), 2, V), code)
        if counts is None:
            raise InputError(f"the {self.kind} model needs the counts of the symbols")
        if self.kind is ModelKind.BINARY:
            code = self._code(letters, counts)
            return BinaryModel(fixed(count_bins(code, counts[0]), V), code)
        return MarkovModel(fixed(counts, V), order)

    def _code(self, letters: int, counts: Integers | None) -> PrefixCode:
        largest, k = max(int(letters) - 1, 1), self.suffix_bits or 0
        binarisation: Binarisation
        if self.binarisation is BinarisationKind.HUFFMAN:
            if counts is None:
                raise InputError("the huffman binarisation needs the counts of the symbols")
            return huffman_code(counts[0].tolist() if counts.any() else [1] * letters)
        elif self.binarisation is BinarisationKind.FIXED_LENGTH:
            binarisation = FixedLength(largest.bit_length())
        elif self.binarisation is BinarisationKind.EXP_GOLOMB:
            binarisation = ExpGolomb(k)
        elif largest >> k > MAX_RUN:
            raise InputError(f"{letters} letters are too many for unary runs: take exp-golomb")
        elif self.binarisation is BinarisationKind.UNARY:
            binarisation = Unary()
        elif self.binarisation is BinarisationKind.TRUNCATED_UNARY:
            binarisation = TruncatedUnary(largest)
        else:
            binarisation = TruncatedRice(-(-largest >> k) << k, k)
        return PrefixCode(map(binarisation.bins, range(letters)))
