"""The usual conventions of a core's ports, and which of them make a description pass."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

from renorm.host.errors import RenormError
from renorm.sim.check.decoder import conventions as decoders
from renorm.sim.check.draft.edits import Edit, applied, change_lines, difference, edit
from renorm.sim.check.draft.search import Move, Search, Stage
from renorm.sim.check.draft.trials import Trial, Trials, stream_for
from renorm.sim.check.ports.description import Description, parse_description
from renorm.sim.check.ports.sides import JPEG2000_STATES, ORDERS
from renorm.sim.check.ports.taps import NAME, Tap
from renorm.sim.check.rig.elaborate import elaborate
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig

# The states of the first zero-coding context, the run-length one and the uniform one, and the
# places that designs give them among the 19.
_SPECIAL_STATES = (8, 6, 92)
_PLACES = ((0, 17, 18), (1, 0, 18), (2, 1, 0), (0, 18, 17), (0, 9, 18), (1, 18, 0))
DRAIN, _LONG_DRAIN, _STARTUP = 16, 256, 1100  # cycles. The last lets 1,024 contexts be cleared
_MOST_TIED = 8
_REASONS = {
    ("reset",): "the other polarity of the reset",
    ("constants",): "a constant on an input that nothing drove",
    ("params", "termination"): "another ending",
    ("input", "initial_states"): "other initial states",
    ("input", "reinitialise"): "another rule for the contexts between segments",
    ("input", "latency"): "another delay of the input's data",
    ("input", "idle"): "idle cycles after each word",
    ("input", "idle_after_end"): "more idle cycles after each segment",
    ("input", "startup"): "a wait after the reset",
    ("input", "without_valid"): "another rule for `valid` beside a strobe",
    ("input", "lps"): "the other meaning of the bin's port, its value or whether it is the LPS",
    ("input", "mps"): "another packing of the state",
    ("load", "mps"): "another packing of the state",
    ("drive",): "another packing of the state",
    ("segment", "start"): "a pulse or a reset before each segment",
    ("segment", "end"): "a drain before the flush",
    ("input", "closed_loop"): "a wait for each answer",
    ("bytes", "latency"): "another delay of the coded data",
    ("bytes", "order"): "another order within a word of coded data",
    ("bytes", "restart"): "another rule for the coded data between segments",
    ("bytes", "used"): "a count of bytes, not of bits",
    ("output", "order"): "another order within an output word",
    ("output", "count"): "another meaning of the count",
    ("output", "bits"): "another meaning of the count",
    ("output", "valid"): "another rule for when the output is valid",
    ("output", "latency"): "another delay of the output's data",
    ("output", "skip"): "a dummy bit or byte before each segment",
    ("output", "trailer"): "a marker after each segment",
}


class Repair(NamedTuple):
    description: Description  # which passes
    changes: list[str]  # the lines to write, as in `[output] order = "big"`
    reason: str


def repair(rig: Rig, seconds: float = 20) -> Repair | None:
    """The conventions under which a core passes two short streams, if it fails as described.

    The search takes about `seconds` of processor time at most.
    """
    description, written = rig.description, rig.description.written
    if rig.verify(stream_for(rig, 0), Pace()).passed:
        return None
    trials = Trials(description, rig.simulator, rig.core)
    if rig.simulator == "verilator":  # Icarus builds far sooner
        with suppress(RenormError):
            trials = Trials(description, "icarus", elaborate(description, "icarus"))
    first = trials.run({key: written[key] for key in written if key != "probes"}, 0)
    if not first or first.score.passed:
        return None
    trial, passed = Search(trials, conventions, readings, seconds).run(first)
    if not passed:
        return None
    change = difference(first.tables, trial.tables)
    repaired = parse_description(description.path, applied(written, change))
    return Repair(repaired, change_lines(change), reason(change))


def reason(change: Edit) -> str:
    if set(change) == {("params", "termination")}:
        setting = change_lines(change)[0]
        return f"The output decodes rightly, and only its ending differs: {setting} accepts it."
    found = (_REASONS.get(key) or _REASONS.get(key[:1]) for key in change)
    *others, last = dict.fromkeys(filter(None, found)) or ["other ports"]
    listed = f"{', '.join(others)} and {last}" if others else last
    return f"The core passes two short streams with {listed}."


def _grouped(text: str) -> str:
    return text if re.fullmatch(rf"!?{NAME}(\[[\d:]+\])?", text) else f"({text})"


def readings(trial: Trial) -> Iterator[Edit]:
    """Other ways to read the same output, the plainest first."""
    if trial.description.source:
        yield from decoders.readings(trial)
        return
    side, output = trial.description.output, trial.tables["output"]
    monitor = trial.recording.rig.monitor
    orders: list[Edit] = [{}]
    sizes: list[Edit] = [{}]
    if side.size:
        orders += [edit("output", order=each) for each in ORDERS if each != monitor.order]
    if side.size in ("count", "bits") and "valid" in output:
        count = _grouped(output[side.size])
        forms = [f"{count} + 1", f"{count} == 0 ? {monitor.units} : {count}"]
        forms = [count[1:-5]] if count.endswith(" + 1)") else forms
        sizes += [{("output", side.size): form} for form in forms]
    if side.size in ("count", "keep"):
        sizes += [edit("output", **{side.size: None, "bits": output[side.size]})]
    skips = [edit("output", skip=bits or None) for bits in (0, 1, 8) if bits != side.skip]
    ways = list(product([{}, *skips], sizes, [{}, *_validities(trial)], orders))
    changes = sorted((a | b | c | d for a, b, c, d in ways[1:]), key=len)
    # Once the output begins rightly, most of the reading is right.
    yield from (each for each in changes if len(each) <= (3 if trial.score.is_blank else 2))


def _validities(trial: Trial) -> Iterator[Edit]:
    output, strobe = trial.tables["output"], trial.tables.get("input", {}).get("valid", "")
    if "ready" in output:
        if "valid" in output:
            yield edit("output", latency=None if output.get("latency") else 1)
        return
    valid = _grouped(output.get("valid", ""))
    if "past" in valid:
        return
    # A clock enable holds the output while there is no input.
    if strobe and _grouped(strobe) == strobe and not trial.description.input.ready:
        yield edit("output", valid=f"{valid} && " * ("valid" in output) + f"past({strobe})")
    if "valid" in output and trial.description.input.done:
        yield edit("output", valid=f"{valid} && !past({output['valid']})")


def conventions(trial: Trial) -> Iterator[Move]:
    """Other ways to drive the core or to end a segment, the likeliest first."""
    if decodes := bool(trial.description.source):
        yield from decoders.conventions(trial)
    yield from (Move(marker, Stage.ENDING) for marker in _trailers(trial))
    yield from _contexts(trial)
    yield from _controls(trial)
    yield from _packings(trial)
    yield from _timings(trial)
    if not decodes:  # last, since `any` also accepts a stray bin before the flush
        yield from _endings(trial)


def _steps(trial: Trial, key: str) -> list[Any]:
    steps = trial.tables.get("segment", {}).get(key, [])
    return steps if isinstance(steps, list) else [steps]


def _contexts(trial: Trial) -> Iterator[Move]:
    side = trial.description.input
    if side.initial_states:
        change = edit("input", reinitialise=not side.reinitialise or None)
        yield Move(change, Stage.RESTART | Stage.BODY if trial.score.segments else Stage.RESTART)
    if trial.description.params_type.NAME == "mq" and len(side.initial_states) == 19:
        for places in (*_PLACES, ()):
            special = dict(zip(places, _SPECIAL_STATES, strict=False))
            states = [special.get(ctx, 0) for ctx in range(19)]
            if states != side.initial_states:
                named = "jpeg2000" if tuple(states) == JPEG2000_STATES else states
                yield Move(edit("input", initial_states=named), Stage.BODY)


def _endings(trial: Trial) -> Iterator[Move]:
    description = trial.description
    usual = getattr(trial.recording.rig.params, "termination", None)
    endings = [str(each) for each in type(usual) if each != usual] if usual else []
    endings += [str(usual)] if description.any_ending and usual else ["any"] * bool(usual)
    changes = [edit("params", termination=ending) for ending in endings]
    for marker, change in product([{}, *_trailers(trial)], changes):
        yield Move(marker | change, Stage.ENDING)


def _trailers(trial: Trial) -> list[Edit]:
    """A marker that comes where a segment ends. Other stray bytes are no convention."""
    if trial.description.output.trailer or trial.score.is_blank:
        return []
    markers = re.findall(rb"\xff[\x90-\xff]", trial.got[trial.score.octets :][:8])
    return [edit("output", trailer=marker.hex(" ").upper()) for marker in markers[:1]]


def _controls(trial: Trial) -> Iterator[Move]:
    description, rig, start = trial.description, trial.recording.rig, _steps(trial, "start")
    restarting = Stage.START | Stage.RESTART
    tied = sorted(rig.inputs.bus.tied, key=lambda name: rig.core.ports[name].width)[:_MOST_TIED]
    pulses = [name for name in tied if rig.core.ports[name].width == 1 and re.fullmatch(NAME, name)]
    if description.reset:
        given = trial.tables["reset"]
        reset = dict(given) if isinstance(given, dict) else {"port": given}
        if description.reset.pulse[0].inverted:
            reset = {key: reset[key] for key in reset.keys() - {"active"}}
            reset["port"] = reset["port"].strip().lstrip("!~")
        else:
            reset["active"] = "low"
        yield Move({("reset",): reset if len(reset) > 1 else reset["port"]}, Stage.START)
    for name in pulses:
        yield Move(edit("segment", start=[*start, name]), restarting)
        if description.input.initial_states:
            anew = edit("input", reinitialise=True)
            yield Move(edit("segment", start=[*start, name]) | anew, Stage.RESTART)
    for name in (name for name in tied if re.fullmatch(NAME, name)):
        yield Move(edit("constants", **{name: 1}), Stage.START)
    if description.reset and "reset" not in start:
        yield Move(edit("segment", start=["reset", *start]), Stage.RESTART)
    for name in pulses:
        yield Move(edit("segment", start=[*start, name, DRAIN]), restarting)
    if start and not isinstance(start[-1], int):
        yield Move(edit("segment", start=[*start, DRAIN]), restarting)


def _packings(trial: Trial) -> Iterator[Move]:
    """A state is an index and an MPS, and either may lie above the other."""
    rig, given = trial.recording.rig, trial.tables.get("input", {})
    if not rig.inputs.has_contexts:
        return
    anywhere, bits = Stage.START | Stage.BODY, rig.inputs.field_bits.get("state", 0)
    for port, text in trial.tables.get("drive", {}).items():
        for one, other in (("state, mps", "mps, state"), ("mps, state", "state, mps")):
            if one in text:
                yield Move({("drive", port): text.replace(one, other)}, anywhere)
    for wire in rig.description.input.wires:
        section, _, key = wire.key.partition(".")
        tap, text = wire.taps[0], wire.value.text
        if section == "drive" or wire.lane or len(wire.taps) > 1 or tap.inverted:
            continue
        written = trial.tables[section][key]
        port, span = written.partition("[")[0].strip(), _span(rig, tap)
        if text.startswith("init ? {"):
            packed = {("drive", written): "init ? {mps, state} : value"}
            yield Move(edit("input", value=None) | packed, anywhere)
        elif key == "state" and text.startswith("{"):
            places = sliced(port, span.start, bits), sliced(port, span.start + bits, 1)
            yield Move(edit(section, state=places[0], mps=places[1]), anywhere)
        elif key == "mps" and (state := trial.tables[section].get("state", "")).startswith(
            port + "["
        ):
            own = _span(rig, Tap.parse(key, state.replace("{lane}", "0")))
            if span.start in (own.stop, own.start - 1):
                low = min(own.start, span.start)
                at = (low + 1, low) if span.start > own.start else (low, low + len(own))
                places = sliced(port, at[0], len(own)), sliced(port, at[1], 1)
                yield Move(edit(section, state=places[0], mps=places[1]), anywhere)
    for old, new in (("value", "lps"), ("lps", "value")):
        if old in given and new not in given and rig.inputs.state_fields:
            yield Move(edit("input", **{old: None, new: given[old]}), anywhere)


def _span(rig: Rig, tap: Tap) -> range:
    return tap.span(rig.core.ports[tap.name].width)


def sliced(text: str, low: int, bits: int) -> str:
    return f"{text}[{low if bits == 1 else f'{low + bits - 1}:{low}'}]"


def _timings(trial: Trial) -> Iterator[Move]:
    side, given = trial.description.input, trial.tables.get("input", {})
    end, early = _steps(trial, "end"), Stage.START | Stage.BODY
    yield Move(edit("input", latency=None if side.latency else 1), early)
    for strobe in (name for name in ("flush", "init") if name in given and "valid" in given):
        alone = sorted({*side.without_valid} ^ {strobe})
        stage = Stage.ENDING if strobe == "flush" else early
        yield Move(edit("input", without_valid=alone or None), stage)
    if "flush" in given:
        others = [name for name in side.without_valid if name != "flush"]
        change = edit("input", flush=None, without_valid=others or None)
        yield Move(change | edit("segment", end=[DRAIN, given["flush"], *end]), Stage.ENDING)
    elif end and not isinstance(end[0], int):
        yield Move(edit("segment", end=[DRAIN, *end]), Stage.ENDING)
    # A core that can say that it is busy has no excuse for needing idle cycles.
    if not (side.ready or side.done):
        for cycles in (each for each in (1, 2, 4, DRAIN) if each > side.idle):
            yield Move(edit("input", idle=cycles), early)
        yield Move(edit("input", idle_after_end=_LONG_DRAIN), Stage.ENDING | Stage.RESTART)
        if not side.startup:
            yield Move(edit("input", startup=_STARTUP), Stage.START)
