"""The pool of cores, and the stimulus that jobs get."""

from collections import Counter

import numpy as np
import pytest

from renorm.golden import CabacParams, MqParams, UvParams, encode
from renorm.golden.coders.uv import UvTermination
from renorm.sim.coders import coders
from renorm.sim.corners.dice import Dice
from renorm.sim.regress import make_plan
from renorm.sim.regress.mix import mix, skewed
from renorm.sim.regress.plan import with_every_kind


def plan_of(*bases, **settings):
    return make_plan(bases, **{"sim": "amaranth", **settings})


@pytest.mark.parametrize("seed", range(5))
def test_the_default_pool_has_every_coder_lane_count_and_termination(seed):
    cores = plan_of(seed=seed).cores
    decoders = [core for core in cores if core.decoder]
    assert len(set(cores)) == 4 * len(coders()) + len(decoders)
    assert sorted(core.NAME for core in decoders) == sorted(4 * ["cabac", "mq", "uv-table"])
    assert set(cores[: len(coders())]) == {coder.params_type() for coder in coders().values()}
    assert {core.lanes for core in cores if core.NAME == "cabac"} == {1, 2, 3, 4}
    assert {core.termination for core in cores if core.NAME == "uv"} == set(UvTermination)
    assert cores == plan_of(seed=seed).cores != plan_of(seed=seed + 1).cores


def test_a_kind_of_core_that_no_variant_draws_is_added_unless_its_parameter_is_fixed():
    plan = plan_of(CabacParams(), MqParams(), CabacParams(decoder=True))
    assert with_every_kind(plan).cores == (*plan.cores, CabacParams(lanes=5))
    assert with_every_kind(plan, ["lanes"]) == plan


def test_fixed_parameters_hold_and_a_small_pool_ends():
    cores = plan_of(MqParams(contexts=19), fixed=["contexts", "mq.lanes"], variants=50).cores
    assert cores == (MqParams(contexts=19), MqParams(contexts=19, termination="jbig2"))


@pytest.mark.parametrize("index", range(16))
def test_stimulus_is_legal_and_closed_on_every_core(index):
    job = plan_of(seed=3, size=1500).job(index)
    drawn = mix(job)
    assert encode(job.params, drawn.ops)
    job.params.encoder().run(drawn.interrupted)


def test_a_job_depends_on_nothing_but_its_fields():
    alone, among = plan_of(UvParams(), variants=1, size=400), plan_of(size=400)
    index = among.cores.index(UvParams()) + len(among.cores)
    assert np.array_equal(mix(alone.job(1)).ops, mix(among.job(index)).ops)
    assert not np.array_equal(mix(alone.job(1)).ops, mix(alone.job(2)).ops)


def test_a_short_counter_never_overflows():
    plan = plan_of(UvParams(U=4, V=4, counter_bits=2), variants=1, size=3000)
    for index in range(3):
        coded = plan.cores[0].encoder().run(mix(plan.job(index)).ops, ["outstanding"])
        assert 8 < coded.registers["outstanding"].max() < 32


@pytest.mark.parametrize("params", [UvParams(), CabacParams(), MqParams()], ids=lambda p: p.NAME)
def test_a_skewed_source_has_a_favourite(params):
    ops = skewed(params, 6000, 500, Dice(1, "test"))
    assert len(ops) == 6000
    rows = ops[2000:][~params.ends_segment(ops[2000:])]
    assert Counter(map(bytes, rows)).most_common(1)[0][1] > 0.45 * len(rows)
