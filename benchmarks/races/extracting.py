"""Taking the bins from a coded file, beside a decoder that makes the pictures of the same file."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from races.race import Race, timed
from renorm.host.errors import require
from renorm.host.tools import require_tool, run_tool
from renorm.sim import extract

EXAMPLES = Path(__file__).parents[2] / "examples" / "media"
FLOOR = 1e6  # bins a second
# The frames, and the bins that were recorded in x264 and libde265.
VIDEOS = {"h264_inter_qp30.264": (40, 527_486), "hevc_inter_qp32.265": (48, 542_906)}
PICTURE, SIDE, PICTURE_BINS = "j2k_lossless.j2k", 288, 424_345


def media_races(count: int, folder: Path) -> Iterator[Race]:
    for name, (frames, bins) in VIDEOS.items():
        repeats, path = -(-count // bins), folder / name
        path.write_bytes((EXAMPLES / name).read_bytes() * repeats)
        decode = partial(_ffmpeg, path)
        yield _race(path, bins * repeats, "FFmpeg", decode, (frames * repeats).__eq__)

    across = max(round((count / PICTURE_BINS) ** 0.5), 1)
    samples = np.tile(_openjpeg(EXAMPLES / PICTURE, folder).reshape(SIDE, SIDE), (across, across))
    source, path = folder / "mosaic.pgm", folder / "mosaic.j2k"
    source.write_bytes(b"P5\n%d %d\n255\n" % samples.shape + samples.tobytes())
    run_tool([_tool("opj_compress"), "-i", source, "-o", path])
    decode = partial(_openjpeg, path, folder)
    is_right = partial(np.array_equal, samples.ravel())
    yield _race(path, extract(path).symbols, "OpenJPEG", decode, is_right)


def _race(
    path: Path, bins: int, peer: str, decode: Callable[[], object], is_right: Callable[..., object]
) -> Race:
    work = partial(extract, path, path.with_suffix(".csv"))
    ours = timed(bins, work, lambda found: (found.symbols, found.left_out) == (bins, 0))
    name = f"`extract`, {extract(path).format}"
    return Race(name, ours, peer, timed(bins, decode, is_right), floor=FLOOR)


def _ffmpeg(path: Path) -> int:
    with require("av", "media").open(path) as container:
        container.streams.video[0].thread_count = 1
        return sum(1 for _ in container.decode(video=0))


def _openjpeg(path: Path, folder: Path) -> np.ndarray:
    run_tool([_tool("opj_decompress"), "-i", path, "-o", folder / "samples.raw"])
    return np.fromfile(folder / "samples.raw", np.uint8)


def _tool(name: str) -> str:
    return require_tool(name, "install OpenJPEG (`apt install libopenjp2-tools`)")
