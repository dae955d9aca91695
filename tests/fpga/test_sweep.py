import pickle

import pytest

from renorm.fpga.sweep import Point, cheapest, sweep
from renorm.golden.coders.uv import UvParams
from renorm.golden.codes import EliasCode
from renorm.golden.models import ModelChoice, static_model
from renorm.host.errors import InputError
from renorm.study.message import text_message
from renorm.study.pmf import parse_pmf
from support.messages import MARKOV

TEXT = "".join(map(str, MARKOV.sample(1, 1500)[0]))


def test_the_excess_is_over_elias_coding():
    message = text_message(TEXT, parse_pmf("29,11,5"))
    (point,) = sweep(message, [4], [5])
    bits = static_model([29, 11, 5], 5).codeword_bits(UvParams(U=4, V=5), message.chunks())
    elias = len(EliasCode([29, 11, 5], prefix_free=True).encode(message.load()))
    assert (point.bits_per_symbol, point.excess) == (bits / 1500, (bits - elias) / 1500)


@pytest.mark.parametrize("kind", ["static", "conditional"])
def test_the_excess_falls_and_stays_below_the_bound(kind):
    points = sweep(text_message(TEXT), [3, 12], [6, 12], model=ModelChoice(kind))
    assert all(point.excess < point.bound for point in points)
    assert points[0].excess > 0.05 > 0.002 > points[-1].excess


def test_an_adaptive_model_is_measured_against_its_finest_self():
    coarse, finest = sweep(text_message(TEXT), [24], [3, 24], model=ModelChoice("adaptive"))
    assert coarse.excess > finest.excess == 0
    assert coarse.bound is None


def test_jobs_can_be_sent_away_and_come_back_in_any_order():
    def elsewhere(function, jobs):
        function, jobs = pickle.loads(pickle.dumps((function, jobs)))
        return map(function, reversed(jobs))

    message = text_message(TEXT)
    assert sweep(message, [4, 8], [4, 8], map_jobs=elsewhere) == sweep(message, [4, 8], [4, 8])


def test_a_V_too_small_for_the_alphabet_is_left_out():
    assert [point.V for point in sweep(text_message("abcde"), [8], [2, 3])] == [3]
    with pytest.raises(InputError, match="raise -V"):
        sweep(text_message("abcde"), [8], [2])


def test_the_cheapest():
    poor, wide, deep = Point(4, 4, 1, 0.1, None), Point(8, 6, 1, 0.01, 1), Point(4, 16, 1, 0, 1)
    assert [cheapest([deep, wide, poor], loss) for loss in (0.1, 0.01, 0)] == [poor, wide, deep]
    assert cheapest([poor], 0.01) is None
    small, large = Point(9, 9, 1, 0, 1, luts=500, dsps=2), Point(4, 4, 1, 0, 1, luts=600, dsps=2)
    assert cheapest([large, small], 0) is small


@pytest.mark.slow
def test_with_synthesis():
    (point,) = sweep(text_message(TEXT), [4], [4], target="ecp5")
    assert point.fmax_mhz > 50
    assert point.luts > 50
