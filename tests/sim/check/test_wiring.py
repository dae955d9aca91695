"""What the names and widths of ports suggest, before anything runs."""

import tomllib

import pytest

from renorm.golden.coders.cabac import CabacParams
from renorm.sim.check.draft.edits import as_toml, entries
from renorm.sim.check.draft.names import words_of
from renorm.sim.check.draft.wiring import Outline, Wiring
from renorm.sim.check.rig.elaborate import Port


def wired(inputs, outputs):
    ports = {}
    for is_input, text in ((True, f"clk {inputs}"), (False, outputs)):
        for name, _, width in (each.partition(":") for each in text.split()):
            ports[name] = Port(is_input, int(width or 1))
    lines = entries(Wiring(Outline(CabacParams, ports, {}, set())).tables)
    return {".".join(key): value for key, value in lines.items()}


@pytest.mark.parametrize(
    ("name", "words"),
    [("s_tvalid", "s t valid"), ("ctxIdx", "ctx idx"), ("RSTN", "rst n"), ("pending", "pending")],
)
def test_words(name, words):
    assert words_of(name) == words.split()


@pytest.mark.parametrize(
    ("inputs", "outputs", "expected"),
    [
        (
            "nreset in_en bin_i pstate_i:6 mps_i bypass_i term_i",
            "pstate_o:6 mps_o bits_o:12 num_bits_o:4 en_o",
            {
                "reset": {"port": "nreset", "active": "low"},
                "input.state": "pstate_i",
                "input.value": "bin_i",
                "output.next_state": "pstate_o",
                "output.bits": "num_bits_o",
                "output.valid": "en_o",
            },
        ),
        (
            "regular_en bypass_en terminate_en bin_value ctx_state:7",
            "full byte_out:8 byte_we",
            {"input.bin": "regular_en", "input.valid": None, "input.ready": "!full"},
        ),
        (
            "vld0 vld1 bin0 bin1 state0:7 state1:7 mode0:2 mode1:2",
            "q:16 q_mask:2",
            {"input.lanes": 2, "input.valid": "vld{lane}", "output.keep": "q_mask"},
        ),
        (
            "go sym ctx:7 ep final_bin",
            "complete code:24 code_len:5",
            {"input.valid": "go", "input.done": "complete", "input.terminate": "final_bin"},
        ),
    ],
)
def test_styles(inputs, outputs, expected):
    lines = wired(inputs, outputs)
    assert {key: lines.get(key) for key in expected} == expected


def test_text_survives_as_toml():
    odd = 'a "b" \\ \n\t\x7f é 😀 # ]'
    tables = {"sources": [odd] * 9, "reset": {"port": odd}, "drive": {odd: odd}}
    assert tomllib.loads(as_toml(tables, {("reset",): odd}, [odd])) == tables
