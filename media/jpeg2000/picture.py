"""Going through a picture's tiles and code-blocks, and letting only the sound ones out."""

from collections.abc import Iterable, Iterator
from itertools import chain

from renorm.host.errors import InputError
from renorm.media.engine.choice import Machines
from renorm.media.engine.machine import Syntax
from renorm.media.errors import Damaged
from renorm.media.job import Job, Piece
from renorm.media.jpeg2000 import boxes, passes
from renorm.media.jpeg2000.code_block import PARAMS, parse_block
from renorm.media.jpeg2000.codestream import Codestream
from renorm.media.jpeg2000.packets import CodeBlock, code_blocks
from renorm.media.jpeg2000.partition import resolutions
from renorm.media.jpeg2000.progression import packets

SYNTAX = Syntax("JPEG 2000", PARAMS, passes.Block, passes.coding_pass)


def pieces(job: Job, pictures: Iterable[bytes]) -> Iterator[Piece]:
    machines = Machines(SYNTAX, job.expected_bytes)
    for number, data in enumerate(pictures):
        if not job.next_frame():
            return
        place = f" of frame {number}" if number else ""
        try:
            stream = Codestream(boxes.codestream(data))
        except InputError as error:
            job.leave_out(f"the main header{place}", error)
            continue
        for name, block in _blocks(job, stream, place):
            size = sum(len(segment.data) for segment in block.segments.values())
            try:
                yield parse_block(machines.next(size), block)
            except InputError as error:
                job.leave_out(f"{block} in {name}", error)


def _blocks(job: Job, stream: Codestream, place: str) -> Iterator[tuple[str, CodeBlock]]:
    for fault in stream.faults:
        job.notice(f"the codestream{place} is damaged: {fault}")
    if stream.is_cut_short:
        job.notice(f"the codestream{place} is cut short: the passes that are whole are taken")
    elif missing := sum(
        map(stream.image.has_samples, {*range(stream.image.tiles)} - {*stream.tiles})
    ):
        job.notice(f"{missing:,} of the {stream.image.tiles:,} tiles{place} are missing")
    for index in stream.tiles:
        name = f"tile {index}{place}"
        try:
            blocks = _tile_blocks(stream, index)
        except InputError as error:
            job.leave_out(name, error)
            continue
        yield from ((name, block) for block in blocks)


def _tile_blocks(stream: Codestream, index: int) -> list[CodeBlock]:
    tile, main = stream.tiles[index], stream.header
    if tile.fault:
        raise tile.fault
    if not (default := tile.header.progression or main.progression):
        raise Damaged("a COD marker is missing")
    parts = resolutions(stream.image, index, tile.header, main)
    order = chain.from_iterable(
        packets(parts, progression._replace(layers=min(progression.layers, default.layers)))
        for progression in tile.header.changes or main.changes or [default]
    )
    packed = b"".join(tile.packed_headers) if tile.packed_headers else None
    return code_blocks(order, b"".join(tile.bodies), packed, stream.is_cut_short)
