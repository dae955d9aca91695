"""How the state of a binary coder's context appears on the ports of a foreign core."""

from collections.abc import Mapping, Set
from typing import Any, ClassVar

from renorm.golden.coders.cabac import h264_state, hevc_state
from renorm.host.errors import InputError

Fields = Mapping[str, Any]  # numbers, or arrays of them


class StateForm:
    """An index and a most probable symbol, as in CABAC and MQ. A coder may have other fields."""

    BITS: ClassVar[int] = 7  # of a state as one number
    LAYOUT: ClassVar[str] = "2 * index + mps"
    FIELDS: ClassVar[dict[str, int]] = {"state": 6, "mps": 1}  # each with its bits
    LOADED: ClassVar[tuple[str, ...]] = ("state", "mps")  # those that an init can be given in
    RETURNED: ClassVar[tuple[str, ...]] = ("state", "mps")  # those that a core can give back
    USUAL: ClassVar[str] = "`state` and `mps`"
    ROM_KEYS: ClassVar[tuple[str, ...]] = ("qp", "hevc", "m", "n")

    def __init__(self, indices: int) -> None:
        self.idle_values = {"state": range(indices)}  # of fields whose values are not all legal

    def fields(self, states: Any) -> dict[str, Any]:
        return {"state": states >> 1, "mps": states & 1}

    def init_columns(self, fields: Fields, given: Set[str]) -> list[Any]:
        """The columns after `ctx` of an init to a state that has the `given` fields."""
        return [2 * fields["state"] + fields["mps"]]

    def lacking(self, given: Set[str], whole: bool) -> str | None:
        """A field that must join these, to code a bin or else to tell the `whole` state."""
        return None if "state" in given else "state"

    def returned(self, ports: Fields) -> Any:
        """A number for what some of the `RETURNED` ports show, equal to `expected` if right."""
        return 2 * ports["state"] + ports["mps"] if "mps" in ports else ports["state"]

    def expected(self, states: Any) -> Any:
        return states

    def describe(self, returned: int) -> str:
        return f"{returned >> 1} with MPS {returned & 1}"

    def listed(self, table: Any, key: str) -> list[int]:
        """The states that a description lists one by one."""
        return list(table.several(key, int))

    def from_rom(self, rom: Any) -> list[int]:
        """The states that a description's table of `ROM_KEYS` stands for."""
        rom.require("qp", *(("hevc",) if "hevc" in rom else ("m", "n")))
        qp = rom.get("qp", int, 0)
        states = [hevc_state(value, qp) for value in rom.several("hevc", int)]
        return states or [h264_state(m, n, qp) for m, n in side_by_side(rom, "m", "n")]


def side_by_side(table: Any, first: str, second: str) -> list[tuple[int, int]]:
    ones, others = table.several(first, int), table.several(second, int)
    if len(ones) != len(others):
        raise InputError(f"`{table.prefix}{first}` and `{second}` must be equally long")
    return list(zip(ones, others, strict=True))
