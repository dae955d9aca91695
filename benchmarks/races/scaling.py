"""The time and memory of whole commands, as their input grows tenfold."""

import filecmp
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from races.race import insist, renorm, write_zipf

MAX_BYTES = 500 * 10**6
MAX_GROWTH = 11  # of the time, with a tenth allowed for noise


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int


def costs(count: int, folder: Path) -> Iterator[tuple[str, Cost]]:
    data, packed, restored = folder / "zipf", folder / "packed", folder / "restored"
    write_zipf(data, count)
    commands: list[list[str | Path]] = [
        ["verify", "uv", "--data", data, "--sim", "verilator"],
        ["encode", "uv", "--data", data, "-o", packed],
        ["compress", data, "-o", packed],
        ["decompress", packed, "-o", restored],
    ]
    for words in commands:
        started = time.perf_counter()
        _, peak_bytes = renorm(*words)
        yield str(words[0]), Cost(time.perf_counter() - started, peak_bytes)
    insist(filecmp.cmp(data, restored, shallow=False), "decompress did not restore the file")


def scales(small: Cost, large: Cost) -> bool:
    return large.seconds <= MAX_GROWTH * small.seconds and large.peak_bytes < MAX_BYTES
