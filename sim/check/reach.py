"""What reached a core's ports, and what went untested."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from renorm.sim.check.decoder.requests import Requests
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.inputs import Inputs
from renorm.sim.check.ports.truth import Truth
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.coverage import Coverage, Scorer
from renorm.sim.decoding.cases import PACES, STARVED, Piece, endings

_OF_CONTEXTS = ("hazards", "persistence", "context-bits")
_LISTED = 3
NOTHING = ("all that it is for",)


def score(scorer: Scorer, inputs: Inputs, truth: Truth, pace: Pace, seen: int) -> None:
    """Count the first operations of a run."""
    if not truth.params.decoder:
        ops = truth.ops[:seen]
        scorer.observe(ops, truth.params.encoder().run(ops, scorer.registers))
        return
    is_starved = pace.starved and isinstance(inputs, Requests) and inputs.can_starve
    piece = closed_part(truth.piece(pace.ending, traced=True), seen)
    scorer.observe_piece(replace(piece, pace=PACES[is_starved]))


def closed_part(piece: Piece, seen: int) -> Piece:
    """The whole segments among its first operations."""
    ends = piece.ends[: piece.closes[:seen].sum()]
    seen = int(np.flatnonzero(piece.closes[:seen]).max(initial=-1)) + 1
    trace = {name: values[:seen] for name, values in piece.trace.items()}
    data = piece.data[: ends.max(initial=0)]
    return replace(piece, ops=piece.ops[:seen], data=data, ends=ends, trace=trace)


def at_ports(inputs: Inputs, coverage: Coverage) -> Coverage:
    """Contexts that the bench keeps are not reached, and a core has no cases of what it lacks."""
    points = dict(coverage.points)
    for name in points.keys() & _OF_CONTEXTS if "init" not in inputs.sent else ():
        counts = {case: n for case, n in points[name].counts.items() if "init" not in case}
        counts = dict.fromkeys(counts, 0) if inputs.bench_keeps_contexts else counts
        points[name] = replace(points[name], counts=counts)
    absent = [extra.cases for extra in inputs.lacks]
    absent += ["hazards: .*then init"] if inputs.loading and not inputs.has_contexts else []
    for name, point in list(points.items()) if absent else ():
        pattern = re.compile("|".join(absent))
        counts = {
            case: n for case, n in point.counts.items() if not pattern.match(f"{name}: {case}")
        }
        points[name] = replace(point, counts=counts)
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
        if not description.output.returned:
            key = f"output.next_{inputs.form.RETURNED[0]}"
            yield f"the state transitions: if the core gives a state back, name `{key}`"
    if inputs.loading and not inputs.loading.initial:
        yield "inits inside a segment, which no standard has"
    yield from (f"{extra.meaning}, which the core lacks" for extra in inputs.lacks)
    if not description.output.ready:
        yield "back-pressure, as there is no `output.ready`"
    if not description.input.noise:
        yield "noise on idle data ports"
    said: list[str] = []  # parts of the names of cases
    if isinstance(inputs, Requests):
        refused = [name for name in endings(inputs.params) if not inputs.takes(name)]
        said = [*refused, *[STARVED] * (not inputs.can_starve)]
        yield from _of_decoder(inputs, refused)
    for name, cases in coverage.missing.items():
        missing = [case for case in cases if not {*case.split(", ")} & {*said}]
        if (
            missing
            and name not in outside
            and (name != "back-pressure" or description.output.ready)
        ):
            total = len(coverage.points[name].counts)
            yield f"{name}: {len(missing)} of {total} cases ({some(missing)})"


def _of_decoder(requests: Requests, refused: list[str]) -> Iterator[str]:
    side, source = requests.side, requests.source
    if not requests.can_starve:
        reasons = {
            "there is no `bytes.valid`": "valid" not in source.ports,
            "`bytes.steady` is set": source.steady,
            "nothing lets a request wait for it": True,
        }
        yield f"late coded data, as {next(reason for reason in reasons if reasons[reason])}"
    if refused:
        why = "the core is not told where a segment ends"
        why = why if source.endings is None else "`bytes.endings` leaves them out"
        yield f"other endings, as {why}: {some(refused)}"
    if side.closed_loop:
        yield "a request before the answer to the last, as `input.closed_loop` is set"
    yield "coded data that is cut or corrupt"
