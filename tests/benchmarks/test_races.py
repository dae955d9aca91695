"""The benchmarks run, and refuse a wrong output. Nothing here judges a time."""

import importlib
from dataclasses import replace
from pathlib import Path

import pytest

from renorm.golden import UvParams
from renorm.host.errors import MismatchError
from renorm.sim.bench.design import core_design
from support.messages import byte_stimulus

OPS = byte_stimulus(UvParams(), b"a peer must check what it is given" * 3, "text").load()


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module


def test_a_race_keeps_the_best_of_each_and_refuses_a_wrong_output(load):
    race = load("races.race")
    laps = iter([(1, 9), (5, 5), (3, 2), (4, 6)])
    assert race.Race("", laps.__next__, "", laps.__next__).run(2) == [(3, 9), (5, 6)]
    with pytest.raises(MismatchError):
        race.timed(1, lambda: b"a", b"b".__eq__)()


def test_a_missed_target_is_marked(load, monkeypatch, tmp_path):
    speed, race = load("speed"), load("races.race")
    races = [race.Race("work", lambda: (3e6, 1), "peer", lambda: (2e6, 1), t) for t in (1.5, 1.6)]
    monkeypatch.setitem(speed.RACES, "made up", lambda *_: races)
    *_, met, missed = speed.race_table(["made up"], 0, 1, tmp_path)
    assert met == "| work | 3.00 | peer | 2.00 | 1.50 | 1.5 | 1.00 |"
    assert speed.MISSED in missed
    races = [replace(races[0], floor=floor) for floor in (3e6, 4e6)]
    *_, met, missed = speed.race_table(["made up"], 0, 1, tmp_path)
    assert "| 3 million/s |" in met and f"| 4 million/s {speed.MISSED} |" in missed


def test_scaling_has_two_limits(load):
    scaling = load("races.scaling")
    cases = [(10, 4e8), (12, 4e8), (10, 5e8)]
    verdicts = [scaling.scales(scaling.Cost(1, 1), scaling.Cost(*case)) for case in cases]
    assert verdicts == [True, False, False]


@pytest.mark.needs("gcc")
def test_the_peers_in_software_give_the_right_output(load, tmp_path):
    pytest.importorskip("constriction")
    pytest.importorskip("numba")
    coding = load("races.coding")
    races = [*coding.uv_races(2000, tmp_path), *coding.binary_races(0, tmp_path)]
    assert sum(len(race.run(1)) == 2 for race in races) == 4


@pytest.mark.needs("opj_compress")
def test_the_decoders_beside_extract_give_the_right_output(load, tmp_path):
    pytest.importorskip("av")
    races = load("races.extracting").media_races(1000, tmp_path)
    assert [len(race.run(1)) for race in races] == [2, 2, 2]


@pytest.mark.parametrize(
    "peer",
    [
        pytest.param("under_cocotb", marks=pytest.mark.needs("iverilog")),
        pytest.param("bare_model", marks=[pytest.mark.needs("verilator"), pytest.mark.slow]),
    ],
)
def test_a_simulated_peer_passes_our_core_and_fails_another(load, tmp_path, monkeypatch, peer):
    pytest.importorskip("cocotb")
    # Under pytest, cocotb's runner would report a failure in its own way.
    monkeypatch.delenv("PYTEST_CURRENT_TEST")
    contestant, design = getattr(load("races.verifying"), peer), core_design(UvParams())
    assert contestant(design, OPS, tmp_path)().wall > 0
    other = replace(design, sources=core_design(UvParams(U=13)).sources)
    with pytest.raises(MismatchError):
        contestant(other, OPS, tmp_path)()
