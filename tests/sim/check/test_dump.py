import gzip
import subprocess

import numpy as np
import pytest

from renorm.host.errors import InputError
from renorm.sim.check.waves import vcd_changes
from renorm.sim.check.waves.dump import Dump
from renorm.sim.check.waves.levels import numbers, unknown
from support.foreign_cores import describe

VCD = """$timescale 10ps $end
$comment made by a test $end
$scope module tb $end
$var wire 1 ! clk $end
$var wire 4 " d [3:0] $end
$var real 64 # level $end
$var wire 1 $ silent $end
$upscope $end
$enddefinitions $end
#0 x! bx "
#5 1!
#10 0! bHL01 "
#15 b11 " 1!
#20 0! 1! 0!
#25 1! bz "
#30 L! b0U00 "
#35 H!
"""


def read_all(path):
    dump = Dump(path)
    return dump.read(name for name in dump.names if not dump.flaw(name))


def test_signals_are_sampled_before_the_edge(tmp_path):
    (tmp_path / "a.vcd").write_text(VCD)
    dump = Dump(tmp_path / "a.vcd")
    traces = read_all(dump.path).traces
    edges = traces["tb.clk"].rising_edges()
    assert [dump.time(edge) for edge in edges] == ["0.15 ns", "0.25 ns", "0.35 ns"]
    sampled = traces["tb.d"].before(edges)
    assert numbers(sampled)[:2].tolist() == [9, 3]
    assert unknown(sampled).tolist() == [False, False, True]
    assert unknown(traces["tb.silent"].before(edges)).all()
    with pytest.raises(InputError, match="not made of bits"):
        dump.read(["tb.level"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"op,p,c\nflush,,\n", "not a VCD, FST or GHW"),
        (bytes(range(256)), "not a VCD, FST or GHW|corrupt"),
        (gzip.compress(VCD.encode()), "unpack it"),
        (VCD[:35].encode(), "cut short or corrupt"),
        (VCD.encode() + b'#40 b10101010 "\n', "line 18: .* too long for the 4 bits of tb.d"),
        (VCD.encode() + b"b1\n#40\n", "line 18: 'b1' is a value without a signal's identifier"),
        (VCD.encode() + b"#20\n", "line 18: '#20' goes back in time"),
        (VCD.encode() + b"#40.5\n", "line 18: '#40.5' is not a whole time"),
        (VCD.encode() + b"r0.5 !\n", "line 18: .* tb.clk, which is not made of bits"),
        (VCD.encode() + bytes(5000) + b"\n", "line 18: .* corrupt"),
        (VCD.replace("wire 4", "port [3:0]").encode(), "line 5: this is an extended VCD"),
        (bytes(1 << 20), "not a VCD, FST or GHW"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused_without_noise(tmp_path, capfd, content, message):
    (tmp_path / "a.vcd").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_all(tmp_path / "a.vcd")
    assert capfd.readouterr() == ("", "")


@pytest.mark.needs("ghdl")
@pytest.mark.parametrize("option", ["--fst=dump", "--wave=dump"])
def test_a_cut_binary_dump_is_refused(tmp_path, capfd, option):
    folder = describe(tmp_path, "mississippi").parent
    for step in (["-a", "--std=08", "mississippi.vhd"], ["-r", "--std=08", "bench", option]):
        subprocess.run(["ghdl", *step], cwd=folder, check=True, capture_output=True)
    content = (folder / "dump").read_bytes()
    for size in range(1, len(content) - 80, 53):
        (folder / "cut").write_bytes(content[:size])
        with pytest.raises(InputError):
            read_all(folder / "cut")
    assert capfd.readouterr() == ("", "")


def test_the_dumps_of_other_simulators_open(waves_dir):
    paths = sorted(waves_dir.glob("*.vcd"))
    assert paths
    for path in paths:
        excerpt = read_all(path)
        assert not excerpt.is_cut
        assert sum(len(trace.times) for trace in excerpt.traces.values()) > len(excerpt.traces)


@pytest.mark.parametrize("block", [1, 7, 64, 1 << 20])
def test_values_agree_with_another_reader(tmp_path, monkeypatch, block):
    """The codes look like values, times and each other, and blocks end anywhere."""
    vcdvcd = pytest.importorskip("vcdvcd")
    codes = ["b", "1", "#5", "b1", "$", "r", "1b", "abcdefgh", "abcdefghi"]
    random = np.random.default_rng(1)
    lines = [f"$var wire {1 + k % 2 * 4} {code} s{k} $end" for k, code in enumerate(codes)]
    lines += ["$enddefinitions $end"]
    for time in range(40):
        lines += [f"#{time}", *["$comment 1b #0 $end"] * (time % 9 == 0)]
        for k in random.permutation(len(codes))[:5]:
            value = f"b{random.integers(32):b} " if k % 2 else random.integers(2)
            lines.append(f"{value}{codes[k]}")
    (tmp_path / "a.vcd").write_text("\n".join(lines) + "\n")
    monkeypatch.setattr(vcd_changes, "BLOCK", block)
    other = vcdvcd.VCDVCD(str(tmp_path / "a.vcd"))
    traces = read_all(tmp_path / "a.vcd").traces
    assert len(traces) == len(codes)
    for name, trace in traces.items():
        ours = zip(trace.times.tolist(), numbers(trace.levels[1:]).tolist(), strict=True)
        assert list(ours) == [(time, int(value, 2)) for time, value in other[name].tv]
