"""A stream of operations that can be read again and again, a piece at a time."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

from renorm.golden import bulk
from renorm.golden.coders.base import Coded, Ops, OpsLike, Params, as_ops, join_ops, leaves_open
from renorm.host.errors import InputError, OperationError

CHUNK = 1 << 16  # operations in a piece: enough to hide Python's overhead, few enough for the cache

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Stimulus:
    name: str
    chunks: Callable[[], Iterable[Ops]]
    size: int  # roughly how many operations there are
    entropy: float | None = None  # of the source, in bits per symbol
    labels: Callable[[], Iterable[str]] | None = None  # each symbol's letter
    line_of: Callable[[int], int] | None = None  # an operation's line in the file `name`
    expect: Callable[[], BinaryIO] | None = None  # opens the bytes that its own encoder wrote

    def where(self, operation: int) -> str:
        place = f"line {self.line_of(operation)}" if self.line_of else f"operation {operation}"
        return f"{self.name}, {place}"

    def load(self) -> Ops:
        """All operations at once."""
        return join_ops(self.chunks())

    def closed(self, params: Params, notice: bool = True) -> Iterator[Ops]:
        """The pieces, and one more if the last segment needs closing."""
        is_open = False
        for ops in (as_ops(piece, params) for piece in self.chunks()):
            is_open = leaves_open(params, ops, is_open)
            yield ops
        if is_open:
            if notice:
                log.warning("%s: the last segment was left open, and has been closed", self.name)
            yield as_ops([params.CLOSE])

    def encoded(
        self, params: Params, trace: Sequence[str] = (), notice: bool = True
    ) -> Iterator[tuple[Ops, Coded]]:
        """Each piece with what the golden model makes of it."""
        bulk.expect(self.size)
        encoder = params.encoder()
        for ops in self.closed(params, notice):
            try:
                coded = encoder.run(ops, trace)
            except OperationError as error:
                raise InputError(f"{self.where(error.index)}: {error.reason}") from None
            yield ops, coded


def as_stimulus(source: Stimulus | OpsLike, name: str = "input") -> Stimulus:
    if isinstance(source, Stimulus):
        return source
    ops = as_ops(source)
    return Stimulus(name, lambda: (ops[k : k + CHUNK] for k in range(0, len(ops), CHUNK)), len(ops))
