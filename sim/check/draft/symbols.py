"""The likely ways in which the ports of an AV1 core take a symbol."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from renorm.golden.coders.base import Params
from renorm.sim.check.draft.edits import Edit, edit

_COUNTER_BITS = 6


def symbol_lines(
    params: Params,
    port: Mapping[str, str],
    width: Callable[[str], int],
    choose: Callable[[str, Sequence[Any]], Any],
) -> Edit:
    """`port` and `width` give each role's. Of two ways, that which tests more is tried first."""
    plain = {role: port[role] for role in ("value", "fl", "fh", "ctx", "init") if role in port}
    drive: dict[str, str] = {}
    lacks = [name for name in ("frozen",) if params.LIST and not port.keys() & {name, "op"}]
    for role in port.keys() & {"bool", "frozen"}:
        plain[role] = choose(f"the level of {role}", [port[role], f"!{port[role]}"])
    if "nsyms" in port and width("nsyms") > 4:
        plain["nsyms"] = port["nsyms"]
    elif "nsyms" in port:
        drive[port["nsyms"]] = choose("the size of 16", ["nsyms + 15", "nsyms"])

    lines: Edit = {}
    if not params.LIST and not port.keys() & {"bool", "op"}:
        lacks += ["bool"]
    elif "f" in port:
        drive[port["f"]] = "probs0" if params.LIST else "f"
    elif choose("booleans", ["any", "literal bits"]) != "any":
        lacks += ["f"]
    elif "fh" in port:
        drive[plain.pop("fh")] = "bool ? f : fh"
    if params.LIST and "value" in port:
        if "counter" in port:
            drive |= dict.fromkeys((plain.pop("value"), port["counter"]), "value")
        elif width("value") < _COUNTER_BITS:
            lacks += ["counter"]
    if "probs" in port and (forms := list(_tables(port["probs"], width("probs")))):
        lines |= choose("the form of a table", forms)
    return edit("input", **plain, lacks=lacks or None) | lines | edit("drive", **drive)


def _tables(name: str, width: int) -> Iterator[Edit]:
    """Falling as in libaom, or rising as in the specification."""
    for bits, entries in ((15, 16), (16, 16), (15, 15), (16, 15)):
        if bits * entries == width:
            place = f"{name}[{bits} * {{entry}} + {bits - 1} : {bits} * {{entry}}]"
            count = edit("input", entries=entries if entries < 16 else None)
            yield edit("input", probs=name if bits == 15 else place) | count
            if bits == 16:
                yield {("drive", place): "32768 - probs{entry}"} | count
