"""Everything that is done about one failure: shrinking, explaining and saving it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.sim.check.faults.probes import Probes, Recording
from renorm.sim.check.faults.shrink import Shrinker, subset
from renorm.sim.check.faults.trials import Case, Trials, whole
from renorm.sim.check.faults.trigger import trigger
from renorm.sim.check.rig.rig import Pace, Rig
from renorm.sim.check.verdict import Fault
from renorm.sim.corners import random_ops
from renorm.sim.stimulus import Stimulus
from renorm.sim.stimulus.file import read_stimulus, write_stimulus
from renorm.sim.verification.result import Failure

_CALIBRATION_SYMBOLS = (200, 50, 50, 20, 20, 20, *[8] * 6)
_ENOUGH_SYMBOLS = 60
_HEAVY_STALL = 0.9
_SHARE_FOR_WORDS = 0.25  # of the time


def record(rig: Rig, stimulus: Stimulus, pace: Pace) -> tuple[Recording, Failure | None]:
    ops = stimulus.load()
    recording = Recording(rig.params, ops, rig.inputs.splitter()(ops)[1])
    return recording, rig.verify(stimulus, pace, recording.watch).failure


def calibrate(rig: Rig, paces: Sequence[Pace]) -> Probes:
    """Find the probes' timing, if possible on stimulus that the core codes rightly."""
    probes, params = rig.description.probes, rig.params
    passing: list[Recording] = []
    failing: list[Recording] = []
    for seed, size in enumerate(_CALIBRATION_SYMBOLS if probes else ()):
        ops = random_ops(params, 2000, seed, segment=12)
        keep = np.cumsum(params.is_symbol(ops)) <= size
        keep[-1] = True
        stimulus = whole(rig.inputs.admit(subset(params, ops, keep)))
        for pace in paces:
            recording, failure = record(rig, stimulus, pace)
            if recording.widths:
                (failing if failure else passing).append(recording)
        if sum(params.is_symbol(each.ops).sum() for each in passing) >= _ENOUGH_SYMBOLS:
            return Probes.fit(probes, passing, agreement=0.9)
    # The segments are short, so even a faulty core's registers are often right.
    return Probes.fit(probes, passing + failing, agreement=0.3)


def shrink(
    rig: Rig, case: Case, clean: Sequence[Ops], max_run: int | None, seconds: float
) -> tuple[Case, str]:
    """The shortest case that `seconds` of processor time find, and its trigger in words."""
    paces = [case.pace]
    if case.pace.stall:  # a cut moves the stalls to other operations, so one pattern will not do
        paces += [
            replace(case.pace, seed=case.pace.seed + 1),
            replace(case.pace, stall=_HEAVY_STALL),
        ]
    trials = Trials(rig, paces, max_run)
    shrinker = Shrinker(trials, case)
    trials.allow(seconds * (1 - _SHARE_FOR_WORDS))
    shrinker.shrink()
    trials.allow(seconds * _SHARE_FOR_WORDS)
    return shrinker.best, trigger(shrinker, clean)


def document(
    rig: Rig, case: Case, found_by: str, words: str, probes: Probes, stimulus: Path | None
) -> Fault:
    """Run the case once more to record it. Its waveform is saved beside `stimulus`."""
    source = whole(case.ops, "the shrunk stimulus")
    if stimulus:
        write_stimulus(rig.params, case.ops, stimulus)
        source = replace(
            source, name=stimulus.name, line_of=read_stimulus(rig.params, stimulus).line_of
        )
    recording, failure = record(rig, source, case.pace)
    failure = failure or case.failure  # a core that calls $random need not repeat itself
    waveform = stimulus and stimulus.with_suffix(".vcd")
    if waveform:
        rig.write_waveform(case.ops, case.pace, failure.cycle or 0, waveform)
    return Fault(
        found_by=found_by,
        failure=failure,
        ops=case.ops,
        simulator=rig.simulator,
        trigger=words,
        register=probes.first_wrong(recording) if recording.widths else None,
        stall=case.pace.stall,
        seed=case.pace.seed,
        stimulus=stimulus,
        waveform=waveform,
        excerpt=recording.excerpt(failure.cycle or 0, probes.probes),
    )
