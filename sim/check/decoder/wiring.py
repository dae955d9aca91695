"""A first description of a decoder from its ports alone, and the other plausible ones."""

from collections.abc import Mapping

from renorm.sim.check.draft.edits import edit
from renorm.sim.check.draft.names import FAINT, PLAIN, direction_in, fits, likelihood, words_of
from renorm.sim.check.draft.wiring import Wiring
from renorm.sim.check.rig.elaborate import Port

_OF_BYTES = {"byte", "bytes", "bitstream", "stream", "bs", "rbsp", "coded", "code", "fifo", "word"}
_SILENT = {"i", "o", "in", "out", "data", "t", "n"}
_ASKING = {"req", "request", "need"}
_OF_ENCODERS = {"value", "lps", "output.data", "output.count", "output.keep", "output.last"}


def is_decoder(name: str, ports: Mapping[str, Port]) -> bool:
    """By its name, or else by which way its bytes seem to go."""
    if (said := direction_in(name)) is not None:
        return said

    def best(role: str) -> float:
        whole = (each for each in ports.items() if each[1].width % 8 == 0 or "value" in role)
        return max((likelihood(role, *each) for each in whole), default=0)

    return best("bytes.data") > max(best("output.data"), PLAIN) and best("output.value") > FAINT


class DecoderWiring(Wiring):
    """The ports of the coded data are set aside first: their names are much like the requests'."""

    NEEDED = ("clock", "output.value", "p", "c", "valid", "bypass", "terminate")
    STROBES = Wiring.STROBES - {"req"}  # which all the ports of a request may have

    def _has_use(self, role: str) -> bool:
        is_other = role in _OF_ENCODERS or role.startswith("bytes.")
        return role == "output.value" or (not is_other and super()._has_use(role))

    def _assigned(self) -> dict[str, str]:
        self.lines["direction",] = "decode"
        coded = self._coded()
        ports, self.ports = (
            self.ports,
            {n: p for n, p in self.ports.items() if n not in coded.values()},
        )
        taken, self.ports = super()._assigned(), ports
        return taken | coded

    def _coded(self) -> dict[str, str]:
        taken: dict[str, str] = {}

        def ranked(role: str, beside: set[str] | None = None) -> list[str]:
            weights = {
                name: weight + 2 * bool((beside or set()) & {*words_of(name)})
                for name, port in self.ports.items()
                if (weight := likelihood(role, name, port)) > FAINT and name not in taken.values()
            }
            names = sorted(weights, key=lambda name: -weights[name])
            return [name for name in names if beside is None or beside & {*words_of(name)}]

        def take(role: str, names: list[str], *others: str) -> None:
            if names and (name := self._choose(role, [*names[:3], *others])):
                taken[role] = name

        wide = [
            n for n, port in self.ports.items() if fits("bytes.data", port) and not port.width % 8
        ]
        take("bytes.data", list(dict.fromkeys([*ranked("bytes.data"), *wide])))
        stem = {*words_of(taken.get("bytes.data", ""))} - _SILENT
        own = _OF_BYTES | (stem or {"data"})
        asking = ranked("bytes.ready", own) or ranked("bytes.ready", {"need", "read", "rd", "pop"})
        take(
            "bytes.ready", asking or ranked("bytes.ready", _ASKING)[: not ranked("bytes.used")], ""
        )
        take("bytes.valid", ranked("bytes.valid", own | {"empty"}), "")
        for role in ("bytes.last", "bytes.keep", "bytes.count") if "bytes.ready" in taken else ():
            take(role, ranked(role, own), "")
        if "bytes.ready" not in taken:
            take("bytes.used", ranked("bytes.used"))
            take("bytes.first", ranked("bytes.first"), "")
        if "bytes.first" in taken:  # some pulse must take them
            take("start", ranked("start"))
        return taken

    def _take_word(self, taken: dict[str, str]) -> None:
        """A request with several fields in one port is left to be written by hand."""

    def _fields(self) -> None:
        super()._fields()
        if "count" in self.port and "output.value" in self.port:
            most = min((1 << self._width("count")) - 1, self._width("output.value"))
            self.lines |= edit("input", bypass_bins=most, count=self.port["count"])
        if "valid" in self.guessed and not self._choose("a valid", [True, False]):
            self.lines.pop(("input", "valid"), None)

    def _bin(self) -> None:
        """A decoder is not given one."""

    def _output(self) -> None:
        for key in ("valid", "ready"):
            if f"output.{key}" in self.port:
                self._write("output", key, f"output.{key}", self._signal(f"output.{key}"))
        if ("output", "valid") not in self.lines:
            self.lines.pop(("output", "ready"), None)
            if ("input", "done") not in self.lines:
                self._write("output", "valid", "done")
        for key in ("value", "error"):
            self._write("output", key, f"output.{key}")
        for key in ("valid", "data", "first", "count", "keep", "last", "used"):
            if f"bytes.{key}" in self.port:
                text = self._signal("bytes.valid") if key == "valid" else None
                self._write("bytes", key, f"bytes.{key}", text)
        if "bytes.ready" in self.port:
            styles = ["ready", "request"] if "bytes.valid" in self.port else ["request"]
            style = self._choose(
                "the style", styles[:: -1 if _ASKING & self._words("bytes.ready") else 1]
            )
            self._write("bytes", style, "bytes.ready", self._signal("bytes.ready"))
        if "empty" in self._words("bytes.valid"):
            self.lines["bytes", "latency"] = 1
