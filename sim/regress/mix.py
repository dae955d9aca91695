"""A job's stimulus: corners, steered runs, and plain and skewed random sources, in a row."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from renorm.golden.coders.base import Ops, Params, as_ops
from renorm.sim import corners
from renorm.sim.coders import coder_of
from renorm.sim.corners import runs
from renorm.sim.corners.dice import Dice
from renorm.sim.decoding.cases import endings
from renorm.sim.decoding.replay import GOLDEN
from renorm.sim.regress.plan import MIN_SIZE, Job

STALLS = (0.0, 0.0, 0.0, 0.02, 0.1, 0.3, 0.5, 0.9)
SEGMENTS = (3, 40, 500, 8000, 100_000)  # mean lengths
CORNERS = 2  # in a job
OPERATIONS_PER_RUN = 100_000  # steering is slow beside all else
DECODER_SHARE = 4  # its job is so many times shorter, as its coverage is traced in plain Python
_ALPHABET = 2000
_MOST_BITS = 24  # that an operation can shift out


@dataclass(frozen=True)
class Mix:
    """`interrupted` goes in first, and a reset cuts it off."""

    ops: Ops
    interrupted: Ops
    stall: float
    seed: int
    ending: str = GOLDEN  # of the segments that a decoder is fed


def mix(job: Job) -> Mix:
    params, dice = job.params, job.dice("mix")
    stall = dice.pick(STALLS)
    whole_size = max(job.size // DECODER_SHARE, MIN_SIZE) if params.decoder else job.size
    size = round(whole_size * (1 - stall))  # so that all jobs take about as many cycles
    pieces = [
        *(_cut(params, ops, whole_size // 4) for ops in _corners(job, dice)),
        *_runs(params, dice, 1 + size // OPERATIONS_PER_RUN, min(size // 16, 4096)),
    ]
    left = max(size - sum(map(len, pieces)), size // 4)
    while left > 0:
        segment = dice.pick(SEGMENTS)
        # Short segments say all that they can in a short piece, and are slow to code.
        count = min(left, 1 + size // 4, max(_ALPHABET * 2, 100 * segment))
        pieces.append(dice.pick((_plain, skewed))(params, count, segment, dice))
        left -= count

    interrupted = as_ops([], params)
    if dice.below(2):
        whole = dice.pick([*_runs(params, dice, 1, 512), _plain(params, 500, 40, dice)])
        # Half of the cuts come at the end, while a run or a segment's last words drain.
        interrupted = whole[: dice.pick((len(whole), dice.between(1, len(whole))))]
    ops = np.concatenate(dice.shuffled(pieces))
    if params.decoder:
        return Mix(ops, interrupted, stall, _seed(dice), dice.pick([GOLDEN, *endings(params)]))
    return Mix(_countable(params, ops), interrupted, stall, _seed(dice))


def skewed(params: Params, count: int, segment: int, dice: Dice) -> Ops:
    """`count` operations: random ones, then their symbols again, with one far ahead of the rest."""
    head = corners.random_ops(params, min(count, _ALPHABET), _seed(dice))
    alphabet = np.unique(head[params.is_symbol(head) & ~params.ends_segment(head)], axis=0)
    count -= len(head)
    if not count or not len(alphabet):
        return head
    # The alphabet is sorted, so its ends are the extremes, such as the least and greatest mass.
    favourite = dice.pick((0, -1, dice.below(len(alphabet))))
    strays = dice.array(dice.pick((2, 10, 100, 3000)), count) == 0
    distance = dice.array(1 + (len(alphabet) >> dice.array(12, count)), count)
    ops = alphabet.take(favourite + strays * distance, axis=0, mode="wrap")
    ops[dice.array(segment, count) == 0] = params.CLOSE
    ops[-1] = params.CLOSE
    return np.concatenate([head, ops])


def _plain(params: Params, count: int, segment: int, dice: Dice) -> Ops:
    return corners.random_ops(params, count, _seed(dice), segment=segment)


def _corners(job: Job, dice: Dice) -> Iterator[Ops]:
    """A core's jobs go through its whole suite in turn, each with a seed of its own."""
    recipes = coder_of(job.params).recipes(job.params, corners.DEFAULT_MAX_RUN)
    names = Dice(job.seed, job.core).shuffled(recipe.name for recipe in recipes)
    only = [names[(CORNERS * job.number + k) % len(names)] for k in range(CORNERS)]
    suite = corners.suite(job.params, seed=_seed(dice), only=only, reserved=True)
    return (corner.ops for corner in suite)


def _runs(params: Params, dice: Dice, count: int, longest: int) -> Iterator[Ops]:
    script = coder_of(params).corners.SCRIPT
    has_runs = issubclass(script, runs.RunScript) and not params.decoder
    for _ in range(count if has_runs else 0):
        length = 8 + dice.below(longest >> dice.below(6))
        lead = dice.between(2, runs.MAX_LEAD)
        ending = dice.pick(script.endings(params))
        yield corners.outstanding_run(params, length, ending, lead=lead, seed=_seed(dice))


def _cut(params: Params, ops: Ops, most: int) -> Ops:
    return ops if len(ops) <= most else np.concatenate([ops[:most], as_ops([params.CLOSE])])


def _countable(params: Params, ops: Ops) -> Ops:
    """Without the runs that would rightly overflow a short counter of words, even of bytes."""
    longest = (8 << getattr(params, "counter_bits", 64)) - 1
    return ops if longest > _MOST_BITS * len(ops) else runs.within_cap(params, ops, longest, 0)


def _seed(dice: Dice) -> int:
    return dice.below(1 << 62)
