"""A suite for a described core: the words that `check` plays, and its adapter in place of `dut`."""

import logging
import os
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from renorm.golden.coders.base import join_ops
from renorm.host.errors import InputError, ToolError
from renorm.host.output import PathLike
from renorm.host.templates import render
from renorm.host.tools import find_tool
from renorm.sim.bench.compiled import lay_out
from renorm.sim.bench.drive import RESET_CYCLES
from renorm.sim.bench.ghdl import LENIENT
from renorm.sim.check import reach
from renorm.sim.check.decoder.judge import Answers, Expected
from renorm.sim.check.decoder.requests import Requests
from renorm.sim.check.ports.description import Description, mistakes_in, read_description
from renorm.sim.check.rig.adapter import TEMPLATES as PLAYERS
from renorm.sim.check.rig.conditions import netlist
from renorm.sim.check.rig.elaborate import (
    PLAIN_VERILOG,
    include_folders,
    inclusion,
    is_vhdl,
    source_files,
)
from renorm.sim.check.rig.playlist import Pace
from renorm.sim.check.rig.rig import Rig, whole
from renorm.sim.corners import Corner
from renorm.sim.corners.steering import Loading, plans
from renorm.sim.coverage import Coverage, measure_corners
from renorm.sim.decoding.cases import FULL
from renorm.sim.stimulus import Stimulus
from renorm.sim.stimulus.renumber import renumbered
from renorm.sim.vectors import decoder
from renorm.sim.vectors.benches import TEMPLATES, testbench_values
from renorm.sim.vectors.data import FEED_FILE, write_data
from renorm.sim.vectors.manifest import Entry
from renorm.sim.vectors.scenes import LAST, STALL_PERCENT, Scene

MAX_STIMULUS_BITS = (1 << 31) - 1  # the testbenches index them with an integer

log = logging.getLogger(__name__)


class Connection:
    """`folder` is where the suite will lie, since its commands lead from there to the sources."""

    def __init__(self, description: Description | PathLike, folder: Path, seed: int) -> None:
        if not isinstance(description, Description):
            description = read_description(description)
        with mistakes_in(description.path):
            _check_repeatable(description)
            self.files = source_files(description)
        self.description, self.folder, self.seed = description, folder, seed
        self.rig = _rig(replace(description, probes={}))
        self._has_empty = False  # segments without a byte
        if self.rig.inputs.may_refuse_inits:
            self.rig.inputs.loading = Loading()

    def corners(
        self, max_run: int | None, only: Sequence[str], reserved: bool, crossed: bool
    ) -> list[Corner]:
        """A corner of several parts, each from a reset, becomes as many corners."""
        params, inputs, corners = self.rig.params, self.rig.inputs, []
        choice: dict[str, Any] = {"only": only, "reserved": reserved, "crossed": crossed}
        for plan in plans(params, inputs.loading, seed=self.seed, max_run=max_run, **choice):
            if isinstance(inputs, Requests) and not (
                inputs.takes(plan.ending) and (plan.pace == FULL or inputs.can_starve)
            ):
                continue
            parts = [ops for ops in map(inputs.admit, plan.parts) if params.ends_segment(ops).any()]
            for number, ops in enumerate(parts, 1):
                name = plan.name if len(parts) == 1 else f"{plan.name}.{number}"
                corners.append(Corner(name, plan.description, ops, plan.ending, plan.pace))
        if not corners:
            raise InputError("these corners hold nothing that the core's ports can carry")
        return corners

    def admitted(self, stimulus: Stimulus) -> Stimulus:
        """The nearest stimulus that the ports can carry."""
        rig = self.rig
        stimulus = renumbered(rig.params, stimulus)
        ops = join_ops(stimulus.closed(rig.params))
        stimulus = replace(stimulus, chunks=lambda: [ops])
        if not self.description.input.initial_states:
            rig.truth(stimulus)  # so that a mistake is reported with its line
        if np.array_equal(admitted := rig.inputs.admit(ops), ops):
            return stimulus
        log.warning("%s: its inits or empty segments are changed to suit the ports", stimulus.name)
        return whole(admitted, stimulus.name)

    def coverage(self, corners: list[Corner]) -> Coverage:
        stall = STALL_PERCENT / 100 if self.description.output.ready else 0
        return reach.at_ports(
            self.rig.inputs, measure_corners(self.rig.params, corners, stall=stall)
        )

    def _scene(self, corner: Corner, stimulus: Stimulus) -> Scene:
        """What to expect, with no words yet."""
        rig, none = self.rig, np.empty((0, 0), np.uint32)
        truth = rig.truth(stimulus)
        if not isinstance(rig.monitor, Answers):
            data, ends = truth.output(self.description.output.trailer)
            expected = np.frombuffer(data, np.uint8).astype(np.uint32)
            expected[ends[ends > 0] - 1] |= LAST
            self._has_empty |= not np.diff(ends, prepend=0).all()
            return Scene(none, None, expected)
        if (bits := rig.monitor.bits) > decoder.MAX_ANSWER_BITS:
            raise InputError(
                f"`output.value` has {bits} bits, and a testbench takes "
                f"{decoder.MAX_ANSWER_BITS} at most: take a slice of it"
            )
        wanted = Expected(rig.monitor, truth, rig.playlist(stimulus, Pace()).last_ops)
        lowest, mask = rig.monitor.placed(wanted.lowest, wanted.counts)
        expected = decoder.answers(lowest, wanted.spread, mask, bits)
        return Scene(none, None, expected, fed=truth.piece(corner.ending, traced=True))

    def write(self, corners: list[Corner], draft: Path) -> list[Entry]:
        rig, passes, bits = self.rig, [], 0
        waits, answer_bits = 0, getattr(rig.monitor, "bits", 0)
        for number, corner in enumerate(corners):
            stimulus = whole(corner.ops)
            scene, starved = self._scene(corner, stimulus), corner.pace != FULL
            for stall in (0, STALL_PERCENT):
                pace = Pace(stall / 100, self.seed + number, ending=corner.ending, starved=starved)
                playlist = rig.playlist(stimulus, pace)
                first, *rest = playlist.payloads()
                # The first word is the reset, less the cycles that a bench gives at power-up.
                words = np.concatenate([*[first] * (1 + RESET_CYCLES), *rest])
                text = "".join(playlist.files().values())
                passes.append(replace(scene, words=words, stall=stall, feed=text))
                waits, bits = max(waits, playlist.longest_wait), bits + 32 * words.size
            if bits > MAX_STIMULUS_BITS:
                raise InputError(
                    f"a testbench holds {MAX_STIMULUS_BITS:,} bits of input words, and this core "
                    "needs more: give less input, or choose corners with --only or --max-run"
                )
        played = write_data(rig.params, corners, {}, draft, passes[::2] + passes[1::2], answer_bits)

        language, notes = "vhd" if rig.core.project else "sv", list(self._notes())
        sources, texts = [self._path(file) for file in self.files], {}
        if PLAIN_VERILOG in rig.core.text:  # no flag says so to every simulator
            lines = (inclusion(name, name.lower().endswith(".v")) for name in sources)
            sources, texts = ["sources.v"], {"sources.v": "".join(lines)}
        values = testbench_values(rig.params, played) | {
            "core": self.description.name,
            "word_bytes": rig.monitor.interface.word_bytes + 1,
            "patience": rig.patience + waits,
            "empty_segments": self._has_empty,
            "answer_bits": answer_bits,
            "adapter": f"dut.{language}",
            "commands": list(self._commands(sources)),
            "notes": notes,
        }
        names = (f"testbench.{language}", "RUNNING.md")
        texts |= {name: render(TEMPLATES / f"{name}.j2", **values) for name in names}
        texts[f"dut.{language}"] = self._adapter(language, values)
        moved = rig.core.moved.values()
        texts |= {name: text for name, text in rig.core.data.items() if name not in moved}
        for name in (name for name in rig.core.data if (draft / name).exists()):
            raise InputError(f"the core reads {name}, and a file of the suite has that name")
        lay_out(draft, texts)
        for note in notes:
            log.warning("%s", note)
        return played.entries

    def _adapter(self, language: str, values: dict[str, Any]) -> str:
        """The player of `check`, with further nets for all that its monitor reads."""
        rig, description = self.rig, self.description
        signals = rig.monitor.signals | {"valid": description.output.valid}
        widths = {name: port.width for name, port in rig.core.ports.items()}
        waited = rig.adapter.followed
        nets, roots = netlist([*waited, *signals.values()], widths)
        player: dict[str, Any] = rig.adapter.values | {"nets": nets}
        if player["feed"]:
            player["feed"] = player["feed"] | {"file": FEED_FILE, "is_shared": True}
        roles = dict(zip(signals, roots[len(waited) :], strict=True))
        values = values | player | {"roles": roles, "monitor": rig.monitor}
        if language == "vhd":
            return render(TEMPLATES / "connected.vhd.j2", PLAYERS, **values, text=rig.core.text)
        return render(TEMPLATES / "connected.sv.j2", PLAYERS, **values)

    def _path(self, path: Path) -> str:
        relative = os.path.relpath(path.resolve(), self.folder.resolve())
        return relative if relative.startswith(".") else f"./{relative}"

    @cached_property
    def _home(self) -> Path | None:
        """Where to simulate a core that opens files which no copy in the suite can stand for."""
        names = self.rig.core.moved
        folders = include_folders(self.description) if names else []
        return next((each for each in folders if all((each / n).is_file() for n in names)), None)

    def _commands(self, sources: list[str]) -> Iterator[str]:
        enter, here = "", ""
        if self._home:
            enter, here = f"env -C {shlex.quote(self._path(self._home))} ", '"$PWD"/'
        if self.rig.core.project:
            flags = " ".join(["--std=08", *LENIENT, *[f"--workdir={here}"] * bool(here)])
            files = " ".join(here + shlex.quote(n) for n in (*sources, "dut.vhd", "testbench.vhd"))
            yield (
                f"ghdl -i {flags} {files} && ghdl -m {flags} testbench && {enter}ghdl -r {flags} "
                f"testbench --ieee-asserts=disable{here and f' -gVECTORS={here}'}"
            )
            return
        options = [f"-I{self._path(folder)}" for folder in include_folders(self.description)]
        options += [f"-D{name}={body}" for name, body in self.description.sources.defines.items()]
        words = shlex.join([*options, "testbench.sv", "dut.sv", *sources])
        vectors = here and f" +vectors={here}"
        yield (
            f"iverilog -g2012 -s testbench -o testbench.vvp {words} && "
            f"{enter}vvp -n {here}testbench.vvp{vectors}"
        )
        yield (
            "verilator --binary --output-split 0 -Wno-fatal -Wno-lint -Wno-style "
            f"--top-module testbench {words} && {enter}{here}obj_dir/Vtestbench{vectors}"
        )

    def _notes(self) -> Iterator[str]:
        description, core = self.description, self.rig.core
        if core.project and core.project.objection:
            yield (
                "The testbench is VHDL-2008, and GHDL cannot mix standards. Use a simulator that "
                f"can, or bring the sources up to date, starting at {core.project.objection}"
            )
        if self.rig.simulator == "verilator" and find_tool("iverilog"):
            yield "Icarus cannot build this core."
        if core.moved and not self._home:
            yield (
                f"The core opens {', '.join(map(repr, core.moved))}: simulate in a folder from "
                "which that is found, and name this one with the option for the vectors."
            )
        unused: dict[str, object] = {"`probes`": description.probes, "`drills`": description.drills}
        unused |= {f"`{each.key}`": each for each in [*description.output.returned.values()][:1]}
        if names := [name for name, given in unused.items() if given]:
            yield f"Only `renorm check` uses {' and '.join(names)}."


def _rig(description: Description) -> Rig:
    """In the simulator that is the quickest to build it."""
    if is_vhdl(description):
        return Rig(description, "ghdl")
    try:
        return Rig(description, "icarus")
    except ToolError as refusal:
        with suppress(ToolError):
            return Rig(description, "verilator")
        raise refusal from None


def _check_repeatable(description: Description) -> None:
    if description.any_ending:
        usual: Any = description.params_type()
        exact = [*usual.termination.__class__] if hasattr(usual, "termination") else []
        remedy = f"choose {' or '.join(exact)} with --termination" if exact else "leave it out"
        raise InputError(
            'vectors are fixed bytes, so they cannot judge `termination = "any"`: '
            f"{remedy}, or use `renorm check`"
        )
    side = description.input
    if side.initial_states and not side.reinitialise and not description.reset:
        raise InputError(
            "`reset` is missing, and each corner must start from `input.initial_states`"
        )
