"""What reached a core's ports, and what went untested."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.inputs import Inputs
from renorm.sim.coverage import Coverage

_OF_CONTEXTS = ("hazards", "persistence", "context-bits")
_LISTED = 3
NOTHING = ("all that it is for",)


def at_ports(inputs: Inputs, coverage: Coverage) -> Coverage:
    """Contexts that the bench keeps are not reached, and a core has no cases of what it lacks."""
    points = dict(coverage.points)
    for name in points.keys() & _OF_CONTEXTS if "init" not in inputs.sent else ():
        counts = {case: n for case, n in points[name].counts.items() if "init" not in case}
        counts = dict.fromkeys(counts, 0) if inputs.bench_keeps_contexts else counts
        points[name] = replace(points[name], counts=counts)
    if inputs.loading and inputs.loading.each_segment:
        points.pop("persistence", None)
    if inputs.side.initial_states and inputs.loading and inputs.loading.each_segment:
        counts = dict(points["short-segments"].counts)
        del counts["back to back"]  # the model's inits stand between any two ends
        points["short-segments"] = replace(points["short-segments"], counts=counts)
    return replace(coverage, points=points)


def unreached(aims: Mapping[str, list[str]], coverage: Coverage) -> tuple[str, ...]:
    """The cases that a corner is for and that no run reached, or `NOTHING` if that is all."""
    scores = {name: point.counts for name, point in coverage.points.items()}
    counts = {(name, case): scores.get(name, {}).get(case) for name in aims for case in aims[name]}
    missed = tuple(f"{name}, {case}" for (name, case), count in counts.items() if count == 0)
    return NOTHING if missed and not any(counts.values()) else missed


def some(cases: tuple[str, ...] | list[str]) -> str:
    return "; ".join(cases[:_LISTED]) + "; ..." * (len(cases) > _LISTED)


def untested(description: Description, inputs: Inputs, coverage: Coverage) -> Iterator[str]:
    outside = _OF_CONTEXTS if inputs.bench_keeps_contexts else ()
    if outside:
        yield "the context memory, which is outside this core"
        if "next_state" not in description.output.signals:
            yield "the state transitions: if the core gives a state back, name `output.next_state`"
    if inputs.loading and not inputs.loading.initial:
        yield "inits inside a segment, which no standard has"
    if not description.output.ready:
        yield "back-pressure, as there is no `output.ready`"
    if not description.input.noise:
        yield "noise on idle data ports"
    for name, missing in coverage.missing.items():
        if name not in outside and (name != "back-pressure" or description.output.ready):
            cases = len(coverage.points[name].counts)
            yield f"{name}: {len(missing)} of {cases} cases ({some(missing)})"
