"""Checking a foreign core in a simulator."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from renorm.golden.coders.base import OpsLike, join_ops
from renorm.host.errors import InputError, ToolError
from renorm.host.output import PathLike
from renorm.host.tools import find_tool
from renorm.sim.bench.choose import verilator_works
from renorm.sim.bench.drive import Drive
from renorm.sim.check.campaign import X_UNSOUGHT, Campaign, Job
from renorm.sim.check.faults.trials import whole
from renorm.sim.check.ports.description import Description, read_description
from renorm.sim.check.rig.rig import BENCHES, Pace, Rig
from renorm.sim.check.verdict import Verdict
from renorm.sim.corners import suite
from renorm.sim.stimulus import Stimulus, as_stimulus

DEFAULT_STALL = 0.4
SHRINK_SECONDS = 40

log = logging.getLogger(__name__)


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
) -> Verdict:
    """Run a core on the corner suite, or on `source`, without stalls and with them.

    `only` and `crossed` are as in `suite`. Failures are shrunk for up to `shrink_seconds` of
    processor time, and saved with their waveforms if `output` names a folder.
    """
    if not isinstance(description, Description):
        description = read_description(description)
    Drive(stall)
    if not shrink_seconds >= 0:
        raise InputError(f"the time for shrinking must be 0 or more, not {shrink_seconds}")
    if output is not None and Path(output).exists() and not Path(output).is_dir():
        raise InputError(f"cannot write to {output}: it is not a folder")
    if source is not None and (only or crossed or max_run is not None):
        raise InputError("--only, --crossed and --max-run choose corners, and go without INPUT")

    rig, max_run = _build(description, sim), description.max_run if max_run is None else max_run
    if source is None:
        corners = suite(rig.params, seed=seed, max_run=max_run, only=only, crossed=crossed)
        admitted = ((corner, rig.inputs.admit(corner.ops)) for corner in corners)
        jobs = [
            Job(whole(ops, corner.name), corner.description, f"{description.name}-{corner.name}")
            for corner, ops in admitted
            if len(ops)
        ]
    else:
        jobs = [_own_input(rig, as_stimulus(source))]
    if not jobs:
        raise InputError("these corners hold nothing that the core's ports can carry")

    campaign = Campaign(rig, jobs, [Pace(seed=seed), *([Pace(stall, seed)] if stall else [])])
    campaign.run()
    if campaign.frozen:
        return campaign.verdict
    if rig.simulator == "verilator" and sim == "auto" and find_tool("iverilog"):
        campaign.look_for_x()
    elif rig.simulator == "verilator":
        campaign.verdict.notes.append(f"{X_UNSOUGHT}: Icarus would show it.")
    campaign.investigate(max_run, shrink_seconds, None if output is None else Path(output))
    return campaign.verdict


def _build(description: Description, sim: str) -> Rig:
    if sim not in ("auto", *BENCHES):
        raise InputError(f"Verilog needs the simulator verilator or icarus, not {sim}")
    if sim != "auto":
        rig = Rig(description, sim)
    elif not verilator_works():
        rig = Rig(description, "icarus")
    else:
        try:
            rig = Rig(description, "verilator")
        except ToolError as refusal:
            try:
                rig = Rig(description, "icarus")
            except ToolError:
                raise refusal from None
            log.info("using Icarus, because %s", refusal)
    if rig.adapter.tied:
        log.warning("tied to 0: %s. [constants] sets other values", ", ".join(rig.adapter.tied))
    return rig


def _own_input(rig: Rig, stimulus: Stimulus) -> Job:
    if rig.inputs.restricts:
        given = join_ops(stimulus.closed(rig.params))
        ops = rig.inputs.admit(given)
        if np.array_equal(ops, given):
            stimulus = replace(stimulus, chunks=lambda: [ops])
        else:
            log.warning(
                "%s: inits or empty segments that the ports cannot carry are left out",
                stimulus.name,
            )
            stimulus = whole(ops, stimulus.name)
    return Job(stimulus, "", Path(stimulus.name).name.partition(".")[0] + "-shrunk")
