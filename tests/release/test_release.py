"""Programs written against each release keep working, and the files that it wrote still open.

Each folder here is named after a released commit, and holds what that commit wrote.
"""

import json
import shutil
from pathlib import Path

import pytest
from release import surface

import renorm.sim.corners
from renorm.golden import CabacParams, encode
from renorm.golden.coders.base import Params
from renorm.sim import read_stimulus
from renorm.sim.check import read_description
from renorm.sim.vectors import read_vectors

HERE = Path(__file__).parent
FIRST = HERE / "8dfa774"
RELEASES = [json.loads(path.read_text()) for path in sorted(HERE.glob("*/surface.json"))]


def still_takes(old, new):
    """Whether every call that suited the arguments `old` suits `new`."""
    places = [name.rstrip("=") for name in new if name[0] != "*"]
    old_places = [name.rstrip("=") for name in old if name[0] != "*"]
    needed, was_needed = ({n.lstrip("*") for n in each if n[-1] != "="} for each in (new, old))
    names, old_names = ({n.strip("*=") for n in each} for each in (new, old))
    return places[: len(old_places)] == old_places and old_names <= names and needed <= was_needed


def broken_names():
    for name, old in (each for release in RELEASES for each in release["names"]):
        try:
            new = surface.shape(surface.find(name))
        except (ImportError, AttributeError):
            yield name
            continue
        for member, arguments in old.items():
            if member not in new or not still_takes(arguments, new[member]):
                yield f"{name}.{member}".rstrip(".")


def test_released_names_import_with_the_same_arguments():
    assert list(broken_names()) == []


def test_a_removed_name_is_noticed(monkeypatch):
    monkeypatch.delattr(renorm.sim.corners, "joined")
    monkeypatch.delattr(Params, "flags")
    assert {"renorm.sim.corners.joined", "renorm.golden.CabacParams.flags"} <= set(broken_names())


@pytest.mark.parametrize(
    "changed",
    [
        lambda count, params, seed=0, *, segment=0: None,
        lambda params, count, seed=0: None,
        lambda params, count, seed, *, segment=0: None,
        lambda params, count, seed=0, *, segment=0, more: None,
    ],
)
def test_a_changed_argument_is_noticed(monkeypatch, changed):
    monkeypatch.setattr(renorm.sim.corners, "random_ops", changed)
    assert list(broken_names()) == ["renorm.sim.corners.random_ops"]


def test_released_flags_exist():
    for command, flags in (each for release in RELEASES for each in release["flags"]):
        assert set(flags) <= set(surface.flags(command)), command


def test_released_ports_exist():
    for *core, ports in (each for release in RELEASES for each in release["ports"]):
        assert set(ports) <= set(surface.ports(*core)), core


def test_a_stimulus_file_opens():
    ops = read_stimulus(CabacParams(), FIRST / "stimulus.csv").load()
    assert encode(CabacParams(), ops) == (FIRST / "stimulus.bin").read_bytes()


def test_a_vector_suite_opens(tmp_path):
    shutil.unpack_archive(FIRST / "vectors.zip", tmp_path)
    manifest = read_vectors(tmp_path)
    assert [corner.name for corner in manifest.corners] == ["one-bin"]
    ops = read_stimulus(manifest.params, tmp_path / "stimulus.csv").load()
    assert encode(manifest.params, ops) == (tmp_path / "expected.bin").read_bytes()


@pytest.mark.parametrize("path", sorted(FIRST.glob("*.toml")), ids=lambda path: path.stem)
def test_a_description_opens(path):
    assert read_description(path).clock.name


def test_a_compressed_file_opens(renorm, tmp_path):
    assert renorm("decompress", FIRST / "stimulus.rnrm", "-o", tmp_path / "out").status == 0
    assert (tmp_path / "out").read_bytes() == (FIRST / "stimulus.csv").read_bytes()


def test_a_regression_state_carries_on(renorm, tmp_path):
    state = shutil.copy(FIRST / "regression.json", tmp_path)
    stored = json.loads(Path(state).read_text())
    words = ["regress", "mq", "--sim", "amaranth", "--size", 1000, "--workers", 1, "--json"]
    opened = json.loads(renorm(*words, "--state", state, "--jobs", 2).out)
    assert opened["earlier_jobs"] == 2
    assert all(opened[key] == stored[key] for key in ("symbols", "cores", "checksum", "failures"))
    assert json.loads(Path(state).read_text())["coverage"] == stored["coverage"]
    further = renorm(*words, "--state", state, "--jobs", 3)
    assert [json.loads(further.out)[key] for key in ("jobs", "earlier_jobs")] == [3, 2]
    assert "2 jobs" in further.err


def test_a_sweep_table_is_written_as_it_was(renorm, tmp_path):
    renorm("sweep", "--text", "mississippi", "-U", "4,8", "-V", "4,6", "--csv", tmp_path / "s.csv")
    assert (tmp_path / "s.csv").read_text() == (FIRST / "sweep.csv").read_text()
