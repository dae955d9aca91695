"""One job, run to its end. It needs nothing but the job, so any machine can do it."""

import hashlib
import time
from dataclasses import dataclass

from renorm.host.errors import ToolError
from renorm.host.output import PathLike
from renorm.sim.coverage import Coverage, Scorer
from renorm.sim.decoding.cases import Case
from renorm.sim.regress.mix import mix
from renorm.sim.regress.plan import Job
from renorm.sim.stimulus import as_stimulus
from renorm.sim.verification import verify

NO_VERDICT = "no verdict, for an error in renorm itself: "


@dataclass(frozen=True)
class Outcome:
    """A job that fails counts for nothing else. `checksum` is of the simulated core's output."""

    job: Job
    seconds: float
    failure: str | None = None
    symbols: int = 0
    cycles: int = 0
    stalled: bool = False
    reset: bool = False
    checksum: str = ""
    coverage: Coverage | None = None


def run_job(job: Job, vcd: PathLike | None = None) -> Outcome:
    started, output = time.perf_counter(), hashlib.sha256()
    try:
        drawn = mix(job)
        stimulus = as_stimulus(drawn.ops, f"job {job.number}")
        source = Case(job.params, stimulus, drawn.ending) if job.params.decoder else stimulus
        scorer = Scorer(job.params, stall=None)
        scorer.read(source)
        result = verify(
            job.params,
            source,
            sim=job.sim,
            stall=drawn.stall,
            seed=drawn.seed,
            interrupted=drawn.interrupted,
            vcd=vcd,
            sink=output.update,
            watch=scorer.watch,
        )
    except (ToolError, OSError, MemoryError):  # the machine's fault, and no verdict on the job
        raise
    except Exception as error:  # such as a core that cannot be built with these parameters
        return Outcome(job, time.perf_counter() - started, f"{NO_VERDICT}{error!r}")
    seconds = time.perf_counter() - started
    if result.failure:
        return Outcome(job, seconds, str(result.failure))
    return Outcome(
        job,
        seconds,
        symbols=result.symbols,
        cycles=result.cycles,
        stalled=drawn.stall > 0,
        reset=len(drawn.interrupted) > 0,
        checksum=output.hexdigest(),
        coverage=scorer.coverage(),
    )
