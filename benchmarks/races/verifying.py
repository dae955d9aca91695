"""`renorm verify` as a whole process, against cocotb and against the bare Verilator model."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from races.race import Contestant, Race, Rate, insist, renorm, timed, write_zipf
from renorm.golden import UvParams, encode
from renorm.golden.coders.base import Ops
from renorm.host.errors import require
from renorm.host.tools import require_tool, run_tool
from renorm.sim.bench.compiled import lay_out
from renorm.sim.bench.cycles import used_bytes
from renorm.sim.bench.design import Design, core_design
from renorm.sim.bench.verilator import build_program
from renorm.sim.coders import coder_of
from renorm.study.message import file_message, model_stimulus

HERE = Path(__file__).parent
UV = UvParams()
COCOTB_SHARE = 1000  # it gets one symbol in so many, or it would take an hour


def _rate(ops: Ops, seconds: str) -> Rate:
    return Rate(*((len(ops) - 1) / float(each) for each in seconds.split()))


def bare_model(design: Design, ops: Ops, folder: Path) -> Contestant:
    arguments = ["--top-module", design.top, *design.sources]
    program = build_program(design.sources, arguments, (HERE / "bare.cpp").read_text())
    coder_of(UV).pack(UV, ops).payloads.tofile(folder / "words")
    expected, size = encode(UV, ops), design.interface.word_bytes

    def lap() -> Rate:
        seconds = run_tool([program, "words", "output"], cwd=folder).stdout
        words = np.fromfile(folder / "output", np.uint8).reshape(-1, 8)
        counts = words[:, size] & np.uint8((1 << size.bit_length()) - 1)
        output = used_bytes(counts, words[:, :size]).tobytes()
        insist(output == expected, "the bare model's bytes are wrong")
        return _rate(ops, seconds)

    return lap


def under_cocotb(design: Design, ops: Ops, folder: Path) -> Contestant:
    require_tool("iverilog", "install Icarus Verilog")
    runner = require("cocotb_tools.runner", "cocotb").get_runner("icarus")
    lay_out(folder, design.sources)
    np.save(folder / "ops.npy", ops)
    seconds = folder / "seconds"
    common = {"hdl_toplevel": design.top, "build_dir": folder, "log_file": folder / "cocotb.log"}
    sources = [folder / name for name in design.sources]
    runner.build(sources=sources, timescale=("1ns", "1ps"), always=True, **common)

    def lap() -> Rate:
        seconds.unlink(missing_ok=True)
        files = {"OPS": str(folder / "ops.npy"), "SECONDS_FILE": str(seconds)}
        runner.test(test_module="races.cocotb_check", extra_env=files, **common)
        insist(seconds.exists(), "the check under cocotb failed")
        return _rate(ops, seconds.read_text())

    return lap


def verify_races(count: int, folder: Path) -> Iterator[Race]:
    write_zipf(data := folder / "zipf", count)
    ops, design = model_stimulus(UV, file_message(data)).load(), core_design(UV)

    def verify() -> str:
        return renorm("verify", "uv", "--data", data, "--sim", "verilator", "--json")[0]

    ours = timed(count, verify, lambda output: json.loads(output)["symbols"] == count)
    ours()  # warms the cache
    first = np.concatenate([ops[: count // COCOTB_SHARE], ops[-1:]])
    yield Race("`verify`", ours, "cocotb with Icarus", under_cocotb(design, first, folder), 200)
    yield Race("`verify`", ours, "bare Verilator model", bare_model(design, ops, folder), 0.5)
