"""Which part of the bench's pace a failure needs, found by turning the parts off one by one."""

from dataclasses import replace
from typing import Any, NamedTuple

from renorm.sim.check.faults.trials import Case, Trials, family
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.decoding.replay import GOLDEN

_SEEDS = 6
_SHORT = 3000  # operations: longer stimulus meets every pattern of stalls with one seed
_HEAVY_STALL = 0.9
_GAPS = (1, 2, 3, 5)
_SLOW = 24  # idle cycles, in which any pipeline comes to rest
_USUAL_FEED: dict[str, Any] = {"ending": GOLDEN, "starved": False}
_NEEDS = {
    "noise": "with noise on {} while no word is offered",
    "back_pressure": "under back-pressure",
    "gaps": "with gaps in the input",
    "late_bytes": "when coded data comes late",
}


class Condition(NamedTuple):
    """`relief` has changes to a `Pace` that keep the fault from showing."""

    words: str = ""
    relief: dict[str, Any] = {}  # noqa: RUF012


def _fails(rig: Rig, case: Case, pace: Pace) -> Case | None:
    stimulus = whole(case.ops)
    for more in range(_SEEDS if pace.stall and len(case.ops) <= _SHORT else 1):
        varied = replace(pace, seed=pace.seed + more)
        failure = rig.verify(stimulus, varied).failure
        if failure and family(failure) == family(case.failure):
            return Case(case.ops, varied, failure)
    return None


def calm(pace: Pace) -> Pace:
    """Without stalls, but with whatever keeps known faults from showing."""
    kept = ("gap", "fill", "drain", "starved", "forks", "ending")
    return Pace(**{name: getattr(pace, name) for name in kept})


def simplify(trials: Trials, case: Case) -> tuple[Case, Condition]:
    """The case at the plainest pace at which it fails. The trials then keep to that."""
    rig = trials.rig
    for usual in _USUAL_FEED.items():
        if (pace := replace(case.pace, **dict([usual]))) != case.pace:
            case = _fails(rig, case, pace) or case
    plain, can_starve = calm(case.pace), getattr(rig.inputs, "can_starve", False)
    found = _fails(rig, case, plain) if case.pace.stall else case
    if not found and can_starve and case.pace.late_bytes and not plain.starved:
        found = _fails(rig, case, replace(plain, starved=True))
    if found:
        condition = _of_feed(found.pace)
        control = replace(found.pace, **condition.relief) if condition.words else None
        trials.keep_to([found.pace], control)
        return found, condition
    # Regular gaps stay with their operations when others are cut, as random ones do not.
    regular = (replace(plain, gap=plain.gap + gap) for gap in _GAPS if case.pace.gaps)
    if found := next(filter(None, (_fails(rig, case, pace) for pace in regular)), None):
        trials.keep_to([found.pace], plain)
        return found, Condition(f"only {_NEEDS['gaps']}", {"gaps": False})

    parts = [part for part in _NEEDS if part != "late_bytes" or can_starve]
    for part in (*parts, "long_stalls"):
        case = _fails(rig, case, case.pace.changed({part: False})) or case
    pace = case.pace
    others = [replace(pace, seed=pace.seed + 1), replace(pace, stall=_HEAVY_STALL)]
    trials.keep_to([pace, *others], plain)
    needed = [part for part in parts if getattr(pace, part)]
    words = " and ".join(_NEEDS[part] for part in needed) or "with stalls"
    data = (
        wire for wire in rig.description.input.wires if rig.inputs.users.keys() & wire.value.names
    )
    taps = [tap for wire in data for tap in wire.taps]
    if (source := rig.description.source) and "valid" in source.ports:
        taps += source.ports["data"]
    words = words.format(", ".join(dict.fromkeys(tap.name for tap in taps)))
    if fed := _of_feed(pace).words:
        words += f" and {fed.removeprefix('only ')}"
    lasting = pace.long_stalls and needed == ["back_pressure"]
    relief = dict.fromkeys(["long_stalls"] if lasting else needed[:1], False)
    return case, Condition(f"only {words}{' that lasts many cycles' * lasting}", relief)


def _of_feed(pace: Pace) -> Condition:
    """What a decoder's coded data has that is not usual."""
    words = ["when starved of coded data"] * pace.starved
    if pace.ending != GOLDEN:
        words.append(f"with the ending of the corner ending-{pace.ending}")
    relief = {"starved": False, "late_bytes": False} if pace.starved else {"ending": GOLDEN}
    return Condition(f"only {' and '.join(words)}", relief) if words else Condition()


def of_full_rate(rig: Rig, case: Case) -> Condition:
    """What cures a failure that needs no stalls."""
    side, pace = rig.description.input, case.pace

    def passes(**relief: Any) -> bool:
        return rig.verify(whole(case.ops), replace(pace, **relief)).passed

    if side.lanes * side.bypass_bins > 1 and pace.fill != 1 and passes(fill=1):
        return Condition("only with several operations in a word", {"fill": 1})
    if "forked" in rig.inputs.uses and pace.forks and passes(forks=False):
        return Condition("only with forked requests", {"forks": False})
    if passes(drain=40 * _SLOW):
        hint = (
            "" if side.ready else ": if the core needs longer, set `idle_after_end` under [input]"
        )
        return Condition(f"only with little time after a segment{hint}", {"drain": 40 * _SLOW})
    if not passes(gap=_SLOW):
        return Condition()
    if side.ready or side.closed_loop:
        return Condition("only when operations follow each other closely", {"gap": _SLOW})
    hint = "if the core may need pauses, set `idle` under [input]"
    if rig.params.decoder:
        hint = "if the core may need pauses, set `closed_loop` or `idle` under [input]"
    return Condition(f"only at full rate: {hint}", {"gap": _SLOW})
