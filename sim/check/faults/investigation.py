"""Everything that is done about one failure: shrinking, explaining and saving it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.sim.check.faults.probes import Probes, Recording
from renorm.sim.check.faults.shrink import Shrinker
from renorm.sim.check.faults.trials import Case, Trials, whole
from renorm.sim.check.faults.trigger import trigger
from renorm.sim.check.rig.rig import Pace, Rig
from renorm.sim.check.verdict import Fault
from renorm.sim.corners import random_ops
from renorm.sim.files.stimulus import write_stimulus
from renorm.sim.result import Failure

_HEAVY_STALL = 0.9
_SHARE_FOR_WORDS = 0.25  # of the time


def record(rig: Rig, ops: Ops, pace: Pace, name: str = "input") -> tuple[Recording, Failure | None]:
    recording = Recording(rig.params, ops, rig.inputs.splitter()(ops)[1])
    return recording, rig.verify(whole(ops, name), pace, recording.watch).failure


def calibrate(rig: Rig, paces: Sequence[Pace]) -> Probes:
    """Find the probes' timing, if possible on stimulus that the core codes rightly."""
    probes = rig.description.probes
    tried: list[Recording] = []
    for size in (400, 100, 100, 30, 30, 30) if probes else ():
        # Short segments, so that a faulty core's registers keep starting afresh.
        ops = random_ops(rig.params, size, len(tried), segment=12)
        ops = rig.inputs.admit(ops)
        runs = [record(rig, ops, pace) for pace in paces]
        passing = [recording for recording, failure in runs if not failure]
        if len(passing) == len(runs) and np.count_nonzero(rig.params.is_symbol(ops)) >= 10:
            return Probes.fit(probes, passing, agreement=0.95)
        tried += [recording for recording, _ in runs if recording.widths]
    return Probes.fit(probes, tried, agreement=0.3)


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
    name = stimulus.name if stimulus else "the shrunk stimulus"
    recording, failure = record(rig, case.ops, case.pace, name)
    failure = failure or case.failure  # a core that calls $random need not repeat itself
    waveform = stimulus and stimulus.with_suffix(".vcd")
    if stimulus and waveform:
        write_stimulus(rig.params, case.ops, stimulus)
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
