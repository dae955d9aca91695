"""Released modules that have moved, and the import hook that keeps their old names working."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "renorm.golden.errors": "renorm.host.errors",
    "renorm.sim.container": "renorm.study.container",
    "renorm.sim.files": "renorm.host",
    "renorm.sim.files.output": "renorm.host.output",
    "renorm.sim.files.pmf": "renorm.study.pmf",
    "renorm.sim.files.stimulus": "renorm.sim.stimulus.file",
    "renorm.sim.jobs": "renorm.host.jobs",
    "renorm.sim.message": "renorm.study.message",
    "renorm.sim.study": "renorm.study",
    "renorm.sim.study.compare": "renorm.study.compare",
}


class _Forwarder(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        members = vars(importlib.import_module(MOVED[module.__name__]))
        vars(module).update(
            {name: value for name, value in members.items() if name[0] != "_" or name == "__all__"}
        )


def keep_old_names() -> None:
    sys.meta_path.append(_Forwarder())
