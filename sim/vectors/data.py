"""The data files of a suite: for people and scripts in CSV, and for testbenches in hexadecimal."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, Params
from renorm.sim.coders import coder_of
from renorm.sim.corners import Corner, joined
from renorm.sim.files.stimulus import write_stimulus
from renorm.sim.stimulus import CHUNK, as_stimulus
from renorm.sim.vectors.inputs import states_before
from renorm.sim.vectors.manifest import FORMAT, VERSION, Entry

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


@dataclass(frozen=True)
class Memory:
    """A `$readmemh` file. `checksum` lets a testbench confirm that all of it loaded."""

    name: str
    size: int
    bits: int
    checksum: int


@dataclass(frozen=True)
class Data:
    entries: list[Entry]
    memories: dict[str, Memory]
    grouped: bool  # a word can hold several operations


def write_memory(path: Path, pieces: NDArray[np.uint32], bits: int) -> Memory:
    """Write a line for each row of 32-bit `pieces`, which come lowest first."""
    digits = (bits + 3) // 4
    with path.open("wb") as file:
        file.write(f"// {FORMAT} {VERSION}\n".encode())
        for start in range(0, len(pieces), CHUNK):
            octets = pieces[start : start + CHUNK, ::-1].astype(">u4", order="C").view(np.uint8)
            nibbles = np.stack([octets >> 4, octets & 15], axis=2).reshape(len(octets), -1)
            lines = np.pad(_DIGITS[nibbles[:, -digits:]], ((0, 0), (0, 1)), constant_values=10)
            file.write(lines.tobytes())
    # The sum of the running sums also depends on the order.
    sums = np.cumsum(pieces.sum(axis=1, dtype=np.uint32) + np.uint32(1), dtype=np.uint32)
    return Memory(path.name, len(pieces), 4 * digits, int(sums.sum(dtype=np.uint32)))


def _write_registers(
    params: Params, ops: Ops, states: NDArray[np.uint8] | None, path: Path
) -> None:
    names = list(params.encoder().REGISTERS)
    header = [*params.COLUMNS, *([] if states is None else ["state"]), *names, "settled"]
    done = 0
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(f"# {FORMAT} {VERSION}\n{','.join(header)}\n")
        for piece, coded in as_stimulus(ops).encoded(params, [*names, "settled"]):
            rows = list(map(tuple, piece.tolist()))
            cells = {row: ",".join(params.describe(row)) for row in set(rows)}
            numbers = [] if states is None else [states[done : done + len(piece)].tolist()]
            numbers += [column.tolist() for column in coded.registers.values()]
            line = ",".join(["%s"] * (1 + len(numbers))) + "\n"
            file.writelines(line % row for row in zip(map(cells.get, rows), *numbers, strict=True))
            done += len(piece)


def write_data(params: Params, corners: list[Corner], folder: Path) -> Data:
    (folder / "corners").mkdir()
    entries, payloads, expected, grouped = [], [], [], False
    operations = words = size = 0
    for number, corner in enumerate(corners):
        pieces = [coded for _, coded in as_stimulus(corner.ops).encoded(params)]
        data = b"".join(coded.data for coded in pieces)
        stem = folder / "corners" / f"{number:02}-{corner.name}"
        write_stimulus(params, corner.ops, stem.with_suffix(".csv"))
        stem.with_suffix(".bin").write_bytes(data)

        marked = np.frombuffer(data, np.uint8).astype(np.uint32)
        marked[np.concatenate([coded.ends for coded in pieces]) - 1] |= 0x100
        expected.append(marked)
        packed = coder_of(params).pack(params, corner.ops)
        payloads.append(packed.payloads)
        grouped |= packed.last_ops is not None

        count, taken = len(corner.ops), len(packed.payloads)
        entries.append(
            Entry(corner.name, corner.description, operations, count, words, taken, size, len(data))
        )
        operations, words, size = operations + count, words + taken, size + len(data)

    ops, stimulus, marked = joined(corners), np.concatenate(payloads), np.concatenate(expected)
    states = states_before(params, params.encoder(), ops)
    write_stimulus(params, ops, folder / "stimulus.csv")
    (folder / "expected.bin").write_bytes(marked.astype(np.uint8).tobytes())
    _write_registers(params, ops, states, folder / "registers.csv")

    word_bits = 32 * stimulus.shape[1] if grouped else sum(params.field_bits)
    contents = {"stimulus": (stimulus, word_bits), "expected": (marked[:, None], 9)}
    if states is not None and not grouped:
        contents["states"] = states.astype(np.uint32)[:, None], 7
    memories = {
        name: write_memory(folder / f"{name}.hex", *content) for name, content in contents.items()
    }
    return Data(entries, memories, grouped)
