"""What a decoder's suite has of its own: answers to expect, and coded data to feed."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from renorm.golden.coders.base import Params
from renorm.golden.coders.contexts import BinaryParams
from renorm.sim.bench.design import TIMESCALE, Design, interface_of, to_verilog
from renorm.sim.coders import coder_of, core_of
from renorm.sim.coders.base import Coder
from renorm.sim.coders.words import Payloads, join_fields
from renorm.sim.corners import Corner
from renorm.sim.decoding.cases import STARVED, STARVED_CYCLES, Piece, case, replay_of
from renorm.sim.decoding.replay import Numbers
from renorm.sim.vectors.inputs import pack, states_before
from renorm.sim.vectors.scenes import Scene

MAX_ANSWER_BITS = 28  # the VHDL testbench prints one as an integer
FEED_BITS = {"roles": 2, "coded": 8, "segments": 65}


def field_bits(answer_bits: int) -> int:
    return -(-answer_bits // 4) * 4


def answers(lowest: Numbers, spread: Numbers, mask: Numbers, answer_bits: int) -> Payloads:
    """An answer is right if its bits under the mask are from the lowest value to the highest."""
    fields = lowest, lowest + spread - 1, mask
    return np.ascontiguousarray(join_fields([(each, field_bits(answer_bits)) for each in fields]))


def fed(params: Params, corner: Corner) -> Piece:
    return case(params, corner.ops, corner.ending, corner.pace, corner.name).load()


def scene_of(params: Params, corner: Corner) -> Scene:
    piece, bits = fed(params, corner), answer_bits(params)
    expected = answers(
        piece.values, piece.spread, np.full_like(piece.values, (1 << bits) - 1), bits
    )
    states = states_before(params, params.encoder(), corner.ops)
    return Scene(pack(params, piece.requests), states, expected, fed=piece)


def answer_bits(params: Params) -> int:
    return 1 if isinstance(params, BinaryParams) else replay_of(params).value_bits


def feed_columns(pieces: Sequence[Piece]) -> dict[str, Payloads]:
    """The arrays of `FEED_BITS`, from which a testbench feeds a core."""
    sizes = np.concatenate([np.diff(piece.ends, prepend=0) for piece in pieces])
    starved = np.concatenate([np.full(len(each.ends), each.pace == STARVED) for each in pieces])
    columns = {
        "roles": np.concatenate([piece.asks + 2 * piece.closes for piece in pieces])[:, None],
        "coded": np.frombuffer(b"".join(piece.data for piece in pieces), np.uint8)[:, None],
        "segments": np.column_stack([np.cumsum(sizes) - sizes, sizes, starved]),
    }
    return {name: rows.astype(np.uint32) for name, rows in columns.items()}


def own_design(params: Params) -> Design | None:
    """Our decoder, if the coder has one."""
    if type(coder_of(params)).decoder is Coder.decoder:
        return None
    core, top = core_of(params), "renorm_core"
    return Design(top, interface_of(core), {f"{top}.v": TIMESCALE + to_verilog(core, top)})


def testbench_values(params: Params, corners: Sequence[Corner]) -> dict[str, Any]:
    segments = (int(params.ends_segment(corner.ops).sum()) for corner in corners)
    return {
        "answer_bits": answer_bits(params),
        "first_segments": list(accumulate(segments, initial=0)),
        "padding": replay_of(params).padding,
        "starved_cycles": STARVED_CYCLES,
    }
