"""Every proof passes, and fails on a planted fault."""

from dataclasses import replace

import numpy as np
import pytest
from vcdvcd import VCDVCD

from renorm.fpga.formal import Status, proofs, prove
from renorm.fpga.formal.bench import FIRST_RESET
from renorm.fpga.formal.claims import av1
from renorm.fpga.formal.claims.output import SMALL_COUNTER_BITS
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams
from support.planted import FAULTS

pytestmark = pytest.mark.needs("yices-smt2")

PROOFS = proofs()
IN_CI = ("resolver", "overflow", "contexts", "lanes-low")


def case(*values, name, quick):
    return pytest.param(*values, id=name, marks=() if quick else pytest.mark.slow)


def plantings():
    """The first fault that suits each proof, and every other fault on one proof."""
    pairs = [(proof, next(fault for fault in FAULTS if fault.suits(proof))) for proof in PROOFS]
    for proof, fault in pairs:
        name = f"{proof.label}: {fault.name}"
        yield case(proof, fault, name=name, quick=proof.quick and proof.name in IN_CI)
    for fault in FAULTS:
        if all(fault is not used for _, used in pairs):
            proof = next(filter(fault.suits, PROOFS))
            yield case(proof, fault, name=f"{proof.label}: {fault.name}", quick=False)


@pytest.mark.parametrize(
    "proof", [case(each, name=each.label, quick=each.quick) for each in PROOFS]
)
def test_proof_passes(proof, tmp_path):
    outcome = prove(proof, waves=tmp_path)
    assert outcome.status is Status.PROVED, outcome
    assert outcome.assertions and outcome.covers
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("proof", "fault"), list(plantings()))
def test_planted_fault_is_found(proof, fault, tmp_path, monkeypatch):
    fault.plant(monkeypatch)
    if fault.deep:
        proof = replace(proof, claim=replace(proof.claim, reach=2, per_lane=(0, 0)))
    outcome = prove(proof, waves=tmp_path)
    # No trace from power-up is long enough to fill a wide counter, or to clear a long row.
    is_deep = proof.name == "overflow" and proof.parameters["counter_bits"] > SMALL_COUNTER_BITS
    is_deep |= proof.name == "table-entries" and proof.parameters["symbol_bits"] > 1
    is_deep |= fault.deep
    assert outcome.status is (Status.NOT_INDUCTIVE if is_deep else Status.FAILED), outcome
    waves = VCDVCD(str(outcome.waveform))
    holds = waves[f"bench.assert_{outcome.culprits[0]}_holds"]
    assert holds.tv[-1][1] == "0"


def test_laws_that_uv_step_assumes_hold(tmp_path):
    def build(bench, **parameters):
        assume = bench.assume
        bench.assume = lambda name, *conditions, **when: (
            assume if name in ("legal", FIRST_RESET) else bench.require
        )(name, *conditions, **when)
        claim.build(bench, **parameters)
        assert {"distributive", "associative", "equal_factors"} < set(bench.assertions)

    proof = next(each for each in proofs([UvParams(U=4, V=4)]) if each.name == "uv-step")
    claim = proof.claim
    assert prove(replace(proof, claim=replace(claim, build=build)), waves=tmp_path).passed


def test_law_that_av1_range_assumes_holds():
    upper, lower = (bounds.astype(np.int32) for bounds in np.tril_indices(513))
    fine, middle, coarse = av1.partial_products(upper, lower)
    for r in range(128, 256):
        difference = av1.scaled(r, upper) - av1.scaled(r, lower)
        assert (difference == fine[r & 3] + middle[r >> 2 & 7] + coarse[r >> 5 & 3]).all()
        assert (abs(difference - 96 * (upper - lower)) <= 32 * (upper - lower)).all()


@pytest.mark.slow
def test_laws_that_table_search_assumes_hold(tmp_path, monkeypatch):
    laws = {"associative", "no_factor_is_lost", "equal_factors"}

    def build(bench, **parameters):
        assume = bench.assume
        bench.assume = lambda name, *conditions, **when: (
            bench.require if name in laws else assume
        )(name, *conditions, **when)
        claim.build(bench, **parameters)
        assert laws < set(bench.assertions)

    monkeypatch.setattr("renorm.fpga.formal.claims.decoders.table.SOLVED_BITS", 0)
    proof = proofs([TableParams(U=4, V=4, symbol_bits=1, decoder=True)])[-1]
    claim = proof.claim
    assert prove(replace(proof, claim=replace(claim, build=build)), waves=tmp_path).passed


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_fault_still_fits_its_source(fault, monkeypatch):
    fault.plant(monkeypatch)
    assert any(fault.suits(proof) for proof in PROOFS)
