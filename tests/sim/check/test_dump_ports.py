"""A dump is judged by its ports, and what it cannot show is not blamed on the core."""

import subprocess

import pytest

from renorm.host.errors import InputError
from renorm.sim.check import check, check_dump

PORTS = {"valid": 1, "flush": 1, "p": 4, "c": 4, "put": 1, "data": 8}
IDLE, FLUSH = (0, 0, 0, 0, 0, 0), (1, 1, 0, 0, 0, 0)
SYMBOL = (1, 0, 1, 0, 0, 0)  # at V = 4, this codes as four zeros


def segment(*data):
    return [*[SYMBOL] * (2 * len(data) - 1), FLUSH, *[(0, 0, 0, 0, 1, byte) for byte in data]]


def describe(folder, clock='clock = "clk"'):
    (folder / "core.toml").write_text(
        f'coder = "uv"\nparams = {{ U = 4, V = 4 }}\n{clock}\n'
        'input = { valid = "valid", p = "p", c = "c", flush = "flush" }\n'
        'output = { valid = "put", data = "data" }\n'
    )
    return folder / "core.toml"


def vcd(rows, clock=True, step=10, prefix=""):
    """Without a clock, a time is written only where something changes."""
    lines = ["$timescale 1ns $end", "$scope module tb $end", "$var wire 1 ! clk $end"]
    lines += [f"$var reg {width} {name} {prefix}{name} $end" for name, width in PORTS.items()]
    lines += ["$upscope $end", "$enddefinitions $end"]
    for cycle, row in enumerate(rows):
        if clock or not cycle or row != rows[cycle - 1]:
            lines += [f"#{step * cycle}", *(f"b{v:b} {n}" for n, v in zip(PORTS, row, strict=True))]
        lines += ["0!", f"#{step * cycle + step // 2}", "1!"] * clock
    return "\n".join(lines) + "\n"


def judged(folder, text, *clock, **options):
    (folder / "dump.vcd").write_bytes(text.encode("latin-1"))
    return check_dump(describe(folder, *clock), folder / "dump.vcd", **options)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("$upscope", "$var real 1 e state $end $upscope"),
        ("$upscope", "$var  e stage $end $upscope"),
        ("$upscope", "$var wire 0 e none $end $var wire 1 f gr\xf6\xdfe $end $upscope"),
        ("$upscope", "$var widget 4000000000 e memory [3][7:0] $end $upscope"),
        ("$upscope", "$var wire 1 e bus [0] $end $var wire 1 f bus [2] $end $upscope"),
        ("$scope", "$attrbegin misc 03 /my work/tb.vhd 1 $end\n$scope"),
        ("$scope", "$scope begin  $end $upscope $end $scope"),
        ("#10\n", "#10\nsIDLE e\nr1.5e3 f\nb1010101 g\ns h\n"),
        ("#10\n", "#10.0 $comment b1 valid $end\n"),
        ("\n", "\r\n"),
        ("\n", " "),
    ],
)
@pytest.mark.parametrize("last", [0, 1])
def test_nothing_but_the_ports_matters(tmp_path, old, new, last):
    text = vcd([IDLE, *segment(0, last)]).replace(old, new).rstrip()
    assert judged(tmp_path, text).passed == (last == 0)


def icarus(folder, rows, off, on, format):
    steps = "".join(
        "".join(f"{name} = {value}; " for name, value in zip(PORTS, row, strict=True))
        + "#5 clk = 1; #5 clk = 0;\n"
        for row in rows
    )
    (folder / "tb.v").write_text(
        "`timescale 1ns/1ns\nmodule tb; reg clk = 0;\n"
        + "".join(f"reg [{width - 1}:0] {name};\n" for name, width in PORTS.items())
        + f'initial begin $dumpfile("dump.{format}"); $dumpvars; #{off} $dumpoff; '
        + f"#{on - off} $dumpon; end\ninitial begin\n{steps}end\nendmodule\n"
    )
    for command in (["iverilog", "tb.v"], ["vvp", "a.out", f"-{format}"]):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return describe(folder), folder / f"dump.{format}"


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize("format", ["vcd", "fst"])
def test_a_gap_is_named_and_what_is_seen_is_judged(tmp_path, format):
    def with_gap(first, second, off, on, **options):
        rows = [IDLE, *segment(*first), IDLE, IDLE, IDLE, *segment(*second), IDLE]
        return check_dump(*icarus(tmp_path, rows, off, on, format), **options)

    right, late_fault = [0] * 2, [0, 0, 0, 0, 1]
    between = with_gap(right, right, 81, 92)
    assert (between.passed, between.symbols) == (True, 6)
    assert "from 81 ns to 92 ns" in " ".join(between.notes)
    assert not with_gap([0, 1], right, 81, 92).passed
    assert not with_gap(right, late_fault, 81, 92).passed
    for off, on in ((21, 42), (51, 62), (81, 122)):
        with pytest.raises(InputError, match=f"gap .* from {off} ns to {on} ns"):
            with_gap(right, right, off, on)
    assert with_gap(right, right, 81, 122, partial=True).symbols == 3


@pytest.mark.parametrize("step", [1, 8])
@pytest.mark.parametrize("last", [0, 1])
def test_a_capture_needs_no_clock(tmp_path, step, last):
    text = vcd([IDLE, *segment(0, last), IDLE], False, step, prefix="top_i/coder_0/")
    verdict = judged(tmp_path, text, "")
    assert verdict.symbols == 3
    assert [fault.time for fault in verdict.faults] == [f"{6 * step} ns"] * last


def test_a_capture_from_mid_segment_is_not_blamed(tmp_path):
    with pytest.raises(InputError, match="cannot be judged after a start that shows no reset"):
        judged(tmp_path, vcd([*segment(0, 0, 0)[2:], IDLE], False), "")


def test_a_forgotten_clock_is_not_blamed(tmp_path):
    with pytest.raises(InputError, match="multiple of 2 samples: name its `clock`"):
        judged(tmp_path, vcd([IDLE, *segment(0, 1), IDLE]), "")
    with pytest.raises(InputError, match="`clock` is missing"):
        check(describe(tmp_path, ""))


VHDL = """library ieee; use ieee.std_logic_1164.all;
entity tb is end;
architecture a of tb is
  %s
  signal clk, valid, flush, put : std_logic := '0';
  signal p : integer range 0 to 15 := 1;
  signal c : std_logic_vector(3 downto 0) := "0000";
  signal data : std_logic_vector(7 downto 0) := x"00";
begin
  process
    procedure tick is begin wait for 5 ns; clk <= '1'; wait for 5 ns; clk <= '0'; end;
  begin
    valid <= '1'; tick; tick; tick; flush <= '1'; tick;
    valid <= '0'; put <= '1'; tick; tick; put <= '0'; tick; wait;
  end process;
end;
"""


def ghdl(folder, option, declarations=""):
    (folder / "tb.vhd").write_text(VHDL % declarations)
    for step in (["-a", "--std=08", "tb.vhd"], ["-r", "--std=08", "tb", f"--{option}=dump"]):
        subprocess.run(["ghdl", *step], cwd=folder, check=True, capture_output=True)
    return describe(folder), folder / "dump"


@pytest.mark.needs("ghdl")
def test_an_integer_port_in_ghdls_dumps(tmp_path):
    assert check_dump(*ghdl(tmp_path, "vcd")).passed
    assert check_dump(*ghdl(tmp_path, "wave")).passed
    with pytest.raises(InputError, match=r"p is an integer, .* VCD or GHW"):
        check_dump(*ghdl(tmp_path, "fst"))
