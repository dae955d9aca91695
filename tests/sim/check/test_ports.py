"""Fields to operations and back, and output words to bytes, with no simulator."""

import numpy as np
import pytest

from renorm.golden.coders.base import encode
from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.uv import UvParams
from renorm.sim.check import read_description
from renorm.sim.check.faults.runs import longest_run
from renorm.sim.check.faults.shrink import subset
from renorm.sim.check.ports.inputs import Inputs
from renorm.sim.check.ports.monitor import Monitor
from renorm.sim.check.ports.truth import Truth, context_states
from renorm.sim.check.rig.rig import whole
from renorm.sim.check.waves.readback import recover
from renorm.sim.corners import outstanding_run, random_ops


def levels(values, width):
    return np.array([[value >> bit & 1 for bit in range(width)] for value in values], np.uint8)


def described(tmp_path, coder, inputs, outputs="valid data", extra=""):
    def table(fields):
        return "\n".join(each if "=" in each else f'{each} = "{each}"' for each in fields.split())

    path = tmp_path / "core.toml"
    path.write_text(
        f'coder = "{coder}"\nclock = "clk"\n{extra}\n'
        f"[input]\n{table('valid ' + inputs)}\n[output]\n{table(outputs)}"
    )
    return read_description(path)


@pytest.mark.parametrize(
    ("coder", "fields", "extra"),
    [
        ("uv", "p c flush", ""),
        ("uv", "p c last", ""),
        ("uv", "word", ""),
        ("uv-table", "op index p", ""),
        ("cabac", "value state mps bypass terminate", ""),
        ("cabac", "value state op", ""),
        ("cabac", "ctx value state mps init init_ctx bypass terminate", ""),
        ("cabac", "word", "params.lanes = 3"),
        ("cabac", 'lanes=2 filled lps="x{lane}" state="s{lane}" mps="m{lane}" op="o{lane}"', ""),
        (
            "cabac",
            "bypass_bins=9 count ctx op",
            'drive.left = "bins << 16 - count"\nload = { valid = "put", ctx = "at", state = "to" }',
        ),
        ("mq", "ctx value op codes={bin=7,init=0,flush=2}", ""),
        ("mq", "value state mps last", ""),
        ("mq", "ctx value last initial_states=[92,6,8] reinitialise=true", ""),
    ],
)
def test_operations_survive_the_ports(tmp_path, coder, fields, extra):
    description = described(tmp_path, coder, fields, extra=extra)
    wide = {"word": 96, "data": 8, "valid": 1, "clk": 1, "put": 1, "last": 1}
    widths = {tap.name: wide.get(tap.name, 16) for tap in description.ports}
    inputs = Inputs(description, widths, [tap.name for tap in description.driven])
    params = inputs.params
    ops = inputs.admit(random_ops(params, 3000, segment=9))
    assert params.is_symbol(ops).sum() > 1000
    entries = inputs.entries(
        ops, Truth(params, whole(ops)).states[0] if coder[0] != "u" else None, None
    )
    word = inputs.word(entries.kinds, entries.columns, entries.sent)
    rows = np.ascontiguousarray(inputs.bus.levels(word, len(entries.sent))[0]).view(np.uint8)
    recovered, last_ops = recover(inputs, np.unpackbits(rows, axis=1, bitorder="little"))
    symbols_so_far = np.cumsum(params.is_symbol(recovered))[last_ops]
    assert np.array_equal(symbols_so_far, np.cumsum(params.is_symbol(ops))[entries.last_ops])
    assert encode(params, inputs.admit(recovered)) == encode(params, ops)


@pytest.mark.parametrize(
    ("size", "order", "words", "expected"),
    [
        ("count", "little", [(0x332211, 3), (0xEEEE44, 1), (0xEEEEEE, 0)], "11223344"),
        ("count", "big", [(0x112233, 3), (0x4455EE, 2)], "1122334455"),
        ("count", "big-right", [(0x112233, 3), (0xEE4455, 2)], "1122334455"),
        ("keep", "little", [(0x22EE11, 0b101), (0x33EEEE, 0b100)], "112233"),
        ("keep", "big", [(0x1122EE, 0b110)], "1122"),
        ("bits", "big-right", [(0xFFFFF5, 3), (0xFFF0F0, 12)], "a1e0"),
        ("bits", "little", [(0xFFFFF1, 3), (0x000003, 6)], "9800"),
    ],
)
def test_words_become_bytes(tmp_path, size, order, words, expected):
    description = described(tmp_path, "uv", "word", f'data last {size} order="{order}"')
    size_bits = 3 if size == "keep" else 5
    monitor = Monitor(
        description, UvParams(), {"output.data": 24, f"output.{size}": size_bits}, False
    )
    data, sizes = zip(*words, strict=True)
    samples = {
        "bench reset": levels([0] * len(words), 1),
        "bench ready": levels([1] * len(words), 1),
        "data": levels(data, 24),
        size: levels(sizes, size_bits),
        "last": levels([0] * (len(words) - 1) + [1], 1),
    }
    assert monitor.cycles(samples, 0).output().hex() == expected


def test_a_subset_keeps_the_state_of_each_bin():
    params = CabacParams()
    ops = random_ops(params, 2000)
    keep = np.random.default_rng(0).random(len(ops)) < 0.3
    fewer = subset(params, ops, keep)
    before = context_states(params.encoder(), ops)[0][keep & (ops[:, 0] == 0)]
    assert np.array_equal(context_states(params.encoder(), fewer)[0][fewer[:, 0] == 0], before)


@pytest.mark.parametrize("params", [UvParams(), CabacParams()])
def test_the_longest_run_is_measured(params):
    assert longest_run(params, outstanding_run(params, 300, "carry")) == 300
    assert 300 <= longest_run(params, outstanding_run(params, 300, "flush")) < 310
