"""Mistakes in a description name their key."""

import re

import pytest

from renorm.host.errors import InputError, ToolError
from renorm.sim.check import check, read_description
from support.foreign_cores import describe


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("coder =", "version = 2\ncoder =", "format 2: upgrade"),
        ('"cabac"', '"huffman"', "`coder` must be one of"),
        ("[output]", "[output", "not valid TOML"),
        ('clock = "clk"', "clock = 5", "`clock` must be text"),
        ("bypass =", "bypas =", "Did you mean bypass?"),
        ('"low"', '"lo"', "`reset.active` must be one of high, low"),
        ('"in_ctx"', '"in_ctx[0:8]"', "higher bit first"),
        ('"in_valid"', '"a); $finish; //"', "`input.valid` must name a signal"),
        ('"cabac_encoder"', '"-o/tmp/x"', "not a plain Verilog name"),
        ("FAULT = 0", "FAULT = '\"); $finish; //'", "`parameters.FAULT` must be a number or plain"),
        ("FAULT = 0", "'A B' = 1", "not a plain Verilog name"),
        ("clock =", "defines.A = '1\\n`include x'\nclock =", "`defines.A` must be"),
        ("clock =", "params.U = 4\nclock =", "`params.U` is not a key"),
        ("clock =", "max_run = 1\nclock =", "`max_run` must be a whole number from 8"),
        ("[output]", "[output]\ncount = 'a'\nkeep = 'b'", "exclude each other"),
        ("[input]", "[input]\nwithout_valid = ['ctx']", "no named strobe"),
        ('range = "range"', 'width = "range"', "There are range, low, outstanding"),
    ],
)
def test_mistakes_in_the_file(tmp_path, old, new, message):
    path = describe(tmp_path, "encoder", (old, new))
    with pytest.raises(InputError, match=f"encoder.toml.*{re.escape(message)}"):
        read_description(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            '"in_ready"',
            '"in_rdy"',
            r"`input.ready` names in_rdy.*\n.*in_valid.*Did you mean in_ready",
        ),
        ('"out_ready"', '"out_last"', "`output.ready` names out_last, which is not an input"),
        ('"in_ctx"', '"in_ctx[9:0]"', "bit 9 of in_ctx, whose bits count from 0 to 8"),
        ('"out_valid"', '"out_byte"', "`output.valid` must be one bit"),
        ('"out_byte"', '"out_byte[5:0]"', "not whole bytes"),
        ('"in_value"', '"in_value[0]"', "`input.value` has 1 bits"),
        ('"in_bypass"', '"in_init"', "both drive in_init"),
        ('terminate = "in_terminate"', "", "`input.terminate` is missing"),
        ('ctx = "in_ctx"', "", "or `state` and `mps`"),
        ("clock =", "params.contexts = 600\nclock =", "`input.ctx` has 9 bits.*needs 10"),
        ("FAULT", "FALT", "`parameters.FALT` is not a parameter"),
        ('"cabac_encoder"', '"encoder"', "`top` is encoder.*cabac_encoder, cabac_tables"),
        ('"tables.v"', '"table.v"', "`sources` has table.v, but there is no file"),
        ('"tables.v"', '"mississippi.vhd"', "--wave"),
        ('range = "range"', 'range = "width"', "`probes.range.signal` names width"),
    ],
)
@pytest.mark.parametrize(
    "sim",
    [
        pytest.param("icarus", marks=pytest.mark.needs("iverilog")),
        pytest.param("verilator", marks=pytest.mark.needs("verilator")),
    ],
)
def test_mistakes_against_the_elaborated_core(tmp_path, sim, old, new, message):
    with pytest.raises(InputError, match=message):
        check(describe(tmp_path, "encoder", (old, new)), sim=sim)


@pytest.mark.needs("iverilog")
def test_a_syntax_error_names_the_users_file(tmp_path):
    path = describe(tmp_path, "encoder")
    path.with_name("tables.v").write_text("module cabac_tables;\n  wire = ;\nendmodule\n")
    with pytest.raises(ToolError, match=r"my core/rtl/tables.v:2"):
        check(path, sim="icarus")


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    path = describe(tmp_path, "encoder", ('"tables.v"', r"'..\rtl\tables.v'"))
    for file in (path, path.with_name("encoder.v")):
        file.write_text(file.read_text(), encoding, newline="\r\n")
    assert check(path, sim="icarus", only=["one-bin"]).passed


@pytest.mark.parametrize(
    ("rom", "states"),
    [
        ("{ qp = 26, hevc = [139, 154] }", [0, 1]),
        ("{ qp = 26, m = [20, 0], n = [-15, 126] }", [92, 125]),
    ],
)
def test_states_come_from_a_rom_and_a_qp(tmp_path, rom, states):
    path = describe(tmp_path, "shell", ("[input]", f"[input]\ninitial_states = {rom}"))
    assert read_description(path).input.initial_states == states


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("value, mps", "bit, mps", "has 'bit', which is no field"),
        ("10 * {lane} + 9:10 * {lane}", "9:0", "no port's name has {lane}"),
        ('["clear"]', '["reset"]', "`reset` is missing"),
        ('["clear"]', "[true]", "a number of cycles, a port or a table"),
        ("skip = 1", 'trailer = "F"', "bytes in hexadecimal"),
        ("max_run", "drills = ['rest']\nmax_run", "Did you mean reset?"),
    ],
)
def test_mistakes_in_words_and_steps(tmp_path, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_description(describe(tmp_path, "lanes_cabac", (old, new)))


@pytest.mark.needs("iverilog")
def test_an_escaped_port_name(tmp_path):
    path = describe(tmp_path, "encoder", ('"in_ctx"', '"in.ctx"'))
    source = path.with_name("encoder.v")
    source.write_text(source.read_text().replace("in_ctx", "\\in.ctx "))
    assert check(path, sim="icarus", only=["one-bin"]).passed
