"""Judging an MQ segment by decoding it: the standards leave the encoder a choice of endings."""

import re

import numpy as np

from renorm.golden.coders.base import Ops
from renorm.golden.coders.mq import MqDecoder, MqOp, MqParams, MqTermination
from renorm.host.errors import OperationError

JBIG2_MARKER = b"\xff\xac"
# A decoder reads as far as the last bit of C, so an encoder has nothing to say beyond that. Yet a
# flush with a fixed number of byte-outs may give one more byte, and a last 0xFF a stuffed one.
MOST_UNREAD = 2


def judge(params: MqParams, states: bytes, ops: Ops, data: bytes) -> str | None:
    """As `Coder.judge_segment`. JBIG2's marker is always allowed, and JBIG2 demands it."""
    marked = data.endswith(JBIG2_MARKER)
    if marker := re.search(rb"\xff[\x90-\xff]", data[:-1] if marked else data):
        return f"byte {marker.end() - 1} is 0x{marker[0][1]:02X} after 0xFF, which makes a marker"
    if params.termination is MqTermination.JBIG2 and not marked:
        return "it lacks JBIG2's closing marker 0xFF 0xAC"
    if data.endswith(b"\xff"):
        return "its last byte is 0xFF"

    decoder = MqDecoder(params, data)
    decoder.contexts.states[:] = states
    try:
        wrong = np.flatnonzero(decoder.run(ops[:-1])[:, 2] != ops[:-1, 2])
    except OperationError as error:
        return f"it cannot be decoded: {error.reason}"
    if len(wrong):
        number = np.count_nonzero(ops[: wrong[0], 0] == MqOp.BIN)
        return f"its bin {number} decodes as {1 - ops[wrong[0], 2]}, and was {ops[wrong[0], 2]}"
    unread = len(data) - marked * len(JBIG2_MARKER) - (decoder.position + 1)
    if unread > MOST_UNREAD:
        return f"it ends in {unread} bytes that a decoder never reads"
    return None
