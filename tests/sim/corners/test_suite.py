import hashlib
from dataclasses import dataclass

import numpy as np
import pytest

from renorm.golden.coders.base import encode
from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams
from renorm.host.errors import InputError
from renorm.sim.corners import DEFAULT_MAX_RUN, joined, random_ops, suite
from renorm.sim.verification import verify
from support.suites import cached_suite

DEFAULTS = [UvParams(), CabacParams(), MqParams(), TableParams()]
ODD = [
    UvParams(U=2, V=2, termination="textbook"),
    UvParams(U=24, V=2, termination="shortest"),
    UvParams(U=2, V=24),
    UvParams(U=24, V=24),
    CabacParams(contexts=1, lanes=3),
    CabacParams(contexts=65536),
    MqParams(contexts=19, termination="jbig2"),
    TableParams(U=3, V=3, symbol_bits=1, table_order=1),
]


def name(params):
    return " ".join(params.flags())


@pytest.mark.parametrize("params", ODD, ids=name)
def test_corners_give_the_same_bytes_alone_and_in_a_row(params):
    corners = suite(params, max_run=100)
    assert len({corner.name for corner in corners}) == len(corners)
    assert all(params.ends_segment(corner.ops)[-1] for corner in corners)
    alone = b"".join(encode(params, corner.ops) for corner in corners[::-1])
    assert encode(params, joined(corners[::-1])) == alone


@pytest.mark.parametrize(
    ("params", "digest"),
    list(
        zip(DEFAULTS, ["c8cced821558", "1a86103573b1", "a1c0f7ddfc05", "3fe386890971"], strict=True)
    ),
)
def test_default_suites_are_small_and_the_same_everywhere(params, digest):
    """The digests guard against a change in Python or numpy. A new corner changes them too."""
    ops = joined(cached_suite(params))
    assert len(ops) < 400_000
    assert hashlib.sha256(ops.astype("<i4").tobytes()).hexdigest()[:12] == digest


def test_a_corner_depends_on_the_seed_and_not_on_its_neighbours():
    params = MqParams()
    whole = {corner.name: corner.ops for corner in cached_suite(params)}
    chosen = suite(params, only=["hazard-[12]", "random"])
    assert [corner.name for corner in chosen] == ["hazard-1", "hazard-2", "random"]
    assert all(np.array_equal(corner.ops, whole[corner.name]) for corner in chosen)
    assert not np.array_equal(suite(params, seed=-1, only=["random"])[0].ops, whole["random"])


def test_runs_come_last_and_rise():
    names = [corner.name for corner in cached_suite(CabacParams())]
    lengths = [int(name[4:]) for name in names if name.startswith("run-") and name[4:].isdigit()]
    assert lengths == [*(2**k for k in range(1, 17)), DEFAULT_MAX_RUN]
    assert names[-1] == f"run-{DEFAULT_MAX_RUN}"


def test_state_63_is_only_on_request():
    def highest_index(ops):
        return ops[ops[:, 0] == CabacOp.INIT, 2].max() // 2

    assert highest_index(joined(cached_suite(CabacParams()))) == 62
    assert highest_index(joined(suite(CabacParams(), only=["state-63"], reserved=True))) == 63


@pytest.mark.parametrize("params", DEFAULTS + ODD, ids=name)
def test_random_operations_are_legal_and_counted(params):
    for count in (0, 1, 2, 3, 7, 17, 3000):
        ops = random_ops(params, count, seed=count, segment=200)
        assert ops.shape == (count, 3)
        data = encode(params, ops)
    assert len(data) > 100
    assert params.is_symbol(ops).mean() > 0.6
    assert 5 < params.ends_segment(ops).sum() < 40
    assert not np.array_equal(ops, random_ops(params, count, seed=1, segment=200))


def test_refusals_name_their_cause():
    @dataclass(frozen=True, kw_only=True)
    class Unknown(UvParams):
        NAME = "range-coder"

    with pytest.raises(InputError, match="range-coder has no corner suite"):
        suite(Unknown())
    with pytest.raises(InputError, match="longest run must be a whole number from 8"):
        suite(UvParams(), max_run=7)
    with pytest.raises(InputError, match=r"no corner is named 'runs': there are one-symbol, "):
        suite(UvParams(), only=["runs"])


@pytest.mark.slow
@pytest.mark.needs("verilator")
@pytest.mark.parametrize(
    "params", [*DEFAULTS, CabacParams(lanes=2), CabacParams(lanes=5)], ids=name
)
def test_our_cores_pass_their_whole_suites(params):
    ops = joined(suite(params, reserved=True))
    for stall in (0, 0.3):
        assert verify(params, ops, sim="verilator", stall=stall).failure is None
