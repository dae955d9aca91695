"""Plain tables and JSON on standard output."""

import json
from collections.abc import Container, Iterable, Sequence
from typing import Any


def print_json(value: dict[str, Any]) -> None:
    print(json.dumps(value, indent=2, default=str))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[object]], left: Container[int] = (0,)
) -> None:
    """Aligned columns: to the right, except those whose index is in `left`."""
    lines = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            cell.ljust(width) if index in left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        print("  ".join(cells).rstrip())
