"""The rate of a decoder core in closed loop, on a recorded stream."""

from dataclasses import dataclass

from renorm.golden.coders.base import Params
from renorm.host.errors import InputError, MismatchError
from renorm.sim.bench.choose import make_bench, verilator_works
from renorm.sim.coders import coder_of
from renorm.sim.samples import load_sample
from renorm.sim.verification import verify


@dataclass(frozen=True)
class Rate:
    input: str
    requests: str  # forked or plain
    symbols_per_cycle: float
    million_per_second: float

    def __str__(self) -> str:
        return (
            f"Closed loop on {self.input}, {self.requests} requests: {self.symbols_per_cycle:.4f} "
            f"symbols a cycle, {self.million_per_second:.1f} million a second"
        )


def closed_loop_rates(params: Params, mhz: float) -> list[Rate]:
    """On the coder's last sample that the core is large enough for, if there is one."""
    coder, is_fast = coder_of(params), verilator_works()
    long = (*coder.large_samples, *coder.timed_samples) if is_fast else ()
    for name in reversed((*coder.small_samples, *long)):
        try:
            stimulus = load_sample(params, name).stimulus
        except InputError:
            continue
        bench, rates = make_bench(params, "verilator" if is_fast else "amaranth"), []
        for requests, forks in {"forked": 1, "plain": 0}.items():
            if forks and not bench.interface.forks:
                continue
            result = verify(params, stimulus, core=bench, forks=forks)
            if result.failure:
                raise MismatchError(str(result.failure))
            pace = result.symbols_per_cycle
            rates.append(Rate(stimulus.name, requests, pace, pace * mhz))
        return rates
    return []
