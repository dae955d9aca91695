"""Coded files: the bundled ones, and those that x264, x265 and OpenJPEG make on the spot."""

import random
import re
import shlex
from pathlib import Path

import numpy as np

from renorm.golden import CabacParams, MqParams, encode
from renorm.host.tools import run_tool
from renorm.sim import extract, read_stimulus

EXAMPLES = Path(__file__).parents[2] / "examples" / "media"
SMALL = [EXAMPLES / name for name in ("h264_small.264", "hevc_small.265", "j2k_small.j2k")]
PARAMS = {"cabac": CabacParams(), "mq": MqParams()}
WIDTH, HEIGHT, FRAMES = 200, 136, 5  # no whole number of macroblocks or coding tree units


def scene(frames=FRAMES, width=WIDTH, height=HEIGHT):
    """Patches that move each their own way, some of them combed, some noisy and some flat."""
    rng = np.random.default_rng(0)
    y, x = np.mgrid[:height, :width]
    patch = (y // 28 * 5 + x // 44) % 25
    dx, dy, fx, fy = (
        rng.uniform(-1, 1, (4, 25))[:, patch] * np.array([7, 4, 0.5, 0.5])[:, None, None]
    )
    noise = rng.choice([0, 0, 0, 2, 12, 200], 25)[patch]
    for frame in range(frames):
        time = (frame + (y % 2) * (patch % 2) / 2) * (patch % 6 > 0)
        u, v = x + dx * time, y + dy * time
        waves = 60 * np.sin(fx * u + np.sin(v / 5)) + 40 * np.sign(np.sin(fy * v + u / 9))
        planes = [128 + k * waves + noise * rng.normal(size=x.shape) for k in (1, 0.6, -0.4)]
        yield np.clip(planes, 0, 255).astype(np.uint8)


def make_video(folder, encoder, flags="", chroma="420", frames=FRAMES):
    source, path = folder / "scene.yuv", folder / f"scene.{encoder[1:]}"
    across, down = {"400": (0, 0), "420": (2, 2), "422": (2, 1), "444": (1, 1)}[chroma]
    with source.open("wb") as file:
        for planes in scene(frames):
            file.write(planes[0].tobytes())
            file.write(planes[1:, ::down, ::across].tobytes() if across else b"")
    own = {
        "x264": f"--output-csp i{chroma} --threads 1",
        "x265": "--pools 1 --frame-threads 1 --input",
    }[encoder]
    common = f"--input-res {WIDTH}x{HEIGHT} --input-csp i{chroma} --fps 25 {flags} {own}"
    run_tool([encoder, "-o", path, *shlex.split(common), source], timeout=120)
    return path


def make_picture(folder, flags="", name="scene.j2k", planes=None):
    planes = next(scene(1)) if planes is None else planes
    count, height, width = planes.shape
    source = folder / ("scene.pgm" if count == 1 else "scene.ppm")
    header = f"P{5 if count == 1 else 6}\n{width} {height}\n{np.iinfo(planes.dtype).max}\n"
    source.write_bytes(header.encode() + planes.transpose(1, 2, 0).tobytes())
    run_tool(["opj_compress", "-i", source, "-o", folder / name, *flags.split()], timeout=120)
    return folder / name


def nal_units(path):
    """Each with its start code."""
    return re.split(b"(?=\0\0\1)", path.read_bytes())[1:]


def is_slice(unit, suffix):
    return unit[3] & 31 in (1, 5) if suffix == ".264" else unit[3] >> 1 < 32


def segments(params, ops):
    cuts = np.flatnonzero(params.ends_segment(ops))[:-1] + 1
    return np.split(ops, cuts)


def load(path):
    """The operations, whichever coder they are for."""
    return read_stimulus(PARAMS["mq" if path.suffix[1] == "j" else "cabac"], path).load()


def round_trip(path, folder):
    """Extract a file, and code the stimulus that was written. Gives the counts and the bytes."""
    found = extract(path, folder / "out.csv", bytes_output=folder / "out.bin")
    params, own = PARAMS[found.coder], (folder / "out.bin").read_bytes()
    ops = read_stimulus(params, folder / "out.csv").load()
    assert encode(params, ops) == own
    assert found.symbols == params.is_symbol(ops).sum()
    assert (found.segments, found.bytes) == (params.ends_segment(ops).sum(), len(own))
    assert not found.left_out
    return found, own


def elements(folder):
    """The rows of each element in the stimulus that `round_trip` wrote."""
    rows = {}
    for line in (folder / "out.csv").read_text().splitlines()[2:]:
        row, _, element = line.rpartition(",")
        rows.setdefault(element, []).append(row)
    return rows


def mutations(data, count, seed=0):
    """Flipped, overwritten, lost, repeated and cut bytes. Half fall where the headers are."""
    rng = random.Random(seed)
    headers = [0, *(match.end() for match in re.finditer(b"\0\0\1|\xff[\x51-\x61\x90-\x93]", data))]
    for _ in range(count):
        mutated = bytearray(data)
        for _ in range(rng.choice([1, 1, 1, 2, 5])):
            near = rng.choice(headers) + int(rng.expovariate(1 / 12))
            at, size = rng.choice([near, rng.randrange(len(data))]), rng.choice([1, 1, 2, 4, 50])
            old = mutated[at : at + size]
            flipped = bytes(byte ^ 1 << rng.randrange(8) for byte in old[:1]) + old[1:]
            choices = [flipped] * 4 + [rng.randbytes(size), bytes(size), b"\xff" * size]
            mutated[at : at + size] = rng.choice([*choices, b"", old * 2])
        yield bytes(mutated[: rng.randrange(len(data))] if rng.random() < 0.05 else mutated)
