"""The slice's data (7.3.4)."""

from renorm.media.engine.bins import decision, must_pause, terminate
from renorm.media.errors import Damaged
from renorm.media.h264.macroblock import macroblock_layer
from renorm.media.h264.neighbours import find_neighbours, mb_above, mb_left
from renorm.media.h264.slice_header import I_SLICE, P_SLICE
from renorm.media.h264.state import ABSENT, DIRECT, INTER, RING, SKIPPED, E, Macroblock, Slice


def slice_data(s: Slice) -> None:
    """Goes on from `s.address`, until the slice ends or a pause is due."""
    while not s.ended and not must_pause(s):
        if s.address >= s.header.picture_size:
            raise Damaged("it goes on after the picture's last macroblock")
        find_neighbours(s)
        mb = s.mbs[s.address % RING]
        top = s.mbs[(s.address & ~1) % RING]
        is_bottom = s.header.mbaff & s.address
        _clear(mb)
        mb.is_field = top.is_field if is_bottom else _inferred_field(s)
        if s.header.slice_type != I_SLICE and _mb_skip_flag(s, mb):
            s.last_qp_delta = 0
        else:
            if s.header.mbaff and (not is_bottom or top.kind == SKIPPED):
                ctx = 70 + s.mbs[s.left].is_field + s.mbs[s.above].is_field
                mb.is_field = top.is_field = decision(s, E.mb_field_decoding_flag, ctx)
            macroblock_layer(s, mb)
        if is_bottom or not s.header.mbaff:
            s.ended = terminate(s, E.end_of_slice_flag)
        s.address += 1


def _clear(mb: Macroblock) -> None:
    if mb.kind == INTER:
        for k in range(32):
            mb.ref_idx[k] = mb.abs_mvd[k] = mb.abs_mvd[32 + k] = 0
    mb.kind = SKIPPED
    mb.transform_8x8 = mb.intra_chroma_pred_mode = mb.cbp_luma = mb.cbp_chroma = 0
    mb.coded[0] = mb.coded[1] = mb.coded[2] = 0


def _inferred_field(s: Slice) -> int:
    """mb_field_decoding_flag until it is read, or if it never is (7.4.4)."""
    if not s.header.mbaff:
        return s.header.field_pic
    return s.mbs[s.above if s.mbs[s.left].kind == ABSENT else s.left].is_field


def _mb_skip_flag(s: Slice, mb: Macroblock) -> int:
    a, b = mb_left(s, mb, 0, 4), mb_above(s, mb, 0)
    offset = 11 if s.header.slice_type == P_SLICE else 24
    return decision(s, E.mb_skip_flag, offset + (a.kind >= DIRECT) + (b.kind >= DIRECT))
