"""`renorm prove`, the ways in which a proof can fall short, and the docs' table."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from renorm.fpga.formal import Status, proofs, prove
from renorm.fpga.formal.catalogue import CLAIMS
from renorm.fpga.formal.claims import streams
from renorm.golden.coders.uv import UvParams
from renorm.sim.coders import coders
from support.planted import FAULTS

needs_yices = pytest.mark.needs("yices-smt2")
DOC = Path(__file__).parents[2] / "docs" / "proofs.md"


def listed(renorm, *argv):
    return json.loads(renorm("prove", *argv, "--list", "--json").out)["proofs"]


def test_every_coder_claim_and_lane_count_is_planned(renorm):
    every = listed(renorm) + listed(renorm, "--decoder")
    assert {proof["name"] for proof in every} == set(CLAIMS)
    assert {coder for proof in every for coder in proof["coders"]} == set(coders())
    for name in (name for name in CLAIMS if name.startswith("lanes-")):
        assert [each["parameters"]["lanes"] for each in every if each["name"] == name] == [
            2,
            3,
            4,
            5,
        ]
    assert len({proof.label for proof in proofs()}) == len(every)


def test_flags_choose_one_core(renorm):
    (step,) = listed(renorm, "uv", "-U", 5, "-V", 7, "--only", "uv-step")
    assert step["parameters"] == {"U": 5, "V": 7, "termination": "prefix-free"}
    assert "cabac-step" in renorm("prove", "cabac", "--list").out
    assert not [each for each in listed(renorm, "cabac", "--lanes", 1) if "lanes" in each["name"]]


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        (["lzw"], "unknown coder"),
        (["mq", "--only", "packer"], "no claim 'packer'"),
        (["--only", "uv-multiply", "--quick"], "leave out --quick"),
        (["--timeout", 0], "timeout must be"),
        (["-o", __file__], "not a folder"),
    ],
)
def test_bad_input(renorm, argv, message):
    result = renorm("prove", *argv)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_missing_solver(renorm, monkeypatch):
    monkeypatch.setattr("renorm.host.tools.search_path", lambda: "")
    result = renorm("prove", "--only", "skid")
    assert result.status == 2
    assert "[formal]" in result.err


@needs_yices
def test_pass_says_that_it_is_unbounded(renorm):
    result = renorm("prove", "mq", "--only", "skid", "--quick", "--json")
    report = json.loads(result.out)
    (proof,) = report["proofs"]
    assert (result.status, report["passed"]) == (0, True)
    assert (proof["status"], proof["bounded"], proof["waveform"]) == ("proved", False, None)


@needs_yices
def test_failure_leaves_a_waveform(renorm, monkeypatch, tmp_path):
    next(fault for fault in FAULTS if fault.claim == "mq-writer").plant(monkeypatch)
    result = renorm("prove", "--only", "mq-writer", "--quick", "-o", tmp_path / "new folder")
    (waveform,) = (tmp_path / "new folder").glob("*.vcd")
    assert result.status == 1
    assert result.out.startswith("FAILED") and str(waveform) in result.out


@needs_yices
def test_timeout_is_no_pass():
    (proof,) = (each for each in proofs([UvParams()]) if each.name == "uv-multiply")
    outcome = prove(replace(proof, parameters=proof.parameters | {"U": 24, "V": 24}), timeout=2)
    assert (outcome.status, outcome.passed) == (Status.TIMEOUT, False)


@needs_yices
def test_vacuous_proof_is_no_pass():
    def never_runs(bench, bits):
        streams.skid(bench, bits=bits)
        bench.assume("always_just_reset", ~bench.was(1))

    proof = next(each for each in proofs() if each.name == "skid")
    outcome = prove(replace(proof, claim=replace(proof.claim, build=never_runs)))
    assert (outcome.status, outcome.culprits) == (Status.VACUOUS, ("spare_leaves",))


def table():
    lines = ["| name | claim | assumes | parameters |", "|---|---|---|---|"]
    for claim in CLAIMS.values():
        values = {}
        for proof in proofs():
            for name, value in proof.parameters.items() if proof.claim is claim else ():
                values.setdefault(name, {})[str(value)] = None
        settings = "; ".join(f"{name} {', '.join(each)}" for name, each in values.items())
        lines.append(f"| `{claim.name}` | {claim.text} | {claim.assumes} | {settings or 'none'} |")
    return "\n".join(lines)


def test_docs_have_the_table_of_claims():
    assert table() in DOC.read_text(), f"put this in {DOC}:\n{table()}"
