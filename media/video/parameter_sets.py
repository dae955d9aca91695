"""The parameter sets that a stream has sent so far."""

from collections.abc import Callable
from typing import Generic, TypeVar

from renorm.host.errors import InputError
from renorm.media.errors import Damaged, Unconfigured, Unsupported
from renorm.media.video.bits import Bits

T = TypeVar("T")


class ParameterSets(Generic[T]):
    """Those of one kind. Each is parsed when a slice needs it, and that slice takes its faults."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._sent: dict[int, bytes] = {}
        self._parsed: dict[int, tuple[object, T]] = {}

    def put(self, number: int, rbsp: bytes) -> None:
        if self._sent.get(number) != rbsp:
            self._sent[number] = rbsp
            self._parsed.pop(number, None)

    def bits(self, number: int) -> Bits:
        if number not in self._sent:
            raise Unconfigured(f"its {self._kind} parameter set, number {number}, has not come")
        return Bits(self._sent[number])

    def get(self, number: int, parse: Callable[..., T], *context: object) -> T:
        if number not in self._parsed or self._parsed[number][0] != context:
            bits = self.bits(number)
            try:
                self._parsed[number] = context, parse(bits, *context)
            except Unsupported:
                raise
            except InputError as error:
                raise Damaged(f"in its {self._kind} parameter set, {error}") from None
        return self._parsed[number][1]
