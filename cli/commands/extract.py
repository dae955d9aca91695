"""Write the bins of an H.264, HEVC or JPEG 2000 file as a stimulus.

Commands that take a stimulus also take such a file directly. With no output, it is only counted.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from pathlib import Path

from renorm.cli.options import add_json
from renorm.cli.printing import print_json
from renorm.sim.stimulus.extraction import extract

_REMARKS = {
    "other_endings": "segments that the file pads or ends in another way",
    "pcm_blocks": "PCM blocks, whose samples are skipped",
    "raw_passes": "raw passes, which are skipped",
    "left_out": "parts that are left out",
}


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="FILE", help="an annex B stream, .j2k, .jp2, MP4, MOV or Matroska"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="OUT.csv", help="gzipped if its name ends in .gz"
    )
    parser.add_argument(
        "--bytes",
        dest="bytes_output",
        type=Path,
        metavar="OUT.bin",
        help="write the file's coded bytes, for --expect",
    )
    parser.add_argument("--frames", type=int, metavar="N", help="stop after N, in coding order")
    add_json(parser)


def run(args: Namespace) -> int:
    found = extract(args.input, args.output, bytes_output=args.bytes_output, frames=args.frames)
    if args.json:
        print_json(asdict(found) | {"output": args.output})
        return 0
    print(
        f"{args.input}: {found.format}, {found.frames:,} frame{'s' * (found.frames != 1)}\n"
        f"  {found.symbols:,} bins for {found.coder}, in {found.segments:,} "
        f"segment{'s' * (found.segments != 1)} of {found.bytes:,} bytes"
    )
    for name, remark in _REMARKS.items():
        if count := getattr(found, name):
            print(f"  {remark}: {count:,}")
    return 0
