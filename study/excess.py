"""What a finite U and V cost in rate."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from renorm.golden.coders.uv import UvParams
from renorm.golden.codes import information
from renorm.golden.models import ModelChoice, ModelKind
from renorm.golden.models.base import Integers
from renorm.host.errors import InputError
from renorm.study.message import Message


def excess_bound(U: int, V: int, length: int, least: Fraction | float) -> float | None:
    """The most bits per symbol over Elias coding, where no probability is below `least`.

    There is no bound once a probability is too small for V bits.
    """
    if least * (1 << V) <= 1:
        return None
    return 1 / length + math.log2(1 + 2 ** (1 - U)) - math.log2(1 - 2**-V / least)


@dataclass(frozen=True)
class Workload:
    """A message and its model, with no V chosen yet. It can be sent to another process."""

    symbols: Integers
    letters: int
    choice: ModelChoice
    weights: Integers | None

    @classmethod
    def of(cls, message: Message, choice: ModelChoice) -> "Workload":
        if not len(message):
            raise InputError(f"{message.name} is empty, so it has no rate to measure")
        return cls(message.load(), len(message.letters), choice, message.weights(choice))

    def fits(self, V: int) -> bool:
        """Whether V bits can give every letter a mass."""
        if self.choice.binarisation:
            return True
        most = self.letters if self.weights is None else (self.weights != 0).sum(axis=1).max()
        return bool(most <= 1 << V)

    def bits(self, params: UvParams) -> int:
        model = self.choice.build(self.letters, params.V, self.weights)
        return model.codeword_bits(params, [self.symbols])

    def reference(self, params: UvParams) -> tuple[int, Fraction | None]:
        """The bits with unlimited precision, and the least probability.

        That is Elias coding for a static or conditional model. For any other it is the same model
        at U = V = 24, and the bound does not apply.
        """
        counts = None
        if self.choice.kind in (ModelKind.STATIC, ModelKind.CONDITIONAL):
            counts = self.choice.count([self.symbols], self.letters)
        if counts is None or self.weights is None:
            return self.bits(replace(params, U=24, V=24)), None
        totals, possible = self.weights.sum(axis=1), self.weights.nonzero()
        chances = [
            Fraction(int(weight), int(totals[row]))
            for row, weight in zip(possible[0], self.weights[possible], strict=True)
        ]
        bits = math.fsum(n * information(p) for n, p in zip(counts[possible], chances, strict=True))
        return math.ceil(bits) + params.termination.bits - 1, min(chances)
