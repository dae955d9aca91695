"""The MQ-coder one bit at a time, after the flowcharts of T.800 annex C and T.88 annex E.

It shares only the constant tables and the operation codes with the golden model.
"""

from itertools import product

from renorm.golden.coders.mq import MqOp
from renorm.golden.coders.tables import MQ_NEXT_LPS, MQ_NEXT_MPS, MQ_QE, MQ_SWITCH

# The test sequence of T.88 annex H.2, and its published output.
H2_INPUT = bytes.fromhex("00020051000000C00352872AAAAAAAAA82C02000FCD79EF6BF7FED904F46A3BF")
H2_JBIG2 = bytes.fromhex("84C73BFCE1A1430402200000410DBB86F4317FFF88FF37471ADB6ADFFFAC")
H2_OPS = [
    [MqOp.INIT, 0, 0],
    *([MqOp.BIN, 0, byte >> bit & 1] for byte in H2_INPUT for bit in reversed(range(8))),
    [MqOp.FLUSH, 0, 0],
]

BYTE_OUTS = ("plain", "carry", "carry makes FF", "after FF", "carry after FF")
# Nothing is added between two byte-outs, so the second has no carry. And the first can give 0xFF
# only if it is plain: a stuffed byte is at most 0x8F, and a carry leaves a small one.
BYTE_OUT_PAIRS = {*((kind, "plain") for kind in BYTE_OUTS), ("plain", "after FF")}


class MqReference:
    """Codes `ops`. Beside the bytes in `data`, it records what the stream reached."""

    def __init__(self, ops, termination="jpeg2000"):
        self.termination = termination
        self.contexts = {}
        self.data = b""
        self.ends = []  # the byte offset at which each segment ends
        self.registers = []  # (A, C, CT, B) after each operation
        self.transitions = set()  # (index, is an LPS), where the state adapted
        self.exchanges = set()  # (is an LPS, the intervals were exchanged)
        self.byte_outs = set()  # the kinds of byte-out in each renormalisation, in order
        self.flushes = set()  # the same for each flush
        self.endings = set()  # (SETBITS stepped back, the last byte was 0xFF)
        self.initenc()
        for op, ctx, value in ops:
            if op == MqOp.INIT:
                self.contexts[ctx] = divmod(int(value), 2)
            elif op == MqOp.FLUSH:
                self.flush()
            elif value == self.contexts[ctx][1]:
                self.codemps(ctx)
            else:
                self.codelps(ctx)
            self.registers.append((self.a, self.c, self.ct, self.buffer[-1]))

    def assert_reached_every_case(self):
        both = (False, True)
        assert self.transitions == set(product(range(47), both))
        assert self.exchanges == self.endings == set(product(both, both))
        assert self.byte_outs == {(), *((kind,) for kind in BYTE_OUTS), *BYTE_OUT_PAIRS}
        assert self.flushes == BYTE_OUT_PAIRS

    def initenc(self):
        self.a, self.c, self.ct = 0x8000, 0, 12
        self.buffer = [0]  # B is its last byte. BP starts one before the segment.

    def codelps(self, ctx):
        index, mps = self.contexts[ctx]
        qe = MQ_QE[index]
        self.a -= qe
        self.exchanges.add((True, self.a < qe))
        if self.a < qe:
            self.c += qe
        else:
            self.a = qe
        if index in MQ_SWITCH:
            mps = 1 - mps
        self.contexts[ctx] = MQ_NEXT_LPS[index], mps
        self.transitions.add((index, True))
        self.renorme()

    def codemps(self, ctx):
        index, mps = self.contexts[ctx]
        qe = MQ_QE[index]
        self.a -= qe
        if self.a & 0x8000:
            self.c += qe
            return
        self.exchanges.add((False, self.a < qe))
        if self.a < qe:
            self.a = qe
        else:
            self.c += qe
        self.contexts[ctx] = MQ_NEXT_MPS[index], mps
        self.transitions.add((index, False))
        self.renorme()

    def renorme(self):
        kinds = []
        while not self.a & 0x8000:
            self.a <<= 1
            self.c <<= 1
            self.ct -= 1
            if self.ct == 0:
                kinds.append(self.byteout())
        self.byte_outs.add(tuple(kinds))

    def byteout(self):
        """Returns which way it went."""
        if self.buffer[-1] == 0xFF:
            kind = "carry after FF" if self.c >= 0x8000000 else "after FF"
            self.stuff()
        elif self.c < 0x8000000:
            kind = "plain"
            self.no_stuff()
        else:
            self.buffer[-1] += 1
            if self.buffer[-1] == 0xFF:
                kind = "carry makes FF"
                self.c &= 0x7FFFFFF
                self.stuff()
            else:
                kind = "carry"
                self.no_stuff()
        return kind

    def stuff(self):
        self.buffer.append(self.c >> 20)
        self.c &= 0xFFFFF
        self.ct = 7

    def no_stuff(self):
        self.buffer.append((self.c >> 19) & 0xFF)
        self.c &= 0x7FFFF
        self.ct = 8

    def flush(self):
        top = self.c + self.a
        self.c |= 0xFFFF
        if stepped_back := self.c >= top:
            self.c -= 0x8000
        self.c <<= self.ct
        first = self.byteout()
        self.c <<= self.ct
        self.flushes.add((first, self.byteout()))
        self.endings.add((stepped_back, self.buffer[-1] == 0xFF))
        if self.termination == "jbig2":
            if self.buffer[-1] != 0xFF:
                self.buffer.append(0xFF)
            self.buffer.append(0xAC)
        elif self.buffer[-1] == 0xFF:
            self.buffer.pop()
        self.data += bytes(self.buffer[1:])
        self.ends.append(len(self.data))
        self.initenc()
