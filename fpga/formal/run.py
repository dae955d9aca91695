"""Carries out one proof."""

import tempfile
import time
from pathlib import Path

from renorm.fpga.formal.bench import Bench
from renorm.fpga.formal.proof import Outcome, Proof, Status
from renorm.fpga.formal.sby import Sby, Verdict
from renorm.host.errors import check_range
from renorm.host.integers import plain_integers
from renorm.host.output import free_name, write_text

TIMEOUT = 900
MAX_TIMEOUT = 7 * 24 * 3600


@plain_integers
def prove(proof: Proof, *, waves: str | Path = ".", timeout: int = TIMEOUT) -> Outcome:
    """Prove by induction, then reach the cover statements. Each may take `timeout` seconds.

    A failure leaves a waveform in the folder `waves`.
    """
    check_range("the timeout", timeout, 1, MAX_TIMEOUT)
    began = time.monotonic()
    bench = Bench()
    proof.claim.build(bench, **proof.parameters)
    bench.start_in_reset(proof.depth)
    with tempfile.TemporaryDirectory(prefix="renorm-") as folder:
        status, verdict = _decide(proof, Sby(bench, Path(folder), timeout))
        waveform = None
        if verdict.trace:
            with free_name(Path(waves) / f"{proof.label}.vcd") as waveform:
                write_text(waveform, verdict.trace.read_text())
    seconds = round(time.monotonic() - began, 1)
    counts = len(bench.assertions), len(bench.covers)
    return Outcome(proof, status, *counts, seconds, verdict.names, waveform)


def _decide(proof: Proof, sby: Sby) -> tuple[Status, Verdict]:
    verdict = sby.induct(proof.depth)
    if verdict.status == "UNKNOWN":
        found = sby.search(proof.reach)
        return (Status.FAILED, found) if found.status == "FAIL" else (Status.NOT_INDUCTIVE, verdict)
    if verdict.status != "PASS":
        return Status.FAILED if verdict.status == "FAIL" else Status.TIMEOUT, verdict
    verdict = sby.cover(proof.reach)
    statuses = {"PASS": Status.PROVED, "FAIL": Status.VACUOUS}
    return statuses.get(verdict.status, Status.TIMEOUT), verdict
