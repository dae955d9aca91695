"""The likely layouts of an input port that holds several fields."""

from collections.abc import Container, Iterator
from itertools import islice, permutations
from typing import Any, NamedTuple

from renorm.golden.coders.base import Params
from renorm.golden.coders.contexts import BinaryParams
from renorm.sim.check.draft.edits import Edit, edit

_MOST_ORDERS = 24
_INIT_VALUE = "init ? {state, mps} : value"


class Layout(NamedTuple):
    fields: list[str]  # the highest first
    settings: Edit  # what else it needs

    @property
    def text(self) -> str:
        return f"{{{', '.join(self.fields)}}}"


def layouts(params: Params, width: int, apart: Container[str]) -> list[Layout]:
    """`apart` has the roles that other ports fill. Those that fill the port exactly come first."""
    found: list[tuple[int, Layout]] = []
    for fields, settings in _contents(params, width, apart):
        if (spare := width - sum(fields.values())) >= 0:
            first = ["valid"] * ("valid" in fields)
            orders = islice(permutations(name for name in fields if name != "valid"), _MOST_ORDERS)
            # Nearly every MQ-coder has the 19 contexts of JPEG 2000.
            rank = -1 if ("input", "initial_states") in settings and spare < 3 else min(spare, 2)
            found += [(rank, Layout([*first, *order], settings)) for order in orders]
    return [layout for _, layout in sorted(found, key=lambda each: each[0])]


def _contents(
    params: Any, width: int, apart: Container[str]
) -> Iterator[tuple[dict[str, int], Edit]]:
    """Sets of fields, each with its bits."""
    bits = dict(zip(params.COLUMNS, params.field_bits, strict=True))
    valid = {} if "valid" in apart else {"valid": 1}
    if not isinstance(params, BinaryParams):
        op = bits.pop("op")
        fields = dict(reversed(bits.items()))
        yield valid | fields | ({} if "flush" in apart else {"op": op}), {}
        return

    kinds = [op.name.lower() for op in params.OPERATIONS]
    strobes = [kind for kind in kinds if kind not in ("init", "bin") and kind not in apart]
    control, coding = valid | dict.fromkeys(strobes, 1), {}
    if len(strobes) > 1 and "op" not in apart:
        codes = ["idle"] * bool(valid) + ["bin", *strobes]
        control = {"op": (len(codes) - 1).bit_length()}
        coding = edit("input", codes={name: code for code, name in enumerate(codes)})
    elif "op" in apart:
        control = {}

    if params.NAME == "vvc":
        yield control | {"value": 1, "probability": 15}, coding
        yield control | {"value": 1, "p1": bits["p1"], "p0": bits["p0"]}, coding
        return
    state = {"value": 1, "state, mps": bits["value"]}
    if params.NAME == "mq":
        yield control | {"ctx": 5, "value": 1}, edit("input", initial_states="jpeg2000")
    yield control | state, coding
    loading = valid | {"op": bits["op"], "ctx": 0, _INIT_VALUE: bits["value"]}
    if (room := min(width - sum(loading.values()), bits["ctx"])) > 1:
        yield loading | {"ctx": room}, edit("params", contexts=1 << room)
