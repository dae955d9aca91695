import csv
import json
import shutil

import numpy as np
import pytest

from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.uv import UvParams
from renorm.host.errors import InputError
from renorm.sim import read_stimulus, vectors
from renorm.sim.vectors import read_vectors, write_vectors
from renorm.sim.vectors.data import write_hex
from support.cabac_reference import CabacReference

PARAMS = CabacParams()
ONLY = ["one-bin", "hazard-1", "run-trains"]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vectors")
    write_vectors(PARAMS, folder, seed=3, max_run=40, only=ONLY)
    return folder


@pytest.fixture
def folder(written, tmp_path):
    return shutil.copytree(written, tmp_path / "suite")


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def words(path):
    return [int(line, 16) for line in path.read_text().splitlines()[1:]]


def test_every_file_agrees_with_the_bit_serial_reference(folder):
    manifest = read_vectors(folder)
    assert (manifest.params, manifest.seed, manifest.max_run) == (PARAMS, 3, 40)
    ops = read_stimulus(PARAMS, folder / "stimulus.csv").load().tolist()
    reference = CabacReference(ops)
    assert (folder / "expected.bin").read_bytes() == reference.data
    assert words(folder / "stimulus.hex") == [op | ctx << 2 | value << 12 for op, ctx, value in ops]
    assert words(folder / "expected.hex") == [
        byte | (number in reference.ends) << 8 for number, byte in enumerate(reference.data, 1)
    ]

    rows = list(csv.DictReader((folder / "registers.csv").read_text().splitlines()[1:]))
    assert [int(row["range"]) for row in rows] == [width for width, _, _ in reference.registers]
    states = words(folder / "states.hex")
    assert [int(row["state"]) for row in rows] == states
    # A core without contexts, given these states, makes the same bytes.
    stateless = [
        row
        for (op, _, value), state in zip(ops, states, strict=True)
        for row in ([(1, 0, state), (0, 0, value)] if op == 0 else [(op, 0, value)])
    ]
    assert CabacReference(stateless).data == reference.data

    assert [entry.name for entry in manifest.corners] == ONLY
    for number, entry in enumerate(manifest.corners):
        stem = folder / "corners" / f"{number:02}-{entry.name}"
        own = read_stimulus(PARAMS, f"{stem}.csv").load()
        assert np.array_equal(own, ops[entry.first_operation :][: entry.operations])
        data = stem.with_suffix(".bin").read_bytes()
        assert data == reference.data[entry.first_byte :][: entry.bytes]
    assert "65536 bits" in manifest.coverage["points"]["run-lengths"]["missing"]


def test_wide_words_in_any_memory_order(tmp_path):
    pieces = np.asfortranarray([[0x89ABCDEF, 0x01234567, 5], [1, 2, 3]], np.uint32)
    assert write_hex(tmp_path / "wide.hex", pieces, 67).bits == 68
    assert words(tmp_path / "wide.hex") == [0x5_01234567_89ABCDEF, 0x3_00000002_00000001]


def test_the_same_seed_gives_the_same_folder(written, tmp_path):
    write_vectors(PARAMS, tmp_path, seed=3, max_run=40, only=ONLY)
    assert contents(tmp_path) == contents(written)


def test_a_new_suite_replaces_the_old_but_not_the_users_work(folder):
    (folder / "dut.sv").write_text("// mine")
    (folder / "corners" / "notes.txt").write_text("mine")
    write_vectors(UvParams(), folder, only=["empty"])
    assert read_vectors(folder).params == UvParams()
    assert (folder / "dut.sv").read_text() == "// mine"
    assert "in_p" in (folder / "dut.vhd").read_text()
    assert not (folder / "states.hex").exists()
    names = sorted(path.name for path in (folder / "corners").iterdir())
    assert names == ["00-empty.bin", "00-empty.csv", "notes.txt"]


def test_an_interrupted_suite_leaves_nothing(folder, tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(vectors, "measure_corners", interrupt)
    before = contents(tmp_path)
    for target in (folder, tmp_path / "new"):
        with pytest.raises(KeyboardInterrupt):
            write_vectors(PARAMS, target, only=["empty"])
    assert contents(tmp_path) == before
    assert not (tmp_path / "new").exists()


def test_the_reader_finds_changed_and_missing_files(folder):
    (folder / "stimulus.hex").write_text((folder / "stimulus.hex").read_text()[:-6])
    with pytest.raises(InputError, match=r"stimulus\.hex differs from its checksum"):
        read_vectors(folder)
    (folder / "expected.bin").unlink()
    with pytest.raises(InputError, match=r"expected\.bin is missing"):
        read_vectors(folder)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "its format is 2: upgrade renorm"),
        ({"format": "other"}, "not the manifest of a renorm vector suite"),
        ({"files": {"../notes.txt": ""}}, "lies outside the folder"),
        ({"corners": 3}, "is damaged"),
        ({"files": 1, "adapters": 2}, "is damaged"),
        ({"coverage": {}}, "is damaged"),
        ({"params": {"lanes": 9}}, "lanes must be"),
        (None, "cut short or not JSON"),
    ],
)
def test_the_reader_refuses_a_bad_manifest(folder, change, message):
    path = folder / "manifest.json"
    text = path.read_text()
    path.write_text(json.dumps(json.loads(text) | change) if change else text[:500])
    with pytest.raises(InputError, match=message):
        read_vectors(folder)
