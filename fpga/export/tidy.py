"""Rewrites that make generated Verilog readable and leave its logic as it is.

Each one acts only on a form that it knows to be safe. The tests prove the result equivalent.
"""

import re
from collections import Counter

from renorm.fpga.export.modules import IDENTIFIER, VerilogModule

_ASSIGN = re.compile(r"assign (\w+) = (.*);")
_TEMPORARY = re.compile(r"_\d+_*")
_REGISTER = re.compile(r"always @\(posedge (\w+)\)\n  (\w+) <= (\w+);")
_NEXT_VALUE = "always @* begin\n  if (time_zero) begin end\n"
# What follows these is only read, up to the end of its line.
_READ = re.compile(r"( <?= |\bif \(|\bcasez \()(.*)")
_KEYWORDS = {"always", "posedge", "begin", "end", "if", "else", "casez", "default", "endcase"}
_SHORT, _LONG = 24, 80  # characters of an expression that is worth repeating, and worth folding


def tidy(module: VerilogModule) -> None:
    _drop_unread_wires(module, keep_fields=True)
    _fold_registers(module)
    _name_fields(module)
    _drop_unread_wires(module)
    _inline_temporaries(module)
    _drop_unread_wires(module)
    _merge_blocks(module)
    module.statements = sorted(map(_shorten, module.statements), key=_section)


def _mentions(module: VerilogModule) -> Counter[str]:
    return Counter(IDENTIFIER.findall("\n".join(module.statements)))


def _assignments(module: VerilogModule) -> dict[str, str]:
    found = map(_ASSIGN.fullmatch, module.statements)
    return {assign[1]: assign[2] for assign in found if assign}


def _drop_unread_wires(module: VerilogModule, keep_fields: bool = False) -> None:
    while True:
        mentions = _mentions(module)
        unread = {
            f"assign {name} = {value};"
            for name, value in _assignments(module).items()
            if mentions[name] == 1 and name in module.nets and not module.nets[name].direction
            if not (keep_fields and name in module.fields)
        }
        if mentions["time_zero"] == 1:
            unread.add("initial time_zero = 0;")
        if not unread:
            break
        module.statements = [each for each in module.statements if each not in unread]
    module.nets = {
        name: net
        for name, net in module.nets.items()
        if (net.direction and net.bits) or mentions[name]
    }


def _fold_registers(module: VerilogModule) -> None:
    """A register, and the block that computes its next value, become one clocked block."""
    mentions = _mentions(module)
    blocks = {
        found[0]: index
        for index, statement in enumerate(module.statements)
        if statement.startswith(_NEXT_VALUE)
        if (found := IDENTIFIER.search(statement, len(_NEXT_VALUE)))
    }
    for index, statement in enumerate(module.statements):
        if not (found := _REGISTER.fullmatch(statement)) or found[3] not in blocks:
            continue
        clock, register, value = found.groups()
        body = module.statements[blocks[value]].removeprefix(_NEXT_VALUE)
        body, writes = re.subn(rf"(?m)^( +){value}(\[[\d:]+\])? = ", rf"\1{register}\2 <= ", body)
        nets = module.nets[value], module.nets[register]
        if mentions[value] == writes + 1 and not nets[0].direction and nets[0].bits == nets[1].bits:
            body = body.removeprefix(f"  {register} <= {register};\n")
            module.statements[index] = f"always @(posedge {clock}) begin\n{body}"
            module.statements[blocks[value]] = ""
    module.statements = [statement for statement in module.statements if statement]


def _name_fields(module: VerilogModule) -> None:
    """`word[18]` is read as `word_last`."""
    names: dict[str, str] = {}
    for name, value in _assignments(module).items():
        is_own_part = re.fullmatch(rf"{module.fields.get(name)}\[[\d:]+\]", value)
        if name in module.fields and is_own_part and not module.nets[name].signed:
            names.setdefault(value, name)

    def rename(read: re.Match[str]) -> str:
        return read[1] + re.sub(r"\w+\[[\d:]+\]", lambda part: names.get(part[0], part[0]), read[2])

    definitions = {f"assign {name} = {value};" for value, name in names.items()}
    module.statements = [
        each if each in definitions else _READ.sub(rename, each) for each in module.statements
    ]


def _inline_temporaries(module: VerilogModule) -> None:
    """A numbered wire gives way to its expression, where no width can change by it."""
    mentions = _mentions(module)
    values = {
        name: value
        for name, value in _assignments(module).items()
        if _TEMPORARY.fullmatch(name) and not module.nets[name].signed
    }
    signed = {name for name, net in module.nets.items() if net.signed}

    def expand(text: str) -> str:
        return IDENTIFIER.sub(lambda name: condition(name[0]), text)

    def condition(name: str) -> str:
        # Logic and comparisons give one bit in any context, once `~` is written as `!`.
        value = values.get(name, "")
        if not value or module.nets[name].bits != 1 or re.search(r"[-+*/%$]|<<|>>", value):
            return name
        if signed.intersection(IDENTIFIER.findall(value)) or not _is_one_bit(module, value):
            return name
        value = expand(re.sub(r"^[~!] ", "!", value))
        if len(value) > (_LONG if mentions[name] == 2 else _SHORT):
            return name
        return value if re.fullmatch(r"!?[\w\[\]:]+", value) else f"({value})"

    def rewrite(read: re.Match[str]) -> str:
        text = re.sub(r"!(![\w\[\]:]+)", r"!(\1)", expand(read[2]))  # `!` takes only a primary
        if read[2].partition(")")[0].removesuffix(";") in values:  # a whole value or condition
            text = re.sub(r"^\((.*)\)(?=;$|\)( begin)?$)", r"\1", text)
        return read[1] + text

    def copy(found: re.Match[str]) -> str:
        target, name = module.nets.get(found[1]), found[3]
        if (
            target
            and name in values
            and (mentions[name], module.nets[name].bits) == (2, target.bits)
        ):
            return f"{found[1]}{found[2]}{values[name]};"
        return found[0]

    module.statements = [
        _READ.sub(rewrite, re.sub(r"(\w+)( <?= )(\w+);", copy, each)) for each in module.statements
    ]


def _is_one_bit(module: VerilogModule, value: str) -> bool:
    """Whether an expression of one operator is one bit wide by itself, not just by truncation."""
    if re.match(r"[!&|^] ", value) or re.search(r" ([=!]=|[<>]=?) ", value):
        return True
    operands = re.sub(r"\w+\[\d+\]|\b1'h[01]\b", "", value)
    if re.search(r"[\[{']", operands):
        return False
    return all(module.nets[name].bits == 1 for name in IDENTIFIER.findall(operands))


def _merge_blocks(module: VerilogModule) -> None:
    """Registers that change under the same conditions share a clocked block."""
    alike: dict[str, list[list[str]]] = {}
    for statement in module.statements:
        names = set(IDENTIFIER.findall(statement))
        # A block with a memory in it stays as it is, for the sake of RAM inference.
        is_plain = statement.startswith("always @(posedge") and not names - _KEYWORDS - {
            *module.nets
        }
        if is_plain and re.fullmatch(r"always @\(posedge \w+\)\n  .*;", statement):
            statement = statement.replace("\n", " begin\n") + "\nend"
        shape = re.sub(r"(?m)^( +)[\w\[\]:]+ <= .*", r"\1<=", statement) if is_plain else statement
        alike.setdefault(shape, []).append(statement.split("\n"))
    module.statements = [
        "\n".join(line for lines in zip(*blocks, strict=True) for line in dict.fromkeys(lines))
        for blocks in alike.values()
    ]


def _shorten(statement: str) -> str:
    """A memory that starts out uniform is filled by a loop, and `x, x, x` is a replication."""
    cells = re.findall(r"(?m)^  (\w+)\[(\d+)\] = (\S+);$", statement)
    if statement.startswith("initial") and 1 < len(cells) == statement.count("\n") - 1:
        memory, first, value = cells[0]
        end = int(first) + len(cells)
        if cells == [(memory, str(row), value) for row in range(int(first), end)]:
            row = f"{memory}__row"
            loop = f"for ({row} = {first}; {row} < {end}; {row} = {row} + 1)"
            fill = f"  integer {row};\n  {loop}\n    {memory}[{row}] = {value};"
            return f"initial begin : {memory}__from_{first}\n{fill}\nend"
    return re.sub(
        r"(?<=[{,] )([\w\[\]]+)(?:, \1){2,}(?=,| \})",
        lambda run: f"{{{run[0].count(',') + 1}{{{run[1]}}}}}",
        statement,
    )


def _section(statement: str) -> int:
    """Memories and their contents come first, then wiring, then blocks and submodules."""
    if statement.startswith(("(*", "reg", "wire", "integer", "initial", "function")):
        return 0
    return 1 if statement.startswith("assign") else 2
