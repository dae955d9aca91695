import re
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams
from renorm.host.errors import InputError
from renorm.sim.corners import Ending, joined, outstanding_run, suite
from support.cabac_reference import CabacReference
from support.suites import segments
from support.uv_reference import TERMINATIONS, Interval, codeword


def lower_ends(params, message):
    """The bits that have left the register after each symbol, from unbounded integers."""
    interval = Interval(params.U, params.V)
    for p, c in message:
        interval.narrow(p, c)
        yield bin(interval.low >> params.U + params.V | 1 << interval.z - params.U)[3:]


def symbols(rows):
    return [(p, c) for _, p, c in rows[:-1]]


@given(
    st.integers(2, 24),
    st.integers(2, 24),
    st.sampled_from(TERMINATIONS),
    st.integers(1, 400),
    st.integers(0, 31),
    st.integers(0, 9),
)
def test_uv_runs_have_their_length_place_and_ending(U, V, termination, length, lead, seed):
    params = UvParams(U=U, V=V, termination=termination)
    for ending in Ending:
        if (termination, ending) == ("textbook", Ending.FLUSH_CARRY):
            continue
        message = symbols(outstanding_run(params, length, ending, lead=lead, seed=seed).tolist())
        run = "0" + "1" * (length - 1)
        seen = [bits[lead:] for bits in lower_ends(params, message)]
        assert run in seen
        assert (seen[-1] == run) == ending.flushes
        settled = codeword(params, message)[lead:]
        assert settled.startswith("1" + "0" * (length - 1) if ending.carries else run)
        if ending is Ending.NO_CARRY:
            assert run + "1" not in {bits[: length + 1] for bits in seen[:-2]}


@pytest.mark.parametrize(("length", "ending"), list(product((1, 8, 161, 5000), Ending)))
def test_cabac_runs_reach_the_standards_counter(length, ending):
    reference = CabacReference(outstanding_run(CabacParams(), length, ending, lead=3).tolist())
    counts = [outstanding for _, _, outstanding in reference.registers]
    assert length in counts
    assert length < 100 or max(counts) == length
    assert not ending.flushes or counts[-2] == length
    bits = "".join(map(str, reference.bits))[3:]
    assert bits.startswith("1" + "0" * length if ending.carries else "0" + "1" * length)


@pytest.mark.parametrize("cap", [8, 31, 100])
def test_a_cap_holds_for_a_bit_serial_cabac_counter(cap):
    reference = CabacReference(joined(suite(CabacParams(), max_run=cap)).tolist())
    assert max(reference.longest_run.values()) == reference.longest_run["carry"] == cap


@pytest.mark.parametrize("cap", [8, 63])
def test_a_cap_holds_in_every_uv_corner(cap):
    params, longest = UvParams(), 0
    for rows in segments(params, joined(suite(params, max_run=cap))):
        ends = list(lower_ends(params, symbols(rows)))
        runs = [len(bits) - len(bits.rstrip("1")) + 1 for bits in ends if "0" in bits]
        runs += map(len, re.findall("01*", codeword(params, symbols(rows))))
        longest = max(longest, *runs, 0)
    assert longest == cap


@pytest.mark.parametrize("params", [UvParams(), TableParams(table_order=1)])
def test_longer_runs_on_request(params):
    corners = suite(params, max_run=140_000, only=["run-1[34]????"])
    longest = [params.encoder().run(corner.ops, ["outstanding"]) for corner in corners]
    assert [coded.registers["outstanding"].max() for coded in longest] == [2**17 + 1, 140_000]


def test_crossed_runs_have_each_ending_at_each_alignment():
    params, cases = UvParams(), set()
    (corner,) = suite(params, only=["run-2048"], crossed=True)
    for rows in segments(params, corner.ops):
        message = symbols(rows)
        ends = list(lower_ends(params, message))
        bits = max(ends, key=lambda bits: len(bits) - len(bits.rstrip("1")))
        start = len(bits.rstrip("1")) - 1
        carried = codeword(params, message)[start] == "1"
        cases.add((len(bits) - start, start % 8, carried, bits == ends[-1]))
    assert cases == set(product((2047, 2048, 2049), range(8), (False, True), (False, True)))
    with pytest.raises(InputError, match="the longest run"):
        suite(params, max_run=1 << 20, crossed=True)


def test_emptied_segments_leave_the_table_corners_legal():
    params = TableParams(table_order=1)
    for seed in range(3):
        ops = joined(suite(params, seed=seed, max_run=8, only=["table-*", "shifts", "flushes"]))
        assert params.encoder().run(ops, ["outstanding"]).registers["outstanding"].max() == 8


def test_impossible_runs_are_refused():
    with pytest.raises(InputError, match="mq has no outstanding runs"):
        outstanding_run(MqParams(), 10, "carry")
    with pytest.raises(InputError, match="no run can end in flush-carry"):
        outstanding_run(UvParams(termination="textbook"), 10, "flush-carry")
    with pytest.raises(InputError, match="the ending must be one of carry, "):
        outstanding_run(UvParams(), 10, "borrow")
