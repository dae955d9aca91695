"""The trials that a mutant faces: the suite, what the datasheets promise besides, and baselines."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import cycle, groupby, product
from typing import Any

import numpy as np

from renorm.fpga.mutation.trials import Illegal, Legal, Payloads, Trial, pack
from renorm.fpga.mutation.words import illegal_words, noisy_words
from renorm.golden.coders.base import Ops, as_ops
from renorm.sim import corners
from renorm.sim.bench.drive import Bench, Drive
from renorm.sim.corners.dice import Dice
from renorm.sim.samples import samples
from renorm.sim.vectors import STALL_PERCENT

# In the order in which they are tried. Each is an attribute of `Phases`.
PHASES = ("suite", "stalls", "reserved", "unused_bits", "reset", "illegal_input", "overflow")
BASELINES = ("recorded", "random")

PLAIN, STALLED, CHOKED = Drive(), Drive(STALL_PERCENT / 100), Drive(0.85)


class Phases:
    """Lists of trials, each made when it is first needed. `bench` holds the unmutated core."""

    def __init__(self, params: Any, bench: Bench) -> None:
        self.params = params
        self.bench = bench
        self.ops = corners.joined(corners.suite(params))

    @cached_property
    def suite(self) -> list[Legal]:
        return [Legal.of(self.params, self.ops, PLAIN).timed(self.bench)]

    @cached_property
    def stalls(self) -> list[Legal]:
        return [replace(self.suite[0], drive=STALLED).timed(self.bench)]

    @cached_property
    def reserved(self) -> list[Legal]:
        """The corners that the suite has only on request."""
        module = corners.module_for(corners.__name__, self.params, "corner suite")
        recipes = module.recipes(self.params, corners.DEFAULT_MAX_RUN)
        only = [recipe.name for recipe in recipes if recipe.reserved]
        found = corners.suite(self.params, only=only, reserved=True) if only else []
        return [Legal.of(self.params, corner.ops, STALLED) for corner in found]

    @cached_property
    def recorded(self) -> list[Legal]:
        streams = [sample.stimulus.load() for sample in samples(self.params, large=True)]
        return [Legal.of(self.params, np.concatenate(streams), STALLED)]

    @cached_property
    def random(self) -> list[Legal]:
        return [Legal.of(self.params, corners.random_ops(self.params, len(self.ops)), STALLED)]

    @cached_property
    def unused_bits(self) -> list[Legal]:
        ops = corners.random_ops(self.params, 30_000, segment=20)
        words = noisy_words(self.params, ops, Dice(0, "noise"))
        return [replace(Legal.of(self.params, ops, STALLED), payloads=words)]

    @cached_property
    def reset(self) -> list[Legal]:
        """A reset with the pipeline full, in each cycle of a run's growth, and while it drains."""
        params, dice = self.params, Dice(0, "reset")
        cuts = []
        for seed, (drive, segment) in enumerate(product((PLAIN, STALLED, CHOKED), (2, 6, 200) * 3)):
            ops = corners.random_ops(params, 300, seed, segment=segment)
            cuts.append((pack(params, ops[: dice.between(100, 300)]), replace(drive, seed=seed)))
        if self._counts_runs:
            run = corners.outstanding_run(params, 1500, "no-carry")
            words = pack(params, np.concatenate([run, corners.random_ops(params, 300)]))
            end = len(pack(params, run))
            lengths = [*range(end // 2, end // 2 + 10), *range(end + 4, end + 28, 4)]
            cuts += [(words[:length], PLAIN) for length in lengths]
        return [
            replace(Legal.of(params, corners.random_ops(params, 100, seed), drive), before=before)
            for seed, (before, drive) in enumerate(cuts)
        ]

    @cached_property
    def illegal_input(self) -> list[Trial]:
        """Each illegal word amid legal ones, one in each cycle around a pause, and a reset."""
        params, dice = self.params, Dice(0, "illegal")
        head = corners.random_ops(params, 200, segment=50)
        symbols = head[params.is_symbol(head) & ~params.ends_segment(head)]
        words = illegal_words(params, head, dice)
        rest = np.concatenate([symbols, as_ops([params.CLOSE])])

        def refusal(parts: list[Ops], word: Payloads, drive: Drive) -> Illegal:
            legal = np.concatenate(parts)
            before, data = pack(params, legal), params.encoder().run(legal).data
            payloads = np.concatenate([before, word, pack(params, rest)])
            trial = Illegal(payloads, len(before), data, _bounded(drive, len(payloads)))
            return trial.timed(self.bench)

        drives = cycle((PLAIN, STALLED, PLAIN, CHOKED))
        trials: list[Trial] = [
            refusal([head, symbols[: dice.below(len(symbols))]], word, next(drives))
            for word in words
        ]
        run = corners.outstanding_run(params, 800, "carry") if self._counts_runs else head
        word = illegal_words(params, run, dice)[0]
        trials += [refusal([run, as_ops([params.CLOSE] * n)], word, PLAIN) for n in range(24)]

        # Contexts outlive the error and the reset. Empty segments let the last writes finish.
        quiet = np.concatenate([head, as_ops([params.CLOSE] * 10)])
        encoder = params.encoder()
        skipped = len(encoder.run(quiet).data)
        coded = encoder.run(rest)
        for word in words[:4]:
            before = np.concatenate([pack(params, quiet), word, pack(params, rest)])
            ends = coded.ends - skipped
            trials.append(Legal(pack(params, rest), coded.data, ends, PLAIN, before))
        return trials

    @cached_property
    def overflow(self) -> list[Trial]:
        """The longest run that the counter holds, and one of a word more."""
        return list(self._overflows()) if self._counts_runs else []

    def _overflows(self) -> Iterator[Trial]:
        params, size = self.params, self.bench.interface.word_bytes
        most = 1 << params.counter_bits
        for words in (most, most + 1, most + 2):
            run = corners.outstanding_run(params, 8 * size * words + 4, "no-carry", lead=4)
            ops = np.concatenate([run, corners.random_ops(params, 200)])
            for drive in (PLAIN, STALLED):
                trial = Legal.of(params, ops, drive)
                if _longest_run(trial.data, size) <= most:
                    yield trial
                else:
                    count = len(trial.payloads)
                    yield Illegal(trial.payloads, count // 2, trial.data, _bounded(drive, count))

    @property
    def _counts_runs(self) -> bool:
        return hasattr(self.params, "counter_bits")


def _bounded(drive: Drive, words: int) -> Drive:
    return replace(drive, cycles=round((2 * words + 200) / (1 - drive.stall)))


def _longest_run(data: bytes, size: int) -> int:
    """Of words that are all ones."""
    ones = (data[at : at + size] == b"\xff" * size for at in range(0, len(data), size))
    return max(len(list(group)) for is_ones, group in groupby(ones) if is_ones)
