"""What sim/ needs to know about a coder, beyond its parameters."""

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Mask, Ops, Params
from renorm.host.errors import InputError
from renorm.sim.coders.states import StateForm
from renorm.sim.coders.words import Payloads, Words, pack_fields
from renorm.sim.stimulus import Stimulus
from renorm.sim.stimulus.file import read_stimulus

if TYPE_CHECKING:
    from renorm.golden.models import Model
    from renorm.rtl.core import Core
    from renorm.rtl.decoder import DecoderCore
    from renorm.sim.corners.dice import Dice

P = TypeVar("P", bound=Params)
Numbers = NDArray[np.int64]


class Extra(NamedTuple):
    """Something that a foreign core may do without."""

    meaning: str
    avoid: Callable[[Ops], Ops]  # gives the nearest operations that do not need it
    fields: Mapping[str, int]  # the bits left of each operation's strobe or column that it narrows
    cases: str = "$^"  # matches each "point: case" of coverage that needs it


class Coder(ABC, Generic[P]):
    """Ties a parameter class to its core. Methods import Amaranth only when they are called.

    The coder's folder also has these, which are loaded when they are needed:

    corners.py
        `SCRIPT`, `recipes` and `random_ops`.
    coverage.py
        `FACTS` and `points`.
    steered.py
        For a coder with contexts: `SCRIPT` and `STEERING`, its corners under a `Loading`.
        If the contexts are tables: `SCRIPT` for its runs, and `hoisted`.
    decoding/
        `REPLAY`, and for decoders what corners.py and coverage.py are for encoders.
    model.vhd.j2
        Optional: a behavioural encoder, for the VHDL adapter of a vector suite.
    """

    params_type: type[P]
    # For a binary coder, the fields in which foreign cores take the state of a context.
    states: ClassVar[StateForm | None] = None
    # Bundled real streams, in sim/samples: the large ones, and those for slow simulators.
    large_samples: ClassVar[tuple[str, ...]] = ()
    small_samples: ClassVar[tuple[str, ...]] = ()
    # The stream for a decoder's rate, where the others are too short to pay for loading a table.
    timed_samples: ClassVar[tuple[str, ...]] = ()
    # What a segment may have at its end that the standard leaves to be dropped.
    spare_ending: ClassVar[bytes] = b""
    # Parameters that select a core of another design, which `verify` therefore checks too.
    other_cores: ClassVar[tuple[dict[str, Any], ...]] = ()
    # What a description may list under `lacks`.
    optional: ClassVar[Mapping[str, Extra]] = {}

    @property
    def corners(self) -> ModuleType:
        return importlib.import_module(f"{type(self).__module__}.corners")

    @property
    def coverage(self) -> ModuleType:
        return importlib.import_module(f"{type(self).__module__}.coverage")

    @property
    def steered(self) -> ModuleType:
        return importlib.import_module(f"{type(self).__module__}.steered")

    @property
    def decoding(self) -> ModuleType:
        if not (self.folder / "decoding").is_dir():
            raise InputError(f"the operations of {self.params_type.NAME} cannot drive a decoder")
        return importlib.import_module(f"{type(self).__module__}.decoding")

    def recipes(self, params: P, max_run: int) -> list[Any]:
        """The corners of the encoder or of the decoder, as `params` choose."""
        return list(self._of_direction(params, "corners").recipes(params, max_run))

    def points(self, params: P) -> list[Any]:
        return list(self._of_direction(params, "coverage").points(params))

    def _of_direction(self, params: P, name: str) -> ModuleType:
        package = self.decoding.__name__ if params.decoder else type(self).__module__
        return importlib.import_module(f"{package}.{name}")

    @property
    def folder(self) -> Path:
        return Path(str(importlib.import_module(type(self).__module__).__file__)).parent

    @abstractmethod
    def core(self, params: P) -> "Core":
        """A new instance of the Amaranth encoder."""

    @property
    def has_decoder(self) -> bool:
        return type(self).decoder is not Coder.decoder

    def decoder(self, params: P) -> "DecoderCore":
        """A new instance of the Amaranth decoder core."""
        raise InputError(f"{params.NAME} has no decoder core")

    def busy_cycles(self, params: P) -> int:
        """How long the decoder core may work on one request, if that is long enough to matter."""
        return 0

    def pack(self, params: P, ops: Ops) -> Words:
        """Group legal operations into input words. A stream may come in pieces."""
        return pack_fields(ops, params.field_bits)

    def word_fields(self, params: P) -> list[int]:
        """The bits of each field of an input word, lowest first."""
        return list(params.field_bits)

    def unpack(self, params: P, fields: Numbers) -> tuple[Numbers, Numbers]:
        """The operations in words that are split into `word_fields`, and the last of each word."""
        return fields, np.arange(len(fields))

    def recording(self, params: P, path: Path) -> Stimulus:
        """The stimulus in one of its bundled files."""
        return read_stimulus(params, path)

    def message_stimulus(
        self, params: P, model: "Model", symbols: Callable[[], Iterable[Any]], size: int
    ) -> Stimulus:
        """One segment that codes `symbols` under a model, in `size` steps."""
        raise InputError(f"{params.NAME} takes a stimulus file: --text and --data are for uv")

    def judge_segment(self, params: P, states: bytes, ops: Ops, data: bytes) -> str | None:
        """Why `data` is no legal coding of the one closed segment `ops`, or None if it is legal.

        The contexts, if the coder has any, start as `states`. Unless a coder's standard leaves a
        choice of endings, only the golden bytes are legal.
        """
        encoder: Any = params.encoder()
        if states:
            encoder.contexts.states[:] = states
        expected = encoder.run(ops).data
        for at, (found, right) in enumerate(zip(data, expected, strict=False)):
            if found != right:
                return f"byte {at} is 0x{found:02X}, and must be 0x{right:02X}"
        if len(data) != len(expected):
            return f"its length in bytes is {len(data)}, and must be {len(expected)}"
        return None

    def events(self, facts: Any) -> Iterator[tuple[Any, ...]]:
        """Its own events that may trigger a fault, in the form of sim/check/faults/features.py."""
        return iter(())

    def subset(self, params: P, ops: Ops, keep: Mask) -> Ops:
        """Some of the operations, each coded as it was. Not called for a coder of bins."""
        return ops[keep]

    def completed(self, ops: Numbers, lacks: Collection[str]) -> Numbers:
        """Operations read at a core's ports, with the values that what it `lacks` stands for."""
        return ops

    def quiet_operation(self, params: P, ops: Ops) -> Ops:
        """One that adds nothing to the output, or next to nothing, when it follows `ops`."""
        return ops[~params.is_symbol(ops) & ~params.ends_segment(ops)][:1]

    def illegal_rows(self, params: P, head: Ops, dice: "Dice") -> Iterable[tuple[int, ...]] | None:
        """Operations to try after `head`, for a coder with rules that bind several columns."""
        return None

    def broken_words(self, params: P, head: Ops, dice: "Dice") -> list[Payloads] | None:
        """Words that each break one rule, where a word is more than one operation."""
        return None

    def refusals(self, params: P, head: Ops, dice: "Dice") -> Iterator[tuple[Ops, Ops]]:
        """Pairs of legal operations, and one that only they make illegal. Resets lie between."""
        return iter(())

    def noisy_words(self, params: P, ops: Ops, dice: "Dice") -> Payloads:
        """The words of `ops`, with random bits in every field that belongs to no operation."""
        return np.ascontiguousarray(self.pack(params, ops).payloads)
