"""A VVC context on the ports of a foreign core."""

from collections.abc import Set
from typing import Any, ClassVar

import numpy as np

from renorm.golden.coders import vvc
from renorm.golden.coders.vvc import VvcState
from renorm.host.errors import InputError
from renorm.sim.coders.states import Fields, StateForm, side_by_side

_ROOM = 1 << 24  # for an estimate that comes back on too wide a port


class VvcStates(StateForm):
    BITS = vvc.STATE_BITS
    LAYOUT = "shiftIdx[3:0], p1[13:0], p0[9:0] and the MPS"
    FIELDS: ClassVar[dict[str, int]] = {
        "p0": 10,
        "p1": 14,
        "shift0": 3,
        "shift1": 4,
        "shift_idx": 4,
        "probability": 15,
        "level": 5,
        "mps": 1,
    }
    LOADED = (*VvcState._fields, "shift_idx")
    RETURNED = ("p0", "p1")
    USUAL = "`p0` and `p1`, or `probability`,"
    ROM_KEYS = ("qp", "init_value", "shift_idx")

    def __init__(self) -> None:
        # A shift1 of 8 goes with every shift0.
        self.idle_values = {"shift0": range(2, 6), "shift1": range(8, 9)}

    def fields(self, states: Any) -> dict[str, Any]:
        return dict(zip(VvcState._fields, vvc.unpack_state(states), strict=True)) | {
            "shift_idx": vvc.shift_index(states),
            "probability": vvc.probability(states),
            "level": vvc.lps_level(states),
            "mps": states & 1,
        }

    def init_columns(self, fields: Fields, given: Set[str]) -> list[Any]:
        p0, p1, total = fields["p0"], fields["p1"], fields["probability"]
        if not {"p0", "p1"} <= given:  # any estimates that code a bin alike will do
            if "probability" not in given:
                total = 512 * fields["level"] + 256 ^ 32767 * fields["mps"]
            p0, p1 = total >> 5, total - 16 * (total >> 5)
        stated = {"shift0", "shift1"} <= given
        shifts = (fields["shift0"], fields["shift1"]) if stated else vvc.shifts(fields["shift_idx"])
        return [0 * p0, p0, p1, *shifts]

    def lacking(self, given: Set[str], whole: bool) -> str | None:
        if not whole and "probability" in given:
            return None
        if not whole and "level" in given:
            return None if given & {"mps", "lps"} else "mps"
        shifts = ["shift0", "shift1"] if given & {"shift0", "shift1"} else ["shift_idx"]
        needed = ["p0", "p1", *(shifts if whole and "shift_idx" not in given else [])]
        return next((name for name in needed if name not in given), None)

    def returned(self, ports: Fields) -> Any:
        return np.minimum(ports["p0"], _ROOM - 1) + _ROOM * np.minimum(ports["p1"], _ROOM - 1)

    def expected(self, states: Any) -> Any:
        return self.returned(self.fields(states))

    def describe(self, returned: int) -> str:
        return f"p0 = {returned % _ROOM} and p1 = {returned // _ROOM}"

    def listed(self, table: Any, key: str) -> list[int]:
        rows, name = table.values.get(key, []), f"`{table.prefix}{key}`"
        if not isinstance(rows, list) or not all(
            isinstance(row, list) and [*map(type, row)] == [int] * 4 for row in rows
        ):
            raise InputError(
                f"{name} must have [p0, p1, shift0, shift1] for each context, "
                "or be a table of `qp`, `init_value` and `shift_idx`"
            )
        try:
            return [vvc.checked_state(*row) for row in rows]
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def from_rom(self, rom: Any) -> list[int]:
        rom.require(*self.ROM_KEYS)
        qp, entries = rom.get("qp", int, 0), side_by_side(rom, "init_value", "shift_idx")
        return [vvc.pack_state(*vvc.vvc_state(*entry, qp)) for entry in entries]
