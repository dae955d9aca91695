"""Drafts a core's description from its sources, and tries it."""

import os
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from renorm.golden.coders.base import as_ops
from renorm.host.errors import InputError, ToolError
from renorm.sim.check.decoder.wiring import DecoderWiring, is_decoder
from renorm.sim.check.draft.conventions import conventions, readings
from renorm.sim.check.draft.edits import (
    Edit,
    Key,
    Tables,
    applied,
    as_toml,
    change_lines,
    difference,
    entries,
)
from renorm.sim.check.draft.search import Found, Move, Search, Stage
from renorm.sim.check.draft.sources import Sources
from renorm.sim.check.draft.trials import Trial, Trials, stream_for
from renorm.sim.check.draft.wiring import Outline, Wiring
from renorm.sim.check.ports.description import VERSION, parse_description
from renorm.sim.check.rig.elaborate import elaborate, is_vhdl
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.verification.scoreboard import Kind

SECONDS = 60
_STALL = 0.4
_ENDING_KEYS = {"flush", "last", "end", "start"}


@dataclass(frozen=True)
class Draft:
    top: str
    coder: str
    simulator: str
    passed: bool
    outcome: str
    changes: list[str]  # that trials made to what the ports suggest
    doubts: list[str]
    unused: list[str]
    text: str
    decoder: bool = False


def draft(
    files: Sequence[Path],
    path: Path,
    *,
    top: str | None = None,
    coder: str | None = None,
    decoder: bool | None = None,
    include: Sequence[Path] = (),
    defines: Mapping[str, int | str] = {},
    parameters: Mapping[str, int | str] = {},
    seconds: float = SECONDS,
) -> Draft:
    """A description to save as `path`, after up to about `seconds` of processor time in trials.

    Unless `decoder` says which it is, the core's name and ports do.
    """
    sources = Sources(files)
    unit, *rivals = [sources.named(top)] if top else sources.tops(bool(decoder))
    needed = sources.files(unit)
    folders = [*include, *sources.include_folders(needed, list(include))]
    head: Tables = {"version": VERSION, "coder": coder or sources.coder(unit), "top": unit.name}
    # Trials use full paths, since the description's own folder may not exist yet.
    places = {"sources": needed, "include": folders}
    relative: Edit = {
        (key,): [_relative(each, path) for each in places[key]] or None for key in places
    }
    extras = {key: [str(each.absolute()) for each in places[key]] for key in places}
    head |= {
        k: v for k, v in (extras | {"defines": defines, "parameters": parameters}).items() if v
    }

    trials = _trials(head, path)
    numbers = {name: value for name, value in parameters.items() if isinstance(value, int)}
    params_type = trials.params_type
    outline = Outline(
        params_type, trials.core.ports, sources.defaults(unit) | numbers, sources.falls(unit)
    )
    decodes = is_decoder(unit.name, trials.core.ports) if decoder is None else decoder
    wiring = (DecoderWiring if decodes else Wiring)(outline)
    first = head | wiring.tables
    found, timed_out = _searched(trials, head, wiring, seconds)
    tables = found.trial.tables if found else first
    passed, outcome = bool(found and found.passed), _outcome(trials, found, timed_out)

    if passed and _hangs_if_empty(trials.rig(tables)):
        tables = applied(tables, {("segment", "empty"): False})

    change = difference(first, tables)
    remarks: dict[Key, str] = {} if passed else dict(wiring.doubts)
    remarks |= dict.fromkeys(change, "found by trial")
    if rivals:
        remarks["top",] = f"or {', '.join(each.name for each in rivals[:5])}: --top chooses"
    if not coder and not (found and not found.trial.score.is_blank):
        remarks["coder",] = "judged from the names in the sources: --coder chooses"
    if decodes and decoder is None and not (found and not found.trial.score.is_blank):
        remarks["direction",] = "judged from the names of the core and its ports: --encoder chooses"
    lines = entries(tables)
    doubts = [
        f"{change_lines({key: lines[key]})[0]}: {remark}"
        for key, remark in remarks.items()
        if key in lines and key not in change
    ]
    unused = _unused(tables, trials)
    heading = textwrap.wrap(f"Drafted by `renorm describe`. {outcome}", 98)
    for is_input, title in ((True, "Inputs left over, tied to 0"), (False, "Outputs left over")):
        if names := [name for name in unused if trials.core.ports[name].is_input == is_input]:
            heading += textwrap.wrap(f"{title}: {', '.join(names)}", 98)
    text = as_toml(applied(tables, relative), remarks, heading)
    changes = change_lines(change)
    return Draft(
        unit.name,
        head["coder"],
        trials.simulator,
        passed,
        outcome,
        changes,
        doubts,
        unused,
        text,
        decodes,
    )


def _relative(file: Path, description: Path) -> str:
    name = Path(
        os.path.relpath(file.parent.resolve() / file.name, description.parent.resolve())
    ).as_posix()
    if re.search("[\ud800-\udfff]", name):
        raise InputError(f"{name!r} is not in UTF-8, so a description cannot name it")
    return name


def _trials(head: Tables, path: Path) -> Trials:
    """In the first simulator that takes the core. Icarus builds soonest."""
    unwired = head | {"input": {}, "output": {"valid": "x", "data": "x"}}
    description, refusals = parse_description(path, unwired), []
    for simulator in ("icarus", "ghdl" if is_vhdl(description) else "verilator"):
        try:
            return Trials(description, simulator, elaborate(description, simulator))
        except ToolError as refusal:
            refusals.append(refusal)
    raise refusals[-1]


def _searched(
    trials: Trials, head: Tables, wiring: Wiring, seconds: float
) -> tuple[Found | None, bool]:
    for start in (wiring, *wiring.variants()):
        if first := trials.run(head | start.tables, 0):
            break
    else:
        trials.run(head | wiring.tables, 0)  # so that the refusal is that of the draft
        return None, False

    def moves(trial: Trial) -> Iterator[Move]:
        yield from conventions(trial)
        nearest = start.nearest(trial.tables)
        for variant in nearest.variants():
            change = difference(nearest.tables, variant.tables)
            ends = any(key[-1] in _ENDING_KEYS for key in change)
            yield Move(change, ~Stage.BODY if ends else Stage.START | Stage.BODY)

    search = Search(trials, moves, readings, seconds)
    return search.run(first), search.timed_out


def _hangs_if_empty(rig: Rig) -> bool:
    """Some cores heed a flush only once they have begun. A wrong byte there is a fault, though."""
    if "flush" not in rig.inputs.kinds:
        return False
    failure = rig.verify(whole(rig.inputs.admit(as_ops([rig.params.CLOSE] * 2))), Pace()).failure
    return failure is not None and failure.kind is Kind.HANG


def _outcome(trials: Trials, found: Found | None, timed_out: bool) -> str:
    if not found:
        return f"It does not run yet: {trials.refusal}."
    rig = trials.rig(found.trial.tables)
    if found.passed:
        failure = rig.verify(stream_for(rig, 1), Pace(_STALL)).failure
        stalls = (
            f" With stalls it fails, by a {failure.kind}: {failure.message}." if failure else ""
        )
        return f"The core passes two short streams with it.{stalls}"
    results = (rig.verify(stream_for(rig, number), Pace()) for number in range(4))
    failure = next((result.failure for result in results if result.failure), None)
    if not failure:
        return "The core passes a short stream with it, but there was no time to confirm that."
    return (
        f"The core fails a short stream with it ({failure.kind}: {failure.message}), and "
        f"{'time ran out' if timed_out else 'no usual convention helps'}. "
        "The mistake may be in the description or in the core."
    )


def _unused(tables: Tables, trials: Trials) -> list[str]:
    lines = {
        key: value for key, value in entries(tables).items() if key[0] not in ("top", "sources")
    }
    text = " ".join(
        f"{key[-1] if key[0] in ('drive', 'constants') else value}" for key, value in lines.items()
    )
    lanes = range(tables.get("input", {}).get("lanes", 1))
    named = {name for k in lanes for name in re.findall(r"[\w$]+", text.replace("{lane}", str(k)))}
    return [name for name in trials.core.ports if name not in named]
