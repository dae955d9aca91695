from itertools import product

import numpy as np
import pytest

from renorm.golden import Av1CdfParams, Av1Params, encode
from renorm.sim.corners import Ending, joined, outstanding_run, suite
from renorm.sim.coverage import measure
from support import av1_reference as reference

SYMBOL, BOOL, FLUSH, INIT, FROZEN = range(5)


@pytest.mark.parametrize("params", [Av1Params(), Av1CdfParams(contexts=3)], ids=["av1", "cdf"])
def test_runs_have_their_length_place_and_ending(params):
    for length, lead, ending in product((1, 9, 300), (0, 13, 31), Ending):
        (message,) = reference.messages_of(
            params, outstanding_run(params, length, ending, lead=lead)
        )
        interval, seen = reference.Interval(), []
        for symbol in message:
            interval.narrow(*symbol)
            seen.append(f"{interval.low >> 16 | 1 << interval.shifts:b}"[2 + lead :])
        run = "0" + "1" * (length - 1)
        assert run in seen
        assert (seen[-1] == run) == ending.flushes
        settled = interval.codeword()[lead:]
        assert settled.startswith("1" + "0" * (length - 1) if ending.carries else run)


def test_the_score_of_a_known_stream():
    row = Av1CdfParams.row
    ops = [
        *[row(INIT, 4, 15, [32767, 0, 0]), row(SYMBOL, 4, 2), row(FROZEN, 4, 2)],  # widths of 4
        *[row(FLUSH), row(BOOL, 0, 1, [16384]), row(SYMBOL, 4, 2), row(FLUSH)],
    ]
    points = measure(Av1CdfParams(), ops).points
    hits = {name: {k: n for k, n in point.counts.items() if n} for name, point in points.items()}
    assert hits["alphabets"] == {"symbol 2 of 3": 3}
    assert hits["rates"] == {"3 symbols, counter 15": 1, "3 symbols, counter 16": 1}
    assert hits["booleans"] == {"f 100000000, value 1": 1}
    assert hits["hazards"] == {
        "distance 1, init, then symbol": 1,
        "distance 1, symbol, then frozen symbol": 1,
        "distance 3, frozen symbol, then symbol": 1,
    }
    assert hits["persistence"] == {"frozen symbol": 1}
    # Symbol 2 has left its lower bound at 2048, so only the first of them is the narrowest.
    assert hits["shifts"] == {"shift 13": 1, "shift 4": 2, "shift 1": 1}


@pytest.mark.slow
@pytest.mark.parametrize(
    "params", [Av1Params(), Av1CdfParams(contexts=1), Av1CdfParams(contexts=19)], ids=str
)
def test_suites_are_complete_at_other_parameters_and_seeds(params):
    corners = suite(params, seed=5)
    assert measure(params, joined(corners), stall=0.3).missing == {}
    alone = b"".join(encode(params, corner.ops) for corner in corners[::-1])
    assert encode(params, joined(corners[::-1])) == alone
    short = joined(suite(params, max_run=8, only=["flushes", "bursts", "run-*"]))
    assert np.max(params.encoder().run(short, ["outstanding"]).registers["outstanding"]) == 8
