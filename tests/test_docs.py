"""The README and the docs, taken at their word."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [
    path.relative_to(ROOT).as_posix()
    for pattern in ("*.md", "docs/**/*.md", "examples/**/*.md", "sim/**/*.md")
    for path in sorted(ROOT.glob(pattern))
]
SLOW = {"docs/fpga.md", "docs/proofs.md", "docs/regress.md", "docs/check.md"}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def blocks_in(page, language):
    return re.findall(f"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def anchors_in(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A folder to work in, with the files that the examples name."""
    for name in ("README.md", "examples", "sim"):
        (tmp_path / name).symlink_to(ROOT / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", text_of(page)):
        if "://" not in link:
            name, _, anchor = link.partition("#")
            target = (ROOT / page).parent / name if name else ROOT / page
            assert target.exists(), link
            assert not anchor or anchor in anchors_in(target), link


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] * (page in SLOW))
        for page in PAGES
        if blocks_in(page, "python")
    ],
)
def test_python_examples_run(page, clone):
    (clone / "example.py").write_text("\n".join(blocks_in(page, "python")), encoding="utf-8")
    done = subprocess.run([sys.executable, "example.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", ["README.md", "docs/commands.md", "docs/extract.md"])
def test_shell_examples_pass(page, clone, renorm):
    lines = "".join(blocks_in(page, "sh")).splitlines()
    commands = [shlex.split(line, comments=True)[1:] for line in lines if line[:7] == "renorm "]
    # Synthesis and the whole of `verify` have tests of their own.
    commands = [words for words in commands if words[0] != "synth" and words != ["verify"]]
    assert commands
    for words in commands:
        assert renorm(*words).status == 0, words


@pytest.mark.parametrize(
    "page",
    [
        "docs/commands.md",
        "docs/extract.md",
        pytest.param("docs/describe.md", marks=pytest.mark.needs("iverilog")),
        pytest.param("README.md", marks=pytest.mark.needs("verilator")),
    ],
)
def test_transcripts_are_true(page, clone, renorm):
    (transcript,) = blocks_in(page, "console")
    command, _, shown = transcript.partition("\n")
    printed = renorm(*shlex.split(command)[2:]).out
    for piece in shown.split("...\n"):
        assert piece in printed
    faults = [re.findall(r"^\w+ fails ", text, re.MULTILINE) for text in (printed, shown)]
    assert faults[0] == faults[1]  # one fault is reported once


def test_the_stimulus_example(clone, renorm):
    (clone / "in.csv").write_text(*blocks_in("docs/stimulus.md", "csv"))
    renorm("encode", "cabac", "in.csv", "-o", "out")
    assert (clone / "out").read_bytes().hex(" ").upper() in text_of("docs/stimulus.md")


def test_the_table_example(clone, renorm):
    (clone / "in.csv").write_text(*blocks_in("docs/cores/table.md", "csv"))
    assert renorm("verify", "uv-table", "in.csv", "--sim", "amaranth").status == 0
