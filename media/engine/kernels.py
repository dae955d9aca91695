"""The functions of `bins` that touch the decoder, for compiled syntax.

Each bin is one row for the golden decoder's own kernel.
"""

from typing import Any

import numpy as np
from numba.core.types import Array, int64, uint8

from renorm.golden.bulk import cabac, mq
from renorm.golden.bulk.bits import peek
from renorm.golden.bulk.jit import helper
from renorm.golden.bulk.machine import intrinsic
from renorm.media.engine import bins
from renorm.media.engine.bins import PAUSE, State
from renorm.media.engine.words import BIN, BYPASS, CONTEXTS, CTX, ELEMENT, OP, TERMINATE
from renorm.media.errors import Damaged

# These stand for `decoder` and `tape`. No coding tree unit or coding pass has 2^20 bins.
FIELDS = [
    ("registers", np.int64, 4),
    ("contexts_at", np.int64),
    ("data_at", np.int64),
    ("data_size", np.int64),
    ("written", np.int64),
    ("row", np.int32, (1, 3)),
    ("tape", np.int32, PAUSE + (1 << 20)),
]

_cabac_rows = helper(cabac.decode_rows.__wrapped__)  # type: ignore[attr-defined]
_mq_rows = helper(mq.decode_rows.__wrapped__)  # type: ignore[attr-defined]


@intrinsic
def _view(typing: Any, address: Any, size: Any) -> Any:
    """Memory that Python keeps alive, as an array: a record cannot hold one of any length."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.return_type)(context, builder)
        data = builder.inttoptr(arguments[0], array.data.type)
        one = context.get_constant(int64, 1)
        context.populate_array(
            array, data=data, shape=[arguments[1]], strides=[one], itemsize=one, meminfo=None
        )
        return array._getvalue()

    return Array(uint8, 1, "C")(int64, int64), generate


_bytes: Any = _view


def _record(s: Any, word: int) -> None:
    s.tape[s.written] = word
    s.written += 1


def _cabac(s: Any, element: int, op: int, ctx: int) -> int:
    s.row[0, 0], s.row[0, 1] = op >> OP, ctx
    data, contexts = _bytes(s.data_at, s.data_size), _bytes(s.contexts_at, CONTEXTS)
    if not _cabac_rows(s.registers, data, contexts, s.row):
        width, offset, position = s.registers[0], s.registers[1], s.registers[2]
        if offset >= width and position <= 8 * s.data_size:
            raise Damaged("the data is corrupt: its value lies outside the interval")
        raise Damaged("the data is cut short")
    _record(s, element << ELEMENT | op | ctx << CTX | s.row[0, 2])
    return s.row[0, 2]


def _cabac_decision(s: State, element: int, ctx: int) -> int:
    return _cabac(s, element, BIN, ctx)


def _bypass(s: State, element: int) -> int:
    return _cabac(s, element, BYPASS, 0)


def _terminate(s: State, element: int) -> int:
    value = _cabac(s, element, TERMINATE, 0)
    if value:
        _record(s, ~0)
    return value


def _skip_pcm(s: Any, size: int) -> None:
    s.registers[2] += 8 * size
    s.registers[1] = peek(_bytes(s.data_at, s.data_size), s.registers[2] - 9, 9, 0)
    s.tape[s.written - 1] = ~size


def _mq_decision(s: Any, element: int, ctx: int) -> int:
    s.row[0, 0], s.row[0, 1] = BIN >> OP, ctx
    data, contexts = _bytes(s.data_at, s.data_size), _bytes(s.contexts_at, CONTEXTS)
    if not _mq_rows(s.registers, data, contexts, s.row):
        raise Damaged("the data is corrupt: its value lies outside the interval")
    _record(s, element << ELEMENT | ctx << CTX | s.row[0, 2])
    return s.row[0, 2]


def _must_pause(s: Any) -> bool:
    return s.written >= PAUSE


REGISTERS = {"cabac": cabac.DECODER_STATE, "mq": mq.DECODER_STATE}
STAND_INS: dict[str, dict[Any, Any]] = {
    "cabac": {
        bins.decision: _cabac_decision,
        bins.bypass: _bypass,
        bins.terminate: _terminate,
        bins.skip_pcm: _skip_pcm,
        bins.must_pause: _must_pause,
    },
    "mq": {bins.decision: _mq_decision},
}
