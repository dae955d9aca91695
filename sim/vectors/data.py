"""The data files of a suite: for people and scripts in CSV, and for testbenches in hexadecimal."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, cycle
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, Params
from renorm.host.errors import InputError
from renorm.sim.coders import coder_of
from renorm.sim.corners import Corner, joined
from renorm.sim.stimulus import CHUNK, as_stimulus
from renorm.sim.stimulus.file import write_stimulus
from renorm.sim.vectors import decoder
from renorm.sim.vectors.drills import Drill
from renorm.sim.vectors.manifest import FORMAT, VERSION, DecoderEntry, Entry, version_of
from renorm.sim.vectors.scenes import STALL_PERCENT, End, Scene, Sink, scene_of

# The 32-bit fields of a line of scenes.hex, lowest first. Only a described decoder has the last.
SCENE_FIELDS = ("drill", "end", "sink", "stall", "legal", "word", "words", "byte", "bytes", "entry")
FEED_FILE = "feed.hex"
Registers = Mapping[str, NDArray[np.int64]]
_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


@dataclass(frozen=True)
class HexFile:
    """A `$readmemh` file. `checksum` lets a testbench confirm that all of it loaded."""

    name: str
    size: int
    bits: int
    checksum: int


@dataclass(frozen=True)
class Memory:
    """An array of a testbench, which holds `files` one after another."""

    files: list[HexFile]

    @property
    def bits(self) -> int:
        return self.files[0].bits

    @property
    def size(self) -> int:
        return sum(file.size for file in self.files)

    @property
    def placed(self) -> list[tuple[int, HexFile]]:
        starts = accumulate((file.size for file in self.files), initial=0)
        return list(zip(starts, self.files, strict=False))


@dataclass(frozen=True)
class Data:
    entries: list[Entry]
    memories: dict[str, Memory]
    grouped: bool  # a word is not simply one operation
    scene_fields: tuple[str, ...]
    firsts: list[int]  # where each corner begins in `expected`


def write_hex(path: Path, pieces: NDArray[np.uint32], bits: int, version: int = VERSION) -> HexFile:
    """Write a line for each row of 32-bit `pieces`, which come lowest first."""
    digits = (bits + 3) // 4
    with path.open("wb") as file:
        file.write(f"// {FORMAT} {version}\n".encode())
        for start in range(0, len(pieces), CHUNK):
            octets = pieces[start : start + CHUNK, ::-1].astype(">u4", order="C").view(np.uint8)
            nibbles = np.stack([octets >> 4, octets & 15], axis=2).reshape(len(octets), -1)
            lines = np.pad(_DIGITS[nibbles[:, -digits:]], ((0, 0), (0, 1)), constant_values=10)
            file.write(lines.tobytes())
    # The sum of the running sums also depends on the order.
    sums = np.cumsum(pieces.sum(axis=1, dtype=np.uint32) + np.uint32(1), dtype=np.uint32)
    return HexFile(path.name, len(pieces), 4 * digits, int(sums.sum(dtype=np.uint32)))


def _traces(params: Params, ops: Ops, scenes: Sequence[Scene]) -> Iterator[tuple[Ops, Registers]]:
    if params.decoder:
        yield from ((scene.fed.ops, scene.fed.trace) for scene in scenes if scene.fed)
        return
    for piece, coded in as_stimulus(ops).encoded(params, [*params.encoder().REGISTERS, "settled"]):
        yield piece, coded.registers


def _write_registers(
    params: Params, traces: Iterable[tuple[Ops, Registers]], states: NDArray[Any] | None, path: Path
) -> None:
    done = 0
    with path.open("w", encoding="ascii", newline="\n") as file:
        for piece, registers in traces:
            if not done:
                header = [*params.header(), *([] if states is None else ["state"]), *registers]
                file.write(f"# {FORMAT} {version_of(params)}\n{','.join(header)}\n")
            rows = list(map(tuple, piece.tolist()))
            cells = {row: ",".join(params.describe(row)) for row in set(rows)}
            numbers = [] if states is None else [states[done : done + len(piece)].tolist()]
            numbers += [column.tolist() for column in registers.values()]
            line = ",".join(["%s"] * (1 + len(numbers))) + "\n"
            file.writelines(line % row for row in zip(map(cells.get, rows), *numbers, strict=True))
            done += len(piece)


def _columns(scenes: Sequence[Scene], grouped: bool) -> dict[str, NDArray[np.uint32]]:
    """What each of the testbench's arrays holds for these scenes."""
    columns = {
        "stimulus": np.concatenate([scene.words for scene in scenes]),
        "expected": np.column_stack([np.concatenate([scene.expected for scene in scenes])]),
    }
    states = [scene.states[: len(scene.words)] for scene in scenes if scene.states is not None]
    if states and not grouped:
        columns["states"] = np.concatenate(states).astype(np.uint32)[:, None]
    return columns


def _scene_table(corners: Sequence[Scene], drills: Mapping[Drill, list[Scene]]) -> list[list[int]]:
    """Rows of `SCENE_FIELDS`, in the order in which they run."""
    word, byte = sum(len(s.words) for s in corners), sum(len(s.expected) for s in corners)
    early: list[list[int]] = []
    late = [
        [0, End.WHOLE, Sink.EAGER, stall, word, 0, word, 0, byte] for stall in (0, STALL_PERCENT)
    ]
    for drill, scenes in drills.items():
        for scene in scenes:
            legal = len(scene.words) if scene.legal is None else scene.legal
            manner = [drill.number, scene.end, scene.sink, scene.stall, legal]
            place = [word, len(scene.words), byte, len(scene.expected)]
            (early if drill.needs_power_up else late).append(manner + place)
            word, byte = word + len(scene.words), byte + len(scene.expected)
    return early + late


def _played_table(scenes: Sequence[Scene], corners: int) -> list[list[int]]:
    """A row for each corner in each pass. The passes expect the same bytes."""
    words = accumulate((len(scene.words) for scene in scenes), initial=0)
    firsts = accumulate((len(scene.expected) for scene in scenes[:corners]), initial=0)
    table = [
        [0, End.WHOLE, Sink.EAGER, s.stall, len(s.words), word, len(s.words), byte, len(s.expected)]
        for s, word, byte in zip(scenes, words, cycle(list(firsts)[:-1]), strict=False)
    ]
    lines = accumulate((scene.feed.count("\n") for scene in scenes), initial=0)
    return (
        [[*row, line] for row, line in zip(table, lines, strict=False)] if scenes[0].fed else table
    )


def _entries(corners: Sequence[Corner], scenes: Sequence[Scene]) -> Iterator[Entry]:
    operations = words = size = answers = 0
    for corner, scene in zip(corners, scenes, strict=True):
        count, taken, made = len(corner.ops), len(scene.words), len(scene.data)
        place = corner.name, corner.description, operations, count, words, taken, size, made
        further = answers, len(scene.expected), corner.ending, corner.pace
        yield DecoderEntry(*place, *further) if scene.fed else Entry(*place)
        operations, words, size = operations + count, words + taken, size + made
        answers += len(scene.expected)


def write_data(
    params: Params,
    corners: list[Corner],
    drills: Mapping[Drill, list[Scene]],
    folder: Path,
    played: Sequence[Scene] = (),
    answer_bits: int = 0,
) -> Data:
    """For a described core, `played` has each corner in its words, and then each with stalls."""
    (folder / "corners").mkdir()
    scenes = played[: len(corners)] or [
        decoder.scene_of(params, corner) if params.decoder else scene_of(params, corner.ops)
        for corner in corners
    ]
    firsts = list(accumulate((len(scene.expected) for scene in scenes), initial=0))
    if params.decoder and not firsts[-1]:
        raise InputError("there is no symbol to decode")
    for number, (corner, scene) in enumerate(zip(corners, scenes, strict=True)):
        stem = folder / "corners" / f"{number:02}-{corner.name}"
        write_stimulus(params, corner.ops, stem.with_suffix(".csv"))
        stem.with_suffix(".bin").write_bytes(scene.data)

    ops = joined(corners)
    grouped = bool(played) or coder_of(params).pack(params, ops[:1]).last_ops is not None
    groups = {"": _columns(scenes, grouped)}
    if drills:
        groups["drill_"] = _columns([s for each in drills.values() for s in each], grouped)
    if stalled := played[len(corners) :]:
        groups["stalled_"] = {"stimulus": np.concatenate([scene.words for scene in stalled])}
    states = [scene.states for scene in scenes if scene.states is not None]
    write_stimulus(params, ops, folder / "stimulus.csv")
    whole = folder / ("coded.bin" if params.decoder else "expected.bin")
    whole.write_bytes(b"".join(scene.data for scene in scenes))
    before = np.concatenate(states) if states else None
    _write_registers(params, _traces(params, ops, scenes), before, folder / "registers.csv")
    if params.decoder and played:
        (folder / FEED_FILE).write_bytes("".join(scene.feed for scene in played).encode())
    elif params.decoder:
        groups[""] |= decoder.feed_columns([scene.fed for scene in scenes if scene.fed])

    table = _played_table(played, len(corners)) if played else _scene_table(scenes, drills)
    groups[""]["scenes"] = np.array(table, np.uint32)
    bits = {
        "stimulus": 32 * scenes[0].words.shape[1] if grouped else sum(params.field_bits),
        "expected": 3 * decoder.field_bits(answer_bits) if params.decoder else 9,
        "states": getattr(coder_of(params).states, "BITS", 0),
        "scenes": 32 * len(table[0]),
        **decoder.FEED_BITS,
    }
    memories = {name: Memory([]) for name in groups[""]}
    for prefix, columns in groups.items():
        for name, rows in columns.items():
            path = folder / f"{prefix}{name}.hex"
            memories[name].files.append(write_hex(path, rows, bits[name], version_of(params)))
    fields = SCENE_FIELDS[: len(table[0])]
    return Data(list(_entries(corners, scenes)), memories, grouped, fields, firsts)
