"""The expressions that an adapter waits for, as a list of nets that any HDL can declare."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from renorm.sim.check.ports.expression import Expression, Node


class Net(NamedTuple):
    """An unsigned value of `bits` bits. `kind`, `port` and `number` are as in `Node`.

    Its `parts` are earlier nets, by their index. A `past` net is a register, one cycle behind.
    """

    kind: str
    bits: int
    parts: tuple[int, ...]
    port: str
    number: int


def netlist(
    expressions: Iterable[Expression], widths: Mapping[str, int]
) -> tuple[list[Net], list[int]]:
    """The nets, and the index of each expression's own."""
    nets: dict[Net, int] = {}

    def add(node: Node) -> int:
        parts = tuple(add(part) for part in node.parts)
        port, number = node.name * (node.kind == "name"), node.number * (node.kind != "past")
        for _ in range(node.number if node.kind == "past" else 1):
            net = Net(node.kind, node.width(widths), parts, port, number)
            parts = (nets.setdefault(net, len(nets)),)
        return parts[0]

    roots = [add(expression.root) for expression in expressions]
    return list(nets), roots
