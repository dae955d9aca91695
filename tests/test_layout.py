"""The shape of the source: layers, no circles, and folders that can be taken in at a glance."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["host", "golden", "media", "rtl", "sim", "study", "fpga", "cli"]
MOST_ENTRIES = 13


def sources():
    paths = (path for layer in LAYERS for path in (ROOT / layer).rglob("*.py"))
    for path in paths:
        parts = path.relative_to(ROOT).with_suffix("").parts
        yield ".".join(("renorm", *parts)).removesuffix(".__init__"), path.read_text()


def imports(source):
    """Every name that is imported: at the top, inside a function, or for types alone."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (prefix + alias.name for alias in node.names)


def refuse_circles(modules):
    graph = {
        module: {name if name in modules else name.rpartition(".")[0] for name in imports(source)}
        for module, source in modules.items()
    }
    graphlib.TopologicalSorter(graph).prepare()


def test_every_layer_is_listed():
    assert {path.parent.name for path in ROOT.glob("*/py.typed")} <= set(LAYERS)


def test_imports_point_only_down():
    for module, source in sources():
        layer = module.split(".")[1]
        barred = tuple(f"renorm.{name}" for name in LAYERS[LAYERS.index(layer) + 1 :])
        below_rtl = LAYERS.index(layer) < LAYERS.index("rtl")
        barred += ("amaranth",) * below_rtl + ("amaranth.sim",) * (layer == "rtl")
        assert not [name for name in imports(source) if name.startswith(barred)], module


def test_there_is_no_import_circle():
    refuse_circles(dict(sources()))


def test_a_circle_through_a_function_would_be_seen():
    with pytest.raises(graphlib.CycleError):
        refuse_circles({"p.a": "from p import b", "p.b": "def f():\n from p.a import name"})


def test_no_folder_of_sim_is_crowded():
    for folder in (ROOT / "sim").glob("**/"):
        entries = [
            each for each in folder.iterdir() if each.name not in ("__pycache__", "py.typed")
        ]
        assert len(entries) <= MOST_ENTRIES or folder.name == "__pycache__", folder
