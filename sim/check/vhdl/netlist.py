"""A VHDL core as Verilog, through GHDL's synthesis.

GHDL 2.0 writes Verilog that is malformed or, worse, means something else. Each repair here matches
only the faulty form, and tests/sim/check/test_vhdl.py holds the result against GHDL's simulation.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cache, partial

from renorm.host.errors import ToolError
from renorm.host.tools import child
from renorm.sim.bench.ghdl import Library, Refusal
from renorm.sim.check.vhdl.shell import SHELL

_LITERAL_BITS = 4096  # simulators limit the length of a number
_RANGE = r"(?:\[\d+:\d+\] )?"
_OPERAND = r"(\S+)"
_OPERATORS = {
    rf"= \$signed\({_OPERAND}\) >> ": r"= $signed(\1) >>> ",
    rf"= {_OPERAND} ([/%]) {_OPERAND}; // s(?:div|rem)": r"= $signed(\1) \2 $signed(\3);",
    # The remainder has the dividend's sign, and the modulus has the divisor's.
    rf"= {_OPERAND} % {_OPERAND}; // smod": (
        r"= $signed(\1) % $signed(\2) + ($signed(\1) % $signed(\2) != 0"
        r" && ($signed(\1) < 0) != ($signed(\2) < 0) ? $signed(\2) : 0);"
    ),
    rf"(\w+) <= std_logic_vector\(abs \$signed\({_OPERAND}\)\);": (
        r"assign \1 = $signed(\2) < 0 ? -\2 : \2;"
    ),
}
# Where a word is one of the netlist's own keywords, even if a signal has the same name.
_KEYWORD = r"(?m:^[ (]*[a-z]+(?= [^=<]|:|$))|(?:@\(|or )(?:pos|neg)edge(?= )"


def synthesize(library: Library, top: str) -> dict[str, str]:
    """`netlist.v`, in which the shell is the module `top`, and the files that it reads."""

    @cache
    def netlist(language: str) -> str:
        out, err = library.folder / "netlist.out", library.folder / "netlist.err"
        command = [*library.command("--synth"), "--no-formal", f"--out={language}", SHELL]
        with (
            out.open("wb") as stdout,
            err.open("wb") as stderr,
            child(command, cwd=library.folder, stdout=stdout, stderr=stderr) as process,
        ):
            if process.wait():
                lines = Refusal(err.read_text("latin-1")).lines[:2]
                raise ToolError("\n".join([f"GHDL cannot synthesize {top}:", *lines]))
        return out.read_text("latin-1")

    as_vhdl = partial(netlist, "vhdl")
    files: dict[str, str] = {}
    text = re.sub(r"(?m)^ */\*.*\*/\n", "", netlist("verilog"))
    modules = []
    for module in re.findall(r"(?ms)^module .*?^endmodule\n", text):
        module = _registers(_selections(module, as_vhdl), as_vhdl)
        module = _constants(_signals(module))
        for faulty, right in _OPERATORS.items():
            module = re.sub(faulty, right, module)
        modules.append(_names(_memories(module, files), top))
    return files | {"netlist.v": "\n".join(modules)}


def _registers(module: str, as_vhdl: Callable[[], str]) -> str:
    """An array that is written at an index, and is no RAM, can lose its flip-flops.

    What is left feeds on itself through the clock's edge, which is written as a constant 0. With
    a 1 there, it is the array's next value. An asynchronous reset becomes a synchronous one.
    """
    drivers = dict(re.findall(r"(?m)^  assign (n\d+_o) = (.*?);", module))
    for edge, way in re.findall(r"assign (\w+) = 1'b0; // (posedge|negedge)", module):
        cone = _fed_by(edge, drivers)
        for signal in re.finditer(
            r"(?:assign|always @\*\n +) (\w+) = (\w+); // \(i?signal\)", module
        ):
            name, value = signal.groups()
            if value not in cone:
                continue
            clock = re.search(rf"\b{edge} <= '1' when \w+_edge \((\w+)\)", as_vhdl())
            parts = re.findall(r"\w+", drivers[value]) if drivers[value][0] == "{" else []
            if not clock or not cone.issuperset(parts):
                raise ToolError(f"GHDL's synthesis loses the flip-flops of {name}")
            module = module.replace(
                signal[0], f"always @({way} {clock[1]})\n    {name} <= {value};"
            )
            module = re.sub(rf"(?m)^  wire ({_RANGE}{name};)", r"  reg \1", module)
        module = module.replace(f"assign {edge} = 1'b0;", f"assign {edge} = 1'b1;")
    return module


def _fed_by(source: str, drivers: dict[str, str]) -> set[str]:
    readers = defaultdict(list)
    for net, expression in drivers.items():
        for name in re.findall(r"\w+", expression):
            readers[name].append(net)
    cone, waiting = set(), [source]
    while waiting:
        if (net := waiting.pop()) not in cone:
            cone.add(net)
            waiting += readers[net]
    return cone


def _to_wires(module: str, names: set[str]) -> str:
    declaration = rf"(?m)^  reg ({_RANGE}(\w+);)"
    return re.sub(declaration, lambda m: f"  wire {m[1]}" if m[2] in names else m[0], module)


def _signals(module: str) -> str:
    """A signal with an initial value is a wire: the register behind it has that value too."""
    uses, names = Counter(re.findall(r"\w+", module)), set()

    def assign(match: re.Match[str]) -> str:
        names.add(match[1])
        # A table that became a memory is still here as a constant, which nothing reads.
        return f"  assign {match[1]} = {match[2]};\n" if uses[match[1]] > 3 else ""

    block = r"  always @\*\n    (\w+) = (.*); // \(isignal\)\n  initial\n    \1 <?= .*;\n"
    return _to_wires(re.sub(block, assign, module), names)


def _selections(module: str, as_vhdl: Callable[[], str]) -> str:
    """A `case` lacks its default, and so holds its last value. The VHDL netlist has the default."""
    names = set()

    @cache
    def defaults() -> dict[str, str]:
        return dict(re.findall(r"select (\w+) <=\n(?:.*,\n)* *(.*) when others;", as_vhdl()))

    def assign(match: re.Match[str]) -> str:
        arms = re.findall(r"(\d+'b[01]+): (\w+) <?= (.*);", match[2])
        name = arms[0][1]
        names.add(name)
        if len(arms) == 1 << int(arms[0][0].partition("'")[0]):
            default = arms.pop()[2]
        elif name in defaults():
            default = _from_vhdl(defaults()[name])
        else:
            raise ToolError(f"GHDL's Verilog lacks the default of {name}")
        choices = "".join(f"{match[1]} == {code} ? {value} : " for code, _, value in arms)
        return f"  assign {name} = {choices}{default};\n"

    block = r"  always @\*\n    case \((.*)\)\n((?: +\d+'b[01]+: .*\n)+)    endcase\n"
    return _to_wires(re.sub(block, assign, module), names)


def _from_vhdl(value: str) -> str:
    if filled := re.fullmatch(r"\((\d+) downto 0 => '(.)'\)", value):
        return f'"{filled[2] * (int(filled[1]) + 1)}"'
    return value.replace("'", '"')


def _constants(module: str) -> str:
    """Wide constants are written as strings. A Z would make Verilator look for a tristate bus."""

    def number(match: re.Match[str]) -> str:
        bits = (match[1] or match[2]).replace("Z", "X")
        parts = [bits[k : k + _LITERAL_BITS] for k in range(0, len(bits), _LITERAL_BITS)]
        text = ", ".join(f"{len(part)}'b{part}" for part in parts)
        return text if len(parts) == 1 else f"{{{text}}}"

    return re.sub(r""""([01XZ]+)"|\b\d+'b([01XZ]+)""", number, module)


def _memories(module: str, files: dict[str, str]) -> str:
    """A memory's contents go in a file: as statements, they take long to compile."""

    def read(match: re.Match[str]) -> str:
        name = f"renorm_memory{len(files)}.mem"
        words = re.findall(r"\[(\d+)\] = \d+'b(\w+);", match[1])
        files[name] = "".join(f"@{int(address):x} {bits}\n" for address, bits in words)
        return f'  initial $readmemb("{name}", {match[2]});\n'

    return re.sub(r"  initial begin\n((?:    (\w+)\[\d+\] = \d+'b\w+;\n)+)    end\n", read, module)


def _names(module: str, top: str) -> str:
    """Names are escaped, since `input` or `table` is a fine one in VHDL."""
    module = re.sub(r" //.*", "", module)
    module = re.sub(r"(?m)^  (\w+) (\w+) \($", r"  renorm_unit_\1 \\\2  (", module)
    module = re.sub(r"(?m)^    \.(\w+)\(", r"    .\\\1 (", module)
    module = re.sub(
        r"^module (\w+)",
        lambda m: f"module \\{top} " if m[1] == SHELL else f"module renorm_unit_{m[1]}",
        module,
    )
    declaration = rf"(?m)^[ (]+(?:input|output|inout|wire|reg|localparam) +{_RANGE}([a-z]\w*)"
    names = {name for name in re.findall(declaration, module) if not re.match(r"n\d+_", name)}
    return re.sub(
        rf"""{_KEYWORD}|".*?"|(?<![\\$'\w])([a-z]\w*)""",
        lambda m: f"\\{m[1]} " if m[1] in names else m[0],
        module,
    )
