"""Single machine instructions that numba has no name for."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core.types import boolean, int64, void

# Callers leave out the first parameter, which numba supplies.
intrinsic: Callable[[Any], Callable[..., int]] = extending.intrinsic

_BIT, _WORD = ir.IntType(1), ir.IntType(64)
_DEFINED_AT_ZERO = _BIT(0)


@intrinsic
def bit_length(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sub(_WORD(64), builder.ctlz(arguments[0], _DEFINED_AT_ZERO))

    return int64(int64), generate


@intrinsic
def trailing_ones(typing: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(builder.not_(arguments[0]), _DEFINED_AT_ZERO)

    return int64(int64), generate


@intrinsic
def pick(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """A choice without a branch, for conditions that follow the data and cannot be predicted."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        choice = builder.select(*arguments)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return int64(boolean, int64, int64), generate


@intrinsic
def unsigned(typing: Any, value: Any) -> Any:
    """A narrow integer's bits as a number from 0 up. numba's unsigned types breed floats."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(arguments[0], _WORD)

    return int64(value), generate


@intrinsic
def is_wide(typing: Any, array: Any) -> Any:
    """Whether an array's items exceed a byte. The compiler knows, and drops the other case."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _BIT(array.dtype.bitwidth > 8)

    return boolean(array), generate


@intrinsic
def assume(typing: Any, fact: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.assume(arguments[0])

    return void(boolean), generate


@intrinsic
def likely(typing: Any, condition: Any) -> Any:
    """The condition itself. The compiler gives its best registers to the code for it being true."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_BIT, [_BIT, _BIT])
        expect = builder.module.declare_intrinsic("llvm.expect", [_BIT], kind)
        return builder.call(expect, [arguments[0], _BIT(1)])

    return boolean(boolean), generate


def _word_at(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    octets = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(octets.data, [arguments[1]]), _WORD.as_pointer())


@intrinsic
def store_word(typing: Any, octets: Any, index: Any, value: Any) -> Any:
    """Write eight bytes, most significant first. The caller makes sure that they fit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _word_at(context, builder, signature, arguments)
        builder.store(builder.bswap(arguments[2]), place, align=1)

    return void(octets, int64, int64), generate


@intrinsic
def load_word(typing: Any, octets: Any, index: Any) -> Any:
    """Read eight bytes, most significant first. The caller makes sure that they exist."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _word_at(context, builder, signature, arguments)
        return builder.bswap(builder.load(place, align=1))

    return int64(octets, int64), generate
