"""What a regression runs: a seeded pool of cores, and endless jobs for each."""

import enum
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import Field, dataclass, replace
from typing import Any

from renorm.golden.coders.base import Params
from renorm.golden.coders.mq import MqTermination
from renorm.host.errors import InputError, check_range
from renorm.host.integers import plain_integers
from renorm.sim.bench.choose import SIMULATORS, verilator_works
from renorm.sim.coders import OF_ENCODERS_ONLY, check_core, coder_of, coders
from renorm.sim.corners.dice import Dice

VARIANTS = 4  # enough for every value of `lanes` below, and every termination
MAX_VARIANTS = 256
# Operations in a job: about a second's work, or a few.
SIZES = {"verilator": 1_000_000, "icarus": 30_000, "amaranth": 10_000}
MIN_SIZE, MAX_SIZE = 100, 1 << 24

# The values that a parameter is drawn from. A choice takes all of its own; any other stays as is.
_VALUES: dict[str, Sequence[int]] = {
    "U": (2, 3, 4, 7, 8, 9, 15, 16, 17, 23, 24),
    "V": (2, 3, 4, 7, 8, 9, 12, 15, 17, 23, 24),
    "contexts": (1, 2, 3, 19, 64, 460, 4097, 65536),
    "lanes": (1, 2, 3, 4),  # one more would change the plans of stored states
    "counter_bits": (6, 13, 24, 33, 64),
    "symbol_bits": (1, 2, 3, 5, 8, 12, 16),
    "table_order": (0, 1),
}
_NO_CORE = (MqTermination.PREDICTABLE,)  # only the golden model has it


@dataclass(frozen=True)
class Job:
    """Job `number` of one core. These fields decide all of its stimulus and its stalls."""

    params: Params
    number: int
    seed: int
    size: int
    sim: str

    @property
    def core(self) -> str:
        return " ".join(self.params.flags())

    @property
    def kind(self) -> str:
        """What the cores whose coverage adds up have in common."""
        return self.params.NAME + " --decoder" * self.params.decoder

    @property
    def repeat(self) -> str:
        """The command that runs this job alone."""
        values = {"seed": self.seed, "size": self.size, "sim": self.sim, "job": self.number}
        words = [word for name, value in values.items() for word in (f"--{name}", str(value))]
        return shlex.join(["renorm", "regress", *self.params.flags(), *words])

    def dice(self, purpose: str) -> Dice:
        return Dice(self.seed, f"{self.core}/{self.number}/{purpose}")


@plain_integers
@dataclass(frozen=True)
class Plan:
    """The cores take turns, one job each. `size` is the operations in a job without stalls."""

    cores: tuple[Params, ...]
    seed: int
    size: int
    sim: str

    @plain_integers
    def job(self, index: int) -> Job:
        number, core = divmod(index, len(self.cores))
        return Job(self.cores[core], number, self.seed, self.size, self.sim)

    def as_dict(self) -> dict[str, Any]:
        cores = [" ".join(params.flags()) for params in self.cores]
        return {"seed": self.seed, "size": self.size, "simulator": self.sim, "cores": cores}


@plain_integers
def make_plan(
    bases: Sequence[Params] = (),
    *,
    fixed: Sequence[str] = (),
    variants: int = VARIANTS,
    seed: int = 0,
    size: int | None = None,
    sim: str = "auto",
) -> Plan:
    """Up to `variants` cores for each of `bases`, which by default are every encoder and decoder.

    The first is the base itself. The others draw each parameter that `fixed` does not name,
    as in "contexts", or "mq.contexts" for one coder.
    """
    check_range("the number of variants", variants, 1, MAX_VARIANTS)
    if sim not in SIMULATORS:
        raise InputError(f"the simulator must be one of {', '.join(SIMULATORS)}, not {sim!r}")
    if sim == "auto":
        sim = "verilator" if verilator_works() else "amaranth"
    size = SIZES[sim] if size is None else size
    check_range("the size of a job", size, MIN_SIZE, MAX_SIZE)
    bases = bases or [
        coder.params_type(decoder=decoder)
        for decoder in (False, True)
        for coder in coders().values()
        if coder.has_decoder or not decoder
    ]
    for base in bases:
        check_core(base)
    pools = [_variants(base, fixed, variants, seed) for base in bases]
    cores = (pool[turn] for turn in range(variants) for pool in pools if turn < len(pool))
    return Plan(tuple(cores), seed, size, sim)


def with_every_kind(plan: Plan, fixed: Sequence[str] = ()) -> Plan:
    """`plan`, and then each of its coders' `other_cores` that no variant has drawn."""
    cores = list(plan.cores)
    for base in plan.cores:
        for other in () if base.decoder else coder_of(base).other_cores:
            alike = (core for core in cores if core.NAME == base.NAME)
            drawn = any(other.items() <= core.settings().items() for core in alike)
            if not drawn and other.keys().isdisjoint(fixed):
                cores.append(replace(base, **other))
    return replace(plan, cores=tuple(cores))


def _variants(base: Params, fixed: Sequence[str], count: int, seed: int) -> list[Params]:
    dice = Dice(seed, f"variants of {base.NAME}")
    decks: Mapping[str, Iterator[Any]] = {
        field.name: _deck(field, getattr(base, field.name), dice)
        for field in base.options()
        if field.name not in (*fixed, *(OF_ENCODERS_ONLY if base.decoder else ()))
        and f"{base.NAME}.{field.name}" not in fixed
    }
    pool = {base: None}
    for _ in range(20 * count):  # there may be fewer different cores than were asked for
        if len(pool) < count:
            with suppress(InputError):  # not every value goes with every other
                pool[replace(base, **{name: next(deck) for name, deck in decks.items()})] = None
    return list(pool)


def _deck(field: Field[Any], first: Any, dice: Dice) -> Iterator[Any]:
    """The values after `first`, dealt so that none returns before all have come."""
    values = type(first) if isinstance(first, enum.Enum) else _VALUES.get(field.name, ())
    others = [value for value in values if value not in (first, *_NO_CORE)]
    yield from dice.shuffled(others)
    while True:
        yield from dice.shuffled([first, *others])
