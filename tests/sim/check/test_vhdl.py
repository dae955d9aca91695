"""VHDL sources: what is found of an entity, and that its Verilog does what it does under GHDL."""

import random
import re
import shutil
from pathlib import Path

import pytest

from renorm.host.errors import InputError, ToolError
from renorm.host.tools import run_tool
from renorm.sim.bench.compiled import lay_out
from renorm.sim.bench.ghdl import Library
from renorm.sim.check.ports.description import read_description
from renorm.sim.check.rig.elaborate import elaborate, is_vhdl

pytestmark = pytest.mark.needs("ghdl")
OPERATORS = Path(__file__).parents[2] / "support" / "foreign" / "operators.vhd"
GENERICS = {"bits": 8, "MASK": 0xA5, "Invert": True, "Start": "busy"}
IEEE = "library ieee; use ieee.std_logic_1164.all;\n"


def described(folder, top, files, parameters=None):
    lay_out(folder, files)
    sources = [name for name in files if not name.endswith(".txt")]
    (folder / "dut.toml").write_text(
        f'coder = "mq"\ntop = "{top}"\nsources = {sources}\nclock = "Clk"\n'
        'input = { valid = "v", ctx = "c", value = "d" }\noutput = { valid = "w", data = "x" }\n'
    )
    return read_description(folder / "dut.toml", parameters=parameters)


def entity(ports, body="", generics="", declarations=""):
    return (
        f"{IEEE}use std.textio.all;\nentity top is {generics} port ({ports}); end;\n"
        f"architecture a of top is {declarations} begin {body} end;\n"
    )


def run_in_ghdl(core, steps, folder):
    """The outputs after each step of input levels."""
    outputs = [name for name, port in core.ports.items() if not port.is_input]
    shown = ' & " " & '.join(f"to_string({name})" for name in outputs)
    bench = f"{IEEE}entity bench is end; architecture a of bench is\n"
    for name, port in core.ports.items():
        bench += (
            f"signal {name} : std_logic_vector({port.width - 1} downto 0) := (others => '0');\n"
        )
    bench += (
        f"begin u: entity work.renorm_shell port map ({', '.join(core.ports)}); process begin\n"
    )
    for step in steps:
        bench += "".join(f'{name} <= "{bits}"; ' for name, bits in step.items())
        bench += f'wait for 1 ns; report "saw " & {shown};\n'
    files = core.project.files | {"bench.vhd": bench + "wait; end process; end;"}
    lay_out(folder, files | core.data)
    library = Library(folder, core.project.standard)
    library.make("bench", files)
    lines = re.findall("saw (.*)", library.ghdl("-r", "bench"))
    return [dict(zip(outputs, line.split(), strict=True)) for line in lines]


def run_in_icarus(core, top, steps, folder):
    outputs = [name for name, port in core.ports.items() if not port.is_input]
    shown = f'"saw{" %b" * len(outputs)}", {", ".join(outputs)}'
    bench = "module bench;\n"
    for name, port in core.ports.items():
        bench += f"{'reg' if port.is_input else 'wire'} [{port.width - 1}:0] {name};\n"
    bench += f"{top} u({', '.join(f'.{name}({name})' for name in core.ports)}); initial begin\n"
    for step in steps:
        bench += "".join(f"{name} = 'b{bits}; " for name, bits in step.items())
        bench += f"#1 $display({shown});\n"
    lay_out(folder, core.data | {"all.v": f"{core.text}{bench}end endmodule\n"})
    run_tool(["iverilog", "-g2012", "-sbench", "all.v"], cwd=folder)
    lines = re.findall("saw (.*)", run_tool(["vvp", "a.out"], cwd=folder).stdout)
    return [dict(zip(outputs, line.split(), strict=True)) for line in lines]


@pytest.mark.needs("iverilog")
def test_the_verilog_does_what_the_vhdl_does(tmp_path):
    description = described(tmp_path, "operators", {"o.vhd": OPERATORS.read_text()}, GENERICS)
    vhdl, verilog = elaborate(description, "ghdl"), elaborate(description, "icarus")
    assert (is_vhdl(description), vhdl.language, verilog.language) == (True, "vhdl", "verilog")
    inputs = {name: port.width for name, port in vhdl.ports.items() if port.is_input}
    assert inputs == dict(Clk=1, Rst=1, A=8, B=8, Index=2, Offset=5, Rising=4, Flag=1, Plain=2)
    assert (vhdl.ports["Index"].largest, verilog.ports) == (2, vhdl.ports)

    dice = random.Random(1)
    first = {"A": "11111001", "B": "00000011", "Index": "01", "Offset": "11100", "Rising": "1000"}
    steps = []
    for cycle in range(200):
        step = {name: f"{dice.getrandbits(bits):0{bits}b}" for name, bits in inputs.items()}
        step |= first | {"Flag": "0"} if cycle == 0 else {}
        steps += [step | {"Clk": "0", "Rst": str(int(cycle == 0))}, {"Clk": "1"}]
    seen = run_in_ghdl(vhdl, steps, tmp_path / "ghdl")[1:]
    assert seen == run_in_icarus(verilog, "operators", steps, tmp_path / "icarus")[1:]
    known = {"Shifted": "11111100", "Modulus": "00000010", "Remainder": "11111111"}
    known |= {"Masked": "01011010", "Sum": "11101", "Ends": "1000", "State": "01"}
    assert {name: seen[0][name] for name in known} == known


@pytest.mark.needs("iverilog")
def test_files_in_any_order_in_the_old_language_read_their_tables(tmp_path):
    package = """use std.textio.all;
package p is impure function load(name : string) return bit_vector; end;
package body p is
  impure function load(name : string) return bit_vector is
    file table : text is in name;  -- only the oldest VHDL has this, and ändere Zeichen
    variable row : line;
    variable default : bit_vector(3 downto 0);
  begin readline(table, row); read(row, default); return default; end;
end;"""
    top = "use work.p.all;\n" + entity(
        "o : out bit_vector(3 downto 0)",
        "o <= k;",
        declarations=r'constant k : bit_vector(3 downto 0) := load("..\tables\k.txt");',
    )
    files = {"src/top.VHD": "\ufeff" + top, "src/p.vhdl": package, "tables/k.txt": "1011"}
    core = elaborate(described(tmp_path, "TOP", files), "icarus")
    assert run_in_icarus(core, "TOP", [{}], tmp_path / "run") == [{"o": "1011"}]


RECORD = "package p is type r is record b : bit; end record; end; use work.p.all;\n"
GENERIC = entity("i : in bit", generics="generic (Depth : natural);")


@pytest.mark.parametrize(
    ("files", "parameters", "message"),
    [
        ({"a.vhd": entity("i : in bit"), "b.v": ""}, {}, "both VHDL and b.v"),
        ({"a.vhd": "entity tap is end;"}, {}, "lack. They have tap. Did you mean tap"),
        ({"a.vhd": GENERIC}, {"Deph": 1}, "not a generic of top. It has Depth"),
        ({"a.vhd": GENERIC}, {"depth": "deep"}, "does not fit its type, natural"),
        ({"a.vhd": GENERIC}, {}, "Depth of top has no default"),
        ({"a.vhd": RECORD + entity("i : in r")}, {}, "i of top is a `r`, which cannot be driven"),
        ({"a.vhd": entity("i : in std_logic_vector")}, {}, "cannot be driven"),
        ({"a.vhd": entity("i : in bit", "\n\nj <= i;")}, {}, 'a.vhd:6:1: no declaration for "j"'),
        (
            {"a.vhd": entity("i : in bit", "u : c;", declarations="component c end component;")},
            {},
            '"c" is not bound',
        ),
    ],
)
def test_mistakes_are_named(tmp_path, files, parameters, message):
    with pytest.raises((InputError, ToolError), match=re.escape(message)):
        elaborate(described(tmp_path, "top", files, parameters), "ghdl")


def test_an_output_that_cannot_be_read_is_left_open(tmp_path, caplog):
    files = {"a.vhd": RECORD + entity("i : in bit; debug : out r")}
    assert list(elaborate(described(tmp_path, "top", files), "ghdl").ports) == ["i"]
    assert "debug of top" in caplog.text


def test_what_cannot_be_synthesized_is_left_to_ghdl(tmp_path):
    body = "process begin o <= '1'; wait for 1 ns; o <= '0'; wait; end process;"
    description = described(tmp_path, "top", {"a.vhd": entity("o : out bit", body)})
    assert list(elaborate(description, "ghdl").ports) == ["o"]
    with pytest.raises(ToolError, match="GHDL cannot synthesize top"):
        elaborate(description, "icarus")


def test_a_missing_ghdl_comes_with_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    with pytest.raises(ToolError, match="apt install ghdl"):
        elaborate(described(tmp_path, "top", {"a.vhd": entity("i : in bit")}), "verilator")
