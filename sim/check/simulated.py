"""Checking a foreign core in a simulator."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from renorm.golden.coders.base import OpsLike, join_ops
from renorm.host.errors import InputError
from renorm.host.integers import plain_integers
from renorm.host.output import PathLike
from renorm.sim.bench.drive import Drive
from renorm.sim.check.campaign import X_UNSOUGHT, Campaign, Job, is_frozen
from renorm.sim.check.decoder.requests import Requests
from renorm.sim.check.draft.conventions import repair
from renorm.sim.check.faults.investigation import Investigation, Lead, calibrate, head
from renorm.sim.check.faults.trials import closed, processor_seconds
from renorm.sim.check.ports.description import Description, read_description
from renorm.sim.check.rig.drills import Drills
from renorm.sim.check.rig.playlist import DECODER_PACE, Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.check.rig.simulators import Simulators
from renorm.sim.check.verdict import Fault, Verdict
from renorm.sim.corners import joined, random_ops, suite
from renorm.sim.corners.steering import Loading, fit, plans
from renorm.sim.decoding.cases import FULL
from renorm.sim.decoding.replay import GOLDEN
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.stimulus.renumber import renumbered
from renorm.sim.vectors.drills import DRILLS

DEFAULT_STALL = 0.4
SHRINK_SECONDS = 40
_SECOND_OPINIONS = 3  # failures, before the first simulator is believed
_SHARE_FOR_CONVENTIONS = 0.25  # of the time for shrinking
_INIT_CORNERS = ("hazard-1", "hazard-2", "hazard-3", "hazard-crowd")

log = logging.getLogger(__name__)


@plain_integers
def check(
    description: Description | PathLike,
    source: Stimulus | OpsLike | None = None,
    *,
    sim: str = "auto",
    stall: float = DEFAULT_STALL,
    seed: int = 0,
    max_run: int | None = None,
    only: Sequence[str] = (),
    crossed: bool = False,
    output: PathLike | None = None,
    shrink_seconds: float = SHRINK_SECONDS,
    pace: Mapping[str, int] | None = None,
) -> Verdict:
    """Run a core on the corner suite, or on `source`, without stalls and with them.

    `only` and `crossed` are as in `suite`. Failures are shrunk for up to `shrink_seconds` of
    processor time, and saved with their waveforms if `output` names a folder. `pace` changes the
    bench's timing, as a fault's own `pace` does.
    """
    if not isinstance(description, Description):
        description = read_description(description)
    Drive(stall)
    check_options(shrink_seconds, output)
    if source is not None and (only or crossed or max_run is not None):
        raise InputError("--only, --crossed and --max-run choose corners, and go without INPUT")
    paces = [Pace(each, seed).changed(pace or {}) for each in dict.fromkeys([0.0, stall])]
    for name in sorted({*(pace or ())} & {*DECODER_PACE}) if not description.source else ():
        raise InputError(f"the pace's {name} is for decoders")
    max_run = description.max_run if max_run is None else max_run
    asked = [] if source is not None else [f"drill {name}" for name in description.drills]
    drills = [name for name in asked if any(fnmatchcase(name, each) for each in only or ["*"])]
    corners = [each for each in only if not (each.startswith("drill") and drills)]
    simulators = Simulators(description, sim)

    def run(rig: Rig) -> Campaign:
        if source is not None:
            job, notes = _own_input(rig, as_stimulus(source), paces)
            jobs = [job]
        else:
            notes = _try_inits(rig, paces, max_run)
            jobs = _corners(rig, seed, max_run, corners, crossed) if corners or not only else []
        campaign = Campaign(rig, jobs, paces)
        campaign.run()
        campaign.verdict.notes.extend(notes)
        return campaign

    campaign = run(simulators.first)
    if campaign.frozen:
        return campaign.verdict
    if campaign.rig.simulator == "verilator" and sim == "auto":
        if second := _overruled(campaign, simulators):
            campaign = run(second)
            campaign.verdict.notes.append(
                f"The simulators disagree: a run fails under verilator and passes under "
                f"{second.simulator}, which was therefore used. Verilator misreads some "
                "constructs, such as a procedural Z."
            )
        elif not campaign.leads and (second := simulators.other(campaign.rig)):
            campaign.look_for_x(second)
        elif not campaign.leads:
            campaign.verdict.notes.append(f"{X_UNSOUGHT}, and {simulators.refusal}")
    elif campaign.rig.simulator == "verilator":
        campaign.verdict.notes.append(f"{X_UNSOUGHT}: --sim {simulators.reference} would show it.")

    rig, verdict = campaign.rig, campaign.verdict
    probes = calibrate(rig, paces)
    verdict.notes.extend(probes.notes())
    investigation = Investigation(
        rig,
        campaign.passed,
        probes,
        simulators.other,
        seed=seed,
        max_run=max_run,
        output=None if output is None else Path(output),
        corners={job.name: [part.load() for part in job.parts] for job in campaign.jobs},
    )
    _explain(campaign, investigation, shrink_seconds)
    verdict.faults.extend(investigation.faults)
    verdict.notes.extend(investigation.notes)
    _drill(campaign, Drills(rig, seed, max_run), drills)
    return verdict


def check_options(shrink_seconds: float, output: PathLike | None) -> None:
    if not shrink_seconds >= 0:
        raise InputError(f"the time for shrinking must be 0 or more, not {shrink_seconds}")
    if output is not None and Path(output).exists() and not Path(output).is_dir():
        raise InputError(f"cannot write to {output}: it is not a folder")


def _corners(
    rig: Rig, seed: int, max_run: int | None, only: Sequence[str], crossed: bool
) -> list[Job]:
    jobs = []
    loading, name = rig.inputs.loading, rig.description.name
    for plan in plans(rig.params, loading, seed=seed, max_run=max_run, only=only, crossed=crossed):
        admitted = map(rig.inputs.admit, plan.parts)
        parts = [whole(ops, plan.name) for ops in admitted if rig.params.ends_segment(ops).any()]
        job = Job(plan.name, plan.description, f"{name}-{plan.name}", parts, plan.aims)
        if isinstance(rig.inputs, Requests) and (plan.ending, plan.pace) != (GOLDEN, FULL):
            # The verdict lists these as untested, in one line.
            if not rig.inputs.takes(plan.ending) or not (
                plan.pace == FULL or rig.inputs.can_starve
            ):
                continue
            job = job._replace(feed={"ending": plan.ending, "starved": plan.pace != FULL})
        jobs.append(job)
    if not any(job.parts for job in jobs):
        raise InputError("these corners hold nothing that the core's ports can carry")
    return jobs


def _try_inits(rig: Rig, paces: Sequence[Pace], max_run: int | None) -> list[str]:
    """Unless the description says, a core gets inits inside a segment only if it can take them."""
    if not rig.inputs.may_refuse_inits:
        return []
    tried = np.concatenate([
        random_ops(rig.params, 200, segment=40),
        joined(suite(rig.params, only=_INIT_CORNERS, max_run=max_run)),
    ])  # fmt: skip

    def fails_at() -> int | None:
        stimulus = whole(rig.inputs.admit(tried))
        results = (rig.verify(stimulus, pace) for pace in paces)
        result = next((each for each in results if not each.passed), None)
        return None if not result else -1 if is_frozen(result) else result.failure.symbol  # type: ignore[union-attr]

    if (inside := fails_at()) is None or inside < 0:
        return []
    rig.inputs.loading = Loading()
    between = fails_at()
    if between is not None and between <= inside:  # another fault hides whether it can
        return []
    return [
        "The core fails if a context is initialised inside a segment. No standard does that, so "
        "contexts were loaded between segments: `inits_inside = true` would make it a fault."
    ]


def _own_input(rig: Rig, given: Stimulus, paces: Sequence[Pace]) -> tuple[Job, list[str]]:
    stimulus = renumbered(rig.params, given)
    notes = [
        f"The contexts were renumbered, to fit the core's {getattr(rig.params, 'contexts', 0)}."
    ]
    notes *= stimulus is not given
    ops = join_ops(stimulus.closed(rig.params))
    stimulus = replace(stimulus, chunks=lambda: [ops])
    if not rig.description.input.initial_states:
        rig.truth(stimulus)  # so that a mistake is reported with its line
    if rig.inputs.may_refuse_inits and not np.array_equal(fit(rig.params, Loading(), ops), ops):
        notes += _try_inits(rig, paces, rig.description.max_run)
    if not np.array_equal(admitted := closed(rig, ops), ops):
        log.warning(
            "%s: what the ports cannot carry, such as inits or empty segments, is moved or changed",
            stimulus.name,
        )
        stimulus = whole(admitted, stimulus.name)
    stem = Path(stimulus.name).name.partition(".")[0] + "-shrunk"
    return Job(stimulus.name, "", stem, [stimulus]), notes


def _overruled(campaign: Campaign, simulators: Simulators) -> Rig | None:
    """The reference simulator, if it passes what failed under Verilator."""
    leads = sorted(campaign.leads, key=lambda lead: lead.case.failure.cycle or 0)
    second = simulators.other(campaign.rig) if leads else None
    for lead in leads[:_SECOND_OPINIONS] if second else ():
        start, pace = whole(head(campaign.rig, lead.case, 0).ops), lead.case.pace
        if (
            second
            and second.verify(start, pace).passed
            and not campaign.rig.verify(start, pace).passed
        ):
            return second
    return None


def _explain(campaign: Campaign, investigation: Investigation, seconds: float) -> None:
    """A mistake in the description would make every explanation idle, so it is looked for first."""
    leads, started = campaign.leads, processor_seconds()
    found = repair(campaign.rig, seconds * _SHARE_FOR_CONVENTIONS) if leads and seconds else None
    if found and not _only_excuses(found.description, leads[0]):
        advice = f"{found.reason} To try that, write: {'; '.join(found.changes)}"
        # Idle cycles may as well hide a fault as meet a need.
        if not any("idle" in line or "closed_loop" in line for line in found.changes):
            case = head(leads[0].rig, leads[0].case, 0)
            fault = investigation.document(leads[0], case, f"fails as described. {advice}")
            investigation.faults.append(fault)
            return
        investigation.notes.append(advice)
    investigation.follow(leads, max(seconds - (processor_seconds() - started), 0))


def _only_excuses(repaired: Description, lead: Lead) -> bool:
    """Whether `any` would pass a failure just by overlooking a byte that is to be dropped."""
    if not repaired.any_ending:
        return False
    rig = Rig(repaired, lead.rig.simulator, lead.rig.core)
    rig.verify(whole(closed(rig, head(rig, lead.case, 0).ops)), lead.case.pace)
    return bool(rig.spare_endings)


def _drill(campaign: Campaign, drills: Drills, names: list[str]) -> None:
    rig = campaign.rig
    for drill in (drill for drill in DRILLS if f"drill {drill.name}" in names):
        name = f"drill {drill.name}"
        if failure := campaign.add_runs(name, drill.promise, drills.results(drill.name)).failure:
            words = f"fails the {name}, which asks: {drill.promise}"
            campaign.verdict.faults.append(Fault(name, failure, join_ops([]), rig.simulator, words))
