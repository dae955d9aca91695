"""Finding a core's ports among the signals of a dump."""

from collections.abc import Sequence

from renorm.host.errors import InputError
from renorm.sim.check.ports.taps import Tap, choices
from renorm.sim.check.waves.dump import Dump


class Scope:
    """The one place in a dump that has all of `ports`. `wanted` is its path, or the end of it."""

    def __init__(self, dump: Dump, ports: Sequence[Tap], top: str, wanted: str | None) -> None:
        self.dump = dump
        # VHDL ignores letter case, so a name in any case serves where the exact one is missing.
        self._names = {name.lower(): name for name in dump.names} | {n: n for n in dump.names}
        paths = {
            "",
            *(name[: k + 1] for name in dump.names for k, c in enumerate(name) if c == "."),
        }
        candidates = sorted(paths, key=lambda path: (path.count("."), path))
        if wanted is not None:
            ending = f".{wanted.replace('/', '.').strip('.')}.".lower()
            candidates = [path for path in candidates if f".{path}".lower().endswith(ending)]
            if not candidates:
                listed = choices(wanted, sorted(path[:-1] for path in paths if path))
                raise InputError(f"{dump.path} has no scope {wanted}. It has {listed}")

        best = max(candidates, key=lambda path: sum(bool(self._find(path, t)) for t in ports))
        for tap in ports:
            if not self._find(best, tap):
                inside = (name.removeprefix(best) for name in dump.names if name.startswith(best))
                listed = choices(tap.name, sorted(inside, key=lambda name: name.count("."))[:2000])
                raise InputError(
                    f"`{tap.key}` names {tap.name}, which {dump.path} does not have in "
                    f"{best[:-1] or 'any scope'}.\nIt has {listed}"
                )
        fitting = [path for path in candidates if all(self._find(path, tap) for tap in ports)]
        self._paths = self._one_core(fitting, ports, top)

    @property
    def path(self) -> str:
        return self._paths[0][:-1]

    def _one_core(self, paths: list[str], ports: Sequence[Tap], top: str) -> list[str]:
        """A bench, its core and the core's parts may share names. Two cores side by side differ."""
        innermost = [p for p in paths if not any(q != p and q.startswith(p) for q in paths)]
        signals = {
            tuple(self.dump.identity(str(self._find(p, t))) for t in ports) for p in innermost
        }
        if len(signals) > 1:
            listed = choices("", (path[:-1] for path in innermost))
            raise InputError(f"{self.dump.path} has these ports in {listed}: choose with --scope")
        return sorted(paths, key=lambda path: not f".{path}".lower().endswith(f".{top.lower()}."))

    def _find(self, path: str, tap: Tap) -> str | None:
        return self._names.get(path + tap.name) or self._names.get((path + tap.name).lower())

    def name_of(self, tap: Tap) -> str | None:
        """The full name of a port or a probe: one that can be read, if there is a choice."""
        names = filter(None, (self._find(path, tap) for path in self._paths))
        return min(names, key=lambda name: bool(self.dump.flaw(name)), default=None)

    def shows(self, tap: Tap) -> bool:
        name = self.name_of(tap)
        return name is not None and not self.dump.flaw(name)
