"""Turn a black-and-white picture into a JBIG2 file, coded by the simulated MQ core.

The file is one page holding one generic region (ITU-T T.88 clauses 6.2 and 7.4.6).
"""

import argparse
import enum
import struct
import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from renorm.golden import InputError, MqOp, MqParams, MqTermination, RenormError
from renorm.host.errors import MismatchError
from renorm.host.output import output_file
from renorm.sim import simulate

PARAMS = MqParams(contexts=1024, termination=MqTermination.JBIG2)
MAX_PIXELS = 1 << 26  # an A4 page at 800 dots an inch

# Template 2: the ten pixels that make a context, as (x, y) from the pixel being coded.
ADAPTIVE_PIXEL = (2, -1)
TEMPLATE = (
    *((x, -2) for x in (-1, 0, 1)),
    *((x, -1) for x in (-2, -1, 0, 1)),
    ADAPTIVE_PIXEL,
    *((x, 0) for x in (-2, -1)),
)
TEMPLATE_NUMBER = 2
MARGIN = 2

FILE_ID = b"\x97JB2\r\n\x1a\n"
SEQUENTIAL = 1  # each segment's header is followed by its data
LOSSLESS_PAGE = 1


class Segment(enum.IntEnum):
    LOSSLESS_GENERIC_REGION = 39
    PAGE_INFORMATION = 48
    END_OF_PAGE = 49
    END_OF_FILE = 51


def read_picture(path: Path) -> NDArray[np.bool_]:
    """The picture on white paper, with True where it is darker than mid-grey."""
    try:
        with Image.open(path) as opened:
            if opened.width * opened.height > MAX_PIXELS:
                raise InputError(f"{path} has more than {MAX_PIXELS} pixels")
            picture = ImageOps.exif_transpose(opened)
            if picture.mode.startswith("I"):  # 16-bit grey, which converting would clip
                return np.asarray(picture) < 1 << 15
            paper = Image.new("RGBA", picture.size, "white")
            paper.alpha_composite(picture.convert("RGBA"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read {path} as a picture: {error}") from error
    return np.asarray(paper.convert("L")) < 128


def operations(black: NDArray[np.bool_]) -> NDArray[np.int32]:
    """Every context set to state 0, a bin for each pixel, and the flush."""
    height, width = black.shape
    padded = np.pad(black, MARGIN)  # pixels outside the picture count as white
    contexts = np.zeros(black.shape, np.uint16)
    for x, y in TEMPLATE:
        contexts <<= 1
        contexts |= padded[MARGIN + y :, MARGIN + x :][:height, :width]

    ops = np.zeros((PARAMS.contexts + black.size + 1, 3), np.int32)
    inits, bins = ops[: PARAMS.contexts], ops[PARAMS.contexts : -1]
    inits[:, 0], inits[:, 1] = MqOp.INIT, np.arange(PARAMS.contexts)
    bins[:, 0], bins[:, 1], bins[:, 2] = MqOp.BIN, contexts.ravel(), black.ravel()
    ops[-1] = PARAMS.CLOSE
    return ops


def jbig2_file(width: int, height: int, coded: bytes) -> bytes:
    """The headers around the coded bytes. The resolution is left unknown."""
    page = struct.pack(">4IBH", width, height, 0, 0, LOSSLESS_PAGE, 0)
    region = struct.pack(">4IBBbb", width, height, 0, 0, 0, TEMPLATE_NUMBER << 1, *ADAPTIVE_PIXEL)
    segments = [  # each with its page
        (Segment.PAGE_INFORMATION, 1, page),
        (Segment.LOSSLESS_GENERIC_REGION, 1, region + coded),
        (Segment.END_OF_PAGE, 1, b""),
        (Segment.END_OF_FILE, 0, b""),
    ]
    return struct.pack(">8sBI", FILE_ID, SEQUENTIAL, 1) + b"".join(
        struct.pack(">IBBBI", number, kind, 0, page_number, len(body)) + body
        for number, (kind, page_number, body) in enumerate(segments)
    )


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path, help="in any format that Pillow reads")
    parser.add_argument("output", type=Path, help="the JBIG2 file to write")
    parser.add_argument("--sim", default="auto", help="auto, amaranth, verilator or icarus")
    args = parser.parse_args(argv)
    try:
        black = read_picture(args.picture)
        if args.output.exists() and args.output.samefile(args.picture):
            raise InputError(f"{args.output} is the picture itself: name another output")
        height, width = black.shape
        coded = simulate(PARAMS, operations(black), sim=args.sim)
        with output_file(args.output) as draft:
            draft.write_bytes(jbig2_file(width, height, coded))
    except RenormError as error:
        print(error, file=sys.stderr)
        return 1 if isinstance(error, MismatchError) else 2
    print(f"{args.output}: {width} x {height} pixels, coded by the core in {len(coded)} bytes")
    return 0


if __name__ == "__main__":
    sys.exit(main())
