import gzip
import subprocess

import numpy as np
import pytest

from renorm.host.errors import InputError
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
    return [dump.trace(name) for name in dump.names if name != "tb.level"]


def test_signals_are_sampled_before_the_edge(tmp_path):
    (tmp_path / "a.vcd").write_text(VCD)
    dump = Dump(tmp_path / "a.vcd")
    edges = dump.trace("tb.clk").rising_edges()
    assert [dump.time(edge) for edge in edges] == ["0.15 ns", "0.25 ns", "0.35 ns"]
    sampled = dump.trace("tb.d").before(edges)
    assert numbers(sampled)[:2].tolist() == [9, 3]
    assert unknown(sampled).tolist() == [False, False, True]
    assert unknown(dump.trace("tb.silent").before(edges)).all()
    with pytest.raises(InputError, match="not made of bits"):
        dump.trace("tb.level")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"op,p,c\nflush,,\n", "not a VCD, FST or GHW"),
        (bytes(range(256)), "not a VCD, FST or GHW|corrupt"),
        (gzip.compress(VCD.encode()), "unpack it"),
        (VCD[:35].encode(), "cut short or corrupt"),
        (VCD.encode() + b'#40 b10101010 "\n', "cut short or corrupt"),
    ],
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
    for size in range(1, len(content) - 80, 13):
        (folder / "cut").write_bytes(content[:size])
        with pytest.raises(InputError):
            read_all(folder / "cut")
    assert capfd.readouterr() == ("", "")


def test_the_dumps_of_other_simulators_open(waves_dir):
    paths = sorted(waves_dir.glob("*.vcd"))
    assert paths
    for path in paths:
        dump, changes = Dump(path), 0
        assert not dump.ends_in_mid_line
        for name in dump.names:
            try:
                trace = dump.trace(name)
            except InputError as error:
                assert "not made of bits" in str(error)
                continue
            assert (np.diff(trace.times.astype(np.int64)) >= 0).all()
            changes += len(trace.times)
        assert changes > len(dump.names)
