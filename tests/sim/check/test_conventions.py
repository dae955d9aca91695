import pytest

from renorm.sim.check import read_description
from renorm.sim.check.draft.conventions import repair
from renorm.sim.check.draft.trials import Trials, stream_for
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.corners import random_ops
from support.foreign_cores import describe

pytestmark = pytest.mark.needs("iverilog")


def repaired(tmp_path, name, *changes, **options):
    return repair(Rig(read_description(describe(tmp_path, name, *changes)), "icarus"), **options)


def test_a_description_that_passes_needs_no_repair(tmp_path):
    assert repaired(tmp_path, "wide_mq") is None


@pytest.mark.parametrize(
    ("name", "mistakes", "changes"),
    [
        ("wide_mq", [('order = "big"', "")], ['[output] order = "big"']),
        (
            "wide_mq",
            [('order = "big"', ""), ('without_valid = ["flush"]', ""), ("value =", "lps =")],
            [
                '[output] order = "big"',
                '[input] without_valid = ["flush"]',
                '[input] value = "decision"',
                "[input] without lps",
            ],
        ),
        (
            "serial_uv",
            [(', active = "low"', ""), ("constants = { enable = 1 }", "")],
            ['reset = { port = "clear_n", active = "low" }', "[constants] enable = 1"],
        ),
    ],
)
def test_mistakes_are_undone(tmp_path, name, mistakes, changes):
    found = repaired(tmp_path, name, *mistakes)
    assert sorted(found.changes) == sorted(changes)
    rig = Rig(found.description, "icarus")
    assert rig.verify(
        whole(rig.inputs.admit(random_ops(rig.params, 300, segment=60))), Pace()
    ).passed


def test_another_ending_is_named(tmp_path):
    found = repaired(tmp_path, "wide_mq", ('top = "', 'params.termination = "jbig2"\ntop = "'))
    assert found.changes == ['[params] termination = "jpeg2000"']
    assert "decodes rightly, and only its ending differs" in found.reason
    assert found.changes[0] in found.reason


def test_a_fault_is_no_convention(tmp_path):
    path = describe(tmp_path, "encoder", ("FAULT = 0", "FAULT = 8"))
    rig = Rig(read_description(path), "icarus")
    assert not rig.verify(stream_for(rig, 0), Pace()).passed
    assert repair(rig) is None


def test_a_convention_that_suits_one_stream_only_is_refused(tmp_path):
    path = describe(tmp_path, "wide_mq", ('order = "big"', ""))
    source = path.with_name("wide_mq.sv")
    text = source.read_text().replace("int ct, n;", "int ct, n, ends = 0;")
    text = text.replace("flushed <= flush;", "flushed <= flush; if (flush === 1) ends++;")
    source.write_text(text.replace("8] = value;", "8] = ends < 3 ? value : ~value;"))
    rig = Rig(read_description(path), "icarus")
    mended = Rig(read_description(describe(tmp_path / "b", "wide_mq")), "icarus", rig.core)
    assert mended.verify(stream_for(mended, 0), Pace()).passed
    assert repair(rig, seconds=2) is None


def test_segments_without_bytes_are_no_progress(tmp_path):
    silent = ('count = "count"', 'count = "count & 0"')
    path = describe(tmp_path, "wide_mq", silent, ('top = "', 'params.termination = "any"\ntop = "'))
    rig = Rig(read_description(path), "icarus")
    assert (
        Trials(rig.description, "icarus", rig.core).run(rig.description.written, 0).score.is_blank
    )
