"""Decoders that share nothing with ours, behind every style of port."""

import numpy as np
import pytest

from renorm.host.errors import InputError
from renorm.sim.check import check, check_dump, read_description
from renorm.sim.check.draft.drafting import draft
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.corners import random_ops
from renorm.sim.verification.scoreboard import Kind
from support.foreign_cores import DECODER, describe

pytestmark = [pytest.mark.needs("iverilog"), pytest.mark.usefixtures("one_simulator")]
slow = pytest.mark.slow
COUNTED = (
    ("[input]", "parameters = { COUNTED = 1 }\n[input]"),
    ("latency", 'length = "length"\nlatency'),
)
# Each is a core, and changes to its description.
STYLES = {
    "handshake": ("my_decoder",),
    "fixed latency": ("my_decoder", ('valid = "bin_valid"', "latency = 1")),
    "reset between segments": ("my_decoder", ("[bytes]", '[segment]\nstart = ["reset"]\n[bytes]')),
    "bins one by one": (
        "my_decoder",
        ('top = "my', 'top = "counting'),
        ("[input]", '[input]\nbypass_bins = 5\ncount = "req_count"'),
    ),
    "window": ("window_decoder",),
    "lanes": ("lanes_decoder",),
    "fifo and run pulse": ("fifo_decoder",),
    "done pulse": (
        "fifo_decoder",
        ("closed_loop = true", 'done = "done"'),
        ('valid = "done"', ""),
    ),
    "request": ("mq_decoder",),
    "vvc, a byte on request at once": ("vvc_asking",),
    "av1-cdf": ("av1_decoder",),
    "length": ("mq_decoder", *COUNTED),
}
PACES = Pace(), Pace(0.4, 1), Pace(starved=True)


def rig_of(tmp_path, name, *changes, sim="icarus", **parameters):
    return Rig(read_description(describe(tmp_path, name, *changes), parameters=parameters), sim)


def stream(rig, size=300):
    return rig.inputs.admit(random_ops(rig.params, size, 1, segment=50))


def dumped(rig, ops, pace, path):
    cycles = []
    rig.verify(whole(ops), pace, lambda batch, _: cycles.append(batch.first + len(batch)))
    rig.write_waveform(ops, pace, cycles[-1], path)
    return path


@pytest.mark.parametrize("style", STYLES)
def test_each_style_passes_and_its_dump_gives_the_same_bins(tmp_path, style):
    rig = rig_of(tmp_path, *STYLES[style])
    ops = stream(rig)
    assert [rig.verify(whole(ops), pace).failure for pace in PACES] == [None] * 3
    dump = dumped(rig, ops, PACES[1], tmp_path / "d.vcd")
    if style == "window":
        with pytest.raises(InputError, match="nothing marks a request"):
            check_dump(rig.description, dump)
    else:
        verdict = check_dump(rig.description, dump)
        assert (verdict.passed, verdict.symbols) == (True, rig.params.is_symbol(ops).sum())


@pytest.mark.needs("ghdl")
def test_a_vhdl_decoder_that_is_told_its_masses(tmp_path):
    rig = rig_of(tmp_path, "uv_decoder", sim="ghdl")
    ops = stream(rig)
    assert [rig.verify(whole(ops), pace).failure for pace in PACES] == [None] * 3
    assert check_dump(rig.description, dumped(rig, ops, PACES[1], tmp_path / "d.vcd")).passed
    faulty = rig_of(tmp_path, "uv_decoder", sim="ghdl", FAULT=1)
    assert faulty.verify(whole(stream(rig, 3000)), Pace()).failure.kind is Kind.VALUE


@slow
@pytest.mark.needs("ghdl")
def test_both_players_keep_the_same_time(tmp_path):
    rigs = [rig_of(tmp_path, "uv_decoder", sim=sim) for sim in ("ghdl", "icarus")]
    for pace in PACES:
        first, second = (rig.verify(whole(stream(rig)), pace) for rig in rigs)
        assert (first.passed, first.cycles) == (True, second.cycles)


def test_a_request_never_holds_its_answer():
    rig = Rig(read_description(DECODER), "icarus")
    ops = stream(rig)
    flipped = ops.copy()
    flipped[np.isin(ops[:, 0], (0, 3)), 2] ^= 1
    words = (np.vstack(list(rig.playlist(whole(x), Pace()).payloads())) for x in (ops, flipped))
    assert np.array_equal(*words)


@pytest.mark.parametrize(
    ("style", "change", "kind"),
    [
        ("fixed latency", ("latency = 1", "latency = 2"), Kind.VALUE),
        ("handshake", ('"bin_valid"', '"bin_valid || past(bin_valid)"'), Kind.EXTRA),
        ("handshake", ('"bin_valid"', '"bin_valid && 0"'), Kind.HANG),
        ("window", ('"little"', '"big"'), Kind.UNKNOWN),
        ("window", ("[input]", "parameters = { WRONG_STATE = 1 }\n[input]"), Kind.REGISTER),
    ],
)
def test_each_kind_of_failure_is_seen(tmp_path, style, change, kind):
    rig = rig_of(tmp_path, *STYLES[style], change)
    ops = stream(rig, 1000) if kind is not Kind.EXTRA else np.array([rig.params.CLOSE])
    assert rig.verify(whole(ops), Pace()).failure.kind is kind


def test_a_dump_with_a_wrong_bin_gives_its_time_and_stimulus(tmp_path):
    rig = rig_of(tmp_path, "mq_decoder", FAULT=2)
    ops = rig.inputs.admit(random_ops(rig.params, 4000, 1, segment=4000))
    simulated = rig.verify(whole(ops), Pace()).failure
    rig.write_waveform(ops, Pace(), simulated.cycle + 100, dump := tmp_path / "d.vcd")
    (fault,) = check_dump(rig.description, dump).faults
    assert fault.failure.message == f"{simulated.message}, at {fault.time}"
    assert np.array_equal(fault.ops[: simulated.operation + 1], ops[: simulated.operation + 1])


def test_a_dump_that_stops_early_is_no_pass(tmp_path):
    rig = rig_of(tmp_path, "my_decoder")
    rig.write_waveform(stream(rig), Pace(starved=True), 200, dump := tmp_path / "d.vcd")
    with pytest.raises(InputError, match="middle of a segment"):
        check_dump(rig.description, dump)
    assert check_dump(rig.description, dump, partial=True).passed


def test_the_verdict_counts_only_what_reached_the_ports(tmp_path):
    only = ["ending-golden*", "ending-raw"]
    handshake, window = (
        check(describe(tmp_path, name), sim="icarus", only=only, stall=0)
        for name in ("my_decoder", "window_decoder")
    )
    reached = [
        {case for case, count in verdict.coverage.points["endings"].counts.items() if count}
        for verdict in (handshake, window)
    ]
    assert reached == [{"golden, full", "golden, starved"}, {"golden, full", "raw, full"}]
    assert any("not told where a segment ends" in line for line in handshake.untested)
    assert "late coded data, as there is no `bytes.valid`" in window.untested


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("my_decoder", 'direction = "decode"', "", r"\[bytes\] is for a decoder"),
        ("my_decoder", '"decode"', '"decoder"', "one of encode, decode"),
        ("my_decoder", 'mps = "req_mps"', 'value = "req_mps"', "is not given its bins"),
        ("my_decoder", 'mps = "req_mps"', 'lps = "req_mps"', "`input.lps` is not a key"),
        ("my_decoder", 'ready = "byte_ready"', "", "needs just one of"),
        ("my_decoder", '"byte_data"', '"byte_data[5:0]"', "not whole bytes"),
        ("my_decoder", '"byte_data"', '"bin_value"', "not an input"),
        ("my_decoder", 'valid = "req_valid"', "", "takes a request in every cycle"),
        ("my_decoder", "[input]", 'drills = ["slack"]\n[input]', "is for encoders"),
        ("window_decoder", '"values"', '"values[0]"', "must have from 2"),
        ("window_decoder", "[bytes]", "[bytes]\nlatency = 1", "no use in a window"),
        ("mq_decoder", "[bytes]", '[bytes]\nendings = ["jbig"]', "Did you mean jbig2"),
        ("mq_decoder", "[bytes]", "[bytes]\nrestart = false", "nothing shows where"),
    ],
)
def test_mistakes_in_a_description(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        rig_of(tmp_path, name, (old, new))


@pytest.mark.parametrize(
    ("files", "top", "changes"),
    [
        (["cabac_decoders.v", "tables.v"], "window_decoder", ['[output] order = "little"']),
        pytest.param(["cabac_decoders.v", "tables.v"], "my_decoder", [], marks=slow),
        pytest.param(["mq_decoder.v"], None, ["[bytes] latency = 1"], marks=slow),
        pytest.param(["uv_decoder.vhd"], None, [], marks=[slow, pytest.mark.needs("ghdl")]),
    ],
)
def test_a_decoder_is_told_by_its_ports_and_drafted(tmp_path, files, top, changes):
    folder = describe(tmp_path, "my_decoder").parent
    for file in files:  # so that no name gives it away
        (folder / file).write_text((folder / file).read_text().replace("_decoder", "_core"))
    found = draft([folder / x for x in files], folder / "d.toml", top=top and top[:-7] + "core")
    assert (found.decoder, found.passed, found.changes) == (True, True, changes)


@slow
def test_a_wrong_convention_is_named(tmp_path):
    path = describe(tmp_path, "fifo_decoder", ('order = "big"', ""))
    (fault,) = check(path, sim="icarus", only=["bypass"]).faults
    assert fault.trigger.endswith('write: [bytes] order = "big"')


@slow
@pytest.mark.parametrize(
    ("fault", "corner", "trigger"),
    [
        (1, "stuffing", "a byte-in of 0x8F after 0xFF"),
        (2, "stuffing", "a byte-in of a stuffed byte"),
        (3, "ending-marker-*", "only with the ending of the corner ending-marker-90"),
    ],
)
def test_faults_of_stuffing_are_explained(tmp_path, fault, corner, trigger):
    description = read_description(describe(tmp_path, "mq_decoder"), parameters={"FAULT": fault})
    assert (
        trigger
        in check(description, sim="icarus", only=[corner], shrink_seconds=25).faults[0].trigger
    )


@slow
def test_a_decoder_passes_the_drills(tmp_path):
    drills = 'drills = ["reset", "unused-bits", "slow-sink"]\n[input]'
    for name in ("my_decoder", "mq_decoder"):
        verdict = check(
            describe(tmp_path, name, ("[input]", drills)), sim="icarus", only=["drill*"]
        )
        assert verdict.passed
        assert verdict.symbols > 10_000


def exported(renorm, folder, *flags):
    assert renorm("export", *flags, "--decoder", "--name", "dut", "-o", folder).status == 0
    return folder / "dut.toml"


@slow
@pytest.mark.needs("verilator")
@pytest.mark.parametrize(
    "flags", ["cabac --contexts 64", "mq --contexts 32", "uv-table --symbol-bits 4 -U 8 -V 10"]
)
def test_our_own_decoders_pass(renorm, tmp_path, flags):
    verdict = check(exported(renorm, tmp_path, *flags.split()), sim="verilator")
    assert [fault.trigger for fault in verdict.faults] == []
    assert (verdict.passed, verdict.coverage.missing) == (True, {})


@slow
def test_a_fault_of_forks_is_named_and_a_dump_of_them_is_read(renorm, tmp_path):
    path = exported(renorm, tmp_path, "cabac", "--contexts", 64)
    rig = Rig(read_description(path), "icarus")
    assert check_dump(path, dumped(rig, stream(rig), PACES[1], tmp_path / "d.vcd")).passed
    # The second alternative loses the top bit of its context.
    port = rig.description.written["input"]["ctx1"]
    text = path.read_text().replace(f'ctx1 = "{port}"', "")
    path.write_text(f'{text}\n[drive]\n"{port}" = "ctx1[4:0]"\n')
    fault = check(path, sim="icarus", only=["context-bits"], shrink_seconds=8).faults[0]
    assert fault.trigger.endswith("only with forked requests")
