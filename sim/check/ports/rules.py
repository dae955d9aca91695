"""Whether the input ports that a description names can carry every operation."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from renorm.host.errors import InputError, OperationError
from renorm.sim.check.ports.bus import whole
from renorm.sim.check.ports.words import word_bits

if TYPE_CHECKING:
    from renorm.sim.check.ports.inputs import Inputs


def check_fields(inputs: "Inputs") -> None:
    uses, side = inputs.uses, inputs.side
    if "word" in uses:
        stated = uses | ({"initial_states"} if side.initial_states else set())
        for extra in sorted(stated - {"word", "valid"}):
            raise InputError(f"`input.word` holds every field: leave out `input.{extra}`")
        return
    if inputs.has_contexts and not uses & {"ctx", "state"} and not side.initial_states:
        raise InputError(
            "`input.ctx` is missing: name `ctx` and `init` for a core that keeps "
            "the contexts, or `state` and `mps` for one that does not"
        )
    for column in inputs.params.COLUMNS[1:]:
        forms = {column, "lps", "bins"} if column == "value" else {column}
        if column != "ctx" and not uses & forms:
            raise InputError(f"`input.{column}` is missing")
    if "mps" in uses and "state" not in uses:
        raise InputError("`input.mps` needs `input.state` beside it")
    if side.initial_states and ("state" in uses or side.loads):
        raise InputError("`input.initial_states` goes with `ctx`, and without `state`")
    if len(side.initial_states) > 1 and "ctx" not in uses:
        raise InputError("`input.initial_states` goes with `ctx`")
    if side.bypass_bins > 1 and not {"count", "bins"} <= uses:
        raise InputError("`input.bypass_bins` needs the fields `count` and `bins`")
    for name in sorted((inputs.kinds.keys() - inputs.sent.keys()) & side.uses("input.")):
        raise InputError(f"`input.{name}` has no use beside the other keys of [input]")
    unnamed = [name for name in inputs.sent if name not in uses]
    for name in sorted(set(unnamed) - side.codes.keys()) if "op" in uses else ():
        raise InputError(f"`input.codes.{name}` is missing")
    # One operation can do without a name: the commonest, whose code is 0, unless it has one.
    for name in sorted(unnamed, key=inputs.kinds.__getitem__)[1:] if "op" not in uses else ():
        other = {"init": ", or give `initial_states`", "flush": ", or `last`"}.get(name, "")
        raise InputError(f"`input.{name}` is missing: name its strobe or `op`{other}")


def check_widths(inputs: "Inputs", widths: Mapping[str, int]) -> None:
    for wire in (wire for wire in inputs.side.wires if wire.exact):
        bits = wire.value.width(inputs.field_bits | {"word": word_bits(inputs.params)})
        if widths[wire.key] < bits:
            raise InputError(
                f"`{wire.key}` has {widths[wire.key]} bits, and "
                f"`{' '.join(inputs.params.flags())}` needs {bits}: "
                "name another port, or state the core's parameters under [params]"
            )
    for wire in (wire for wire in inputs.side.wires if not wire.exact):
        wire.value.width(inputs.field_bits)
    states = enumerate(inputs.side.initial_states)
    try:
        inputs.params.encoder().run([(inputs.kinds["init"], *each) for each in states])
    except OperationError as error:
        raise InputError(f"`input.initial_states`: {error.reason}") from None


def check_presence(inputs: "Inputs") -> None:
    bus = inputs.bus
    for name, kind in inputs.sent.items():
        word = inputs.shape(kind, count=1)
        levels, open_bits = (whole(each[0]) for each in bus.levels(word, 1))
        if not (levels ^ bus.idle) & bus.control & ~open_bits:
            raise InputError(
                f"`input.valid` is missing: nothing tells a `{name}` from an idle cycle"
            )
