"""Runs the testbenches of a vector suite, by the very commands in its RUNNING.md."""

import pytest

from renorm.host.tools import find_tool, run_tool

ICARUS, VERILATOR, GHDL = (
    pytest.param(tool, marks=pytest.mark.needs(tool)) for tool in ("iverilog", "verilator", "ghdl")
)


def run(folder, tool, *options):
    lines = (folder / "RUNNING.md").read_text().splitlines()
    command = next(line for line in lines if line.startswith(f"{tool} "))
    if tool == "verilator" and not find_tool(tool):
        command = command.replace("verilator", "verilator-cli", 1)
    line = " ".join([command, *options])
    return run_tool(["sh", "-c", line], cwd=folder, check=False, timeout=600)


def assert_passes(result):
    assert (result.returncode, "PASS: " in result.stdout) == (0, True), result.stdout


def assert_fails(result, message):
    assert result.returncode != 0
    assert "FAIL: " + message in result.stdout
    assert "PASS" not in result.stdout


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))
