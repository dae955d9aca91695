"""The testbenches of a suite, their adapters and their instructions."""

from collections.abc import Mapping
from itertools import accumulate
from pathlib import Path
from typing import Any

from renorm.golden.coders import tables
from renorm.golden.coders.base import Params
from renorm.host.templates import render
from renorm.sim.bench.design import core_design
from renorm.sim.coders import coder_of
from renorm.sim.corners import Corner
from renorm.sim.vectors import decoder
from renorm.sim.vectors.data import Data, write_data
from renorm.sim.vectors.drills import DRILLS, Drill
from renorm.sim.vectors.manifest import Entry
from renorm.sim.vectors.scenes import STALL_PERCENT, End, Scene, Sink
from renorm.sim.verification.scoreboard import PATIENCE, QUIET

ADAPTERS = ("dut.sv", "dut.vhd")
TEMPLATES = Path(__file__).parent / "templates"


def testbench_values(params: Params, data: Data) -> dict[str, Any]:
    """What the testbenches and RUNNING.md need, for a core that is not yet known."""
    return {
        "params": params,
        "data": data,
        "state": coder_of(params).states,
        "core": None,
        "empty_segments": False,
        "fields": [],
        "first_segments": [],
        "stall": STALL_PERCENT,
        "patience": PATIENCE + params.decoder * coder_of(params).busy_cycles(params),
        "quiet": QUIET,
        "all_drills": DRILLS,
        "drills": {},
        "scene_fields": data.scene_fields,
        "unit": "answer" if params.decoder else "byte",
        "ends": End,
        "sinks": Sink,
    }


def write_benches(
    params: Params, corners: list[Corner], drills: Mapping[Drill, list[Scene]], folder: Path
) -> list[Entry]:
    """Fill `folder` with the testbenches and their data. Gives where each corner lies."""
    design = decoder.own_design(params) if params.decoder else core_design(params)
    own = decoder.testbench_values(params, corners) if params.decoder else {}
    data = write_data(params, corners, drills, folder, answer_bits=own.get("answer_bits", 0))
    offsets = accumulate(params.field_bits, initial=0)
    fields = list(zip(params.COLUMNS, offsets, params.field_bits, strict=False))
    coder, model = coder_of(params), f"{'decoding/' * params.decoder}model.vhd.j2"
    values = (
        testbench_values(params, data)
        | own
        | {
            "design": design,
            "fields": [] if data.grouped else fields,
            "word_bytes": max(8, design.interface.word_bytes if design else 0),
            "model": model if (coder.folder / model).exists() and not data.grouped else None,
            "tables": tables,
            "drills": drills,
        }
    )
    names = ("testbench.sv", "testbench.vhd", *ADAPTERS, "RUNNING.md")
    folders = coder.folder, coder.folder.parent  # a model may build on another coder's
    texts = {name: render(TEMPLATES / f"{name}.j2", *folders, **values) for name in names}
    for name, text in ((design.sources if design else {}) | texts).items():
        (folder / name).write_bytes(text.encode())
    return data.entries
