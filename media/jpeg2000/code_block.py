"""A code-block's codeword segments, and the passes in each (D.4, D.6)."""

import re

import numpy as np

from renorm.golden.coders.mq import MqParams
from renorm.media.engine.encoding import golden_segments
from renorm.media.engine.machine import Machine
from renorm.media.engine.words import FLUSH
from renorm.media.errors import Damaged
from renorm.media.job import Piece
from renorm.media.jpeg2000.endings import LONGER_IF_CUT, unstuffed, with_our_ending
from renorm.media.jpeg2000.markers import CAUSAL, RESET, SEGMENTATION
from renorm.media.jpeg2000.packets import CodeBlock, Segment
from renorm.media.jpeg2000.passes import INITIAL_STATES, RAW_BYTES

PARAMS = MqParams()
_MARKER = re.compile(b"\xff[\x90-\xff]")


def parse_block(machine: Machine, block: CodeBlock) -> Piece:
    style, (x0, y0, x1, y1) = block.resolution.coding.style, block.area
    machine.begin()
    machine.set(width=x1 - x0, height=y1 - y0, orientation=block.orientation)
    machine.set(is_causal=style & CAUSAL, has_segmentation_symbols=style & SEGMENTATION)
    theirs, raw_passes = [], 0
    for segment in block.segments.values():
        if _MARKER.search(segment.data.rstrip(b"\xff")):
            raise Damaged("its data has a marker in it")
        if block.is_raw(segment.passes.start):
            _skip_raw(machine, segment)
            raw_passes += len(segment.passes)
            continue
        machine.start(data := bytes(segment.data))
        for number in segment.passes:
            if number == 0 or style & RESET:
                machine.load(INITIAL_STATES)
            machine.run(number, False)
        machine.add(np.array([FLUSH], np.int32))
        width, offset = machine.interval()
        theirs.append((data, block.is_cut(segment), offset >> 16 == width - 1))
    words = machine.take()
    pairs = list(zip(golden_segments(PARAMS, words), theirs, strict=True))
    own = b"".join(with_our_ending(ours, *segment) for ours, segment in pairs)
    other_endings = sum(ours != data for ours, (data, *_) in pairs)
    return Piece(words, own, len(pairs), other_endings, raw_passes=raw_passes)


def _skip_raw(machine: Machine, segment: Segment) -> None:
    """Raw passes have no bins, but they decide the contexts of those that follow."""
    value, bits = unstuffed(bytes(segment.data[: 2 * RAW_BYTES]), 8 * RAW_BYTES)
    machine.set(raw=list(value.to_bytes(RAW_BYTES + 1)[1:]), raw_position=0)
    for number in segment.passes:
        machine.run(number, True)
    if (left := (bits - int(machine.state.raw_position)) // 8) > LONGER_IF_CUT:
        raise Damaged(f"its raw passes end {left:,} bytes before their data")
