"""What a release offers to programs. Run as a script, this records it for `test_release.py`:

    cd tests/release/COMMIT && python ../surface.py shown.txt > surface.json

shown.txt lists the names that the release's docs and examples show outside any `__all__`.
"""

import dataclasses
import enum
import importlib
import inspect
import json
import pkgutil
import sys
from argparse import ArgumentParser
from functools import cached_property
from pathlib import Path

import renorm

CORES = (
    ("renorm.rtl.uv.UvCore", "UvParams", {}),
    ("renorm.rtl.table.TableCore", "TableParams", {}),
    ("renorm.rtl.mq.MqCore", "MqParams", {}),
    ("renorm.rtl.cabac.CabacCore", "CabacParams", {}),
    *(("renorm.rtl.lanes.CabacLanesCore", "CabacParams", {"lanes": n}) for n in (2, 3, 4)),
)


def find(name):
    module, _, member = name.rpartition(".")
    return getattr(importlib.import_module(module), member)


def arguments(function):
    """Each as `name`, with `*` before it if it is keyword-only, and `=` after it if optional."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (each.kind is each.KEYWORD_ONLY) + each.name + "=" * (each.default is not each.empty)
        for each in parameters
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def shape(value):
    """The arguments of a function. For a class, those of the constructor and of each member."""
    if not inspect.isclass(value):
        return {"": arguments(value)}
    if issubclass(value, enum.Enum):
        return {f"{member.name} = {member.value}": [] for member in value}
    members = {"": arguments(value)}
    for owner in (owner for owner in value.__mro__ if owner.__module__.startswith("renorm.")):
        for name, member in vars(owner).items():
            if name[0] != "_" and not name.isupper():
                is_plain = isinstance(member, property | cached_property)
                members[name] = [] if is_plain else arguments(getattr(value, name))
    fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
    return members | {field.name: [] for field in fields}


def exported():
    for layer in ("golden", "rtl", "sim", "fpga", "cli", "host", "media", "study"):
        paths = [str(Path(root, layer)) for root in renorm.__path__ if Path(root, layer).is_dir()]
        inner = [each.name for each in pkgutil.walk_packages(paths[:1], f"renorm.{layer}.")]
        for module in [f"renorm.{layer}"] * bool(paths) + inner:
            if not module.endswith("__main__"):
                names = getattr(importlib.import_module(module), "__all__", ())
                yield from (f"{module}.{name}" for name in names)


def flags(command):
    """Each flag and positional argument, with its choices."""
    parser = ArgumentParser()
    importlib.import_module(f"renorm.cli.commands.{command}").configure(parser)
    return sorted(
        " ".join([name, *choice])
        for action in parser._actions
        for name in action.option_strings or [action.dest]
        for choice in [(), *([str(each)] for each in action.choices or ())]
    )


def ports(core, params, settings):
    """Each port with its direction, and the place of each field of a payload."""
    from amaranth import Fragment, Shape, Value
    from amaranth.lib import data

    def fields(path, layout, offset):
        for name, field in layout if isinstance(layout, data.Layout) else ():
            start = offset + field.offset
            yield f"{path}.{name} {start}+{Shape.cast(field.shape).width}"
            yield from fields(f"{path}.{name}", field.shape, start)

    instance = find(core)(find(f"renorm.golden.{params}")(**settings))
    Fragment.get(instance, None)  # or Amaranth warns that it was never used
    found = []
    for path, member, value in instance.signature.flatten(instance):
        found.append(f"{'.'.join(path)} {member.flow.name} {len(Value.cast(value))}")
        found += fields(".".join(path), member.shape, 0)
    return found


def surface(shown):
    commands = importlib.import_module("renorm.cli.commands")
    return {
        "names": {name: shape(find(name)) for name in sorted({*exported(), *shown})},
        "flags": {each.name: flags(each.name) for each in pkgutil.iter_modules(commands.__path__)},
        "ports": [[*core, ports(*core)] for core in CORES],
    }


if __name__ == "__main__":
    parts = surface(Path(sys.argv[1]).read_text().split())
    lines = {
        kind: ",\n".join(json.dumps(each) for each in (part.items() if kind != "ports" else part))
        for kind, part in parts.items()
    }
    print("{" + ",\n".join(f'"{kind}": [\n{text}\n]' for kind, text in lines.items()) + "}")
