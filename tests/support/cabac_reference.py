"""CABAC one bit at a time, after the flowcharts of H.264 clause 9.3.4.

It shares only the constant tables and the operation codes with the golden model.
"""

from renorm.golden.coders.cabac import CabacOp
from renorm.golden.coders.tables import CABAC_LPS_RANGE, CABAC_NEXT_LPS, CABAC_NEXT_MPS


class CabacReference:
    """Codes `ops`. Beside the bytes in `data`, it records what the stream reached."""

    def __init__(self, ops):
        self.contexts = {}
        self.bits = []
        self.ends = []  # the byte offset at which each segment ends
        self.registers = []  # (codIRange, codILow, bitsOutstanding) after each operation
        self.lookups = set()  # (pStateIdx, qCodIRangeIdx, is an LPS)
        self.longest_run = {"carry": 0, "no carry": 0, "flush": 0}  # by what resolved it
        self.init_encoder()
        for op, ctx, value in ops:
            if op == CabacOp.INIT:
                self.contexts[ctx] = divmod(int(value), 2)
            elif op == CabacOp.BIN:
                self.encode_decision(ctx, value)
            elif op == CabacOp.BYPASS:
                self.encode_bypass(value)
            else:
                self.encode_terminate(value)
            self.registers.append((self.range, self.low, self.outstanding))
        text = "".join(map(str, self.bits))
        self.data = bytes(int(text[at : at + 8], 2) for at in range(0, len(text) - 7, 8))

    def init_encoder(self):
        self.low, self.range = 0, 510
        self.first_bit, self.outstanding = True, 0
        self.flushing = False

    def encode_decision(self, ctx, value):
        state, mps = self.contexts[ctx]
        quarter = (self.range >> 6) & 3
        self.lookups.add((state, quarter, value != mps))
        lps_range = CABAC_LPS_RANGE[state][quarter]
        self.range -= lps_range
        if value != mps:
            self.low += self.range
            self.range = lps_range
            if state == 0:
                mps = 1 - mps
            self.contexts[ctx] = CABAC_NEXT_LPS[state], mps
        else:
            self.contexts[ctx] = CABAC_NEXT_MPS[state], mps
        self.renorm()

    def renorm(self):
        while self.range < 256:
            if self.low < 256:
                self.put_bit(0)
            elif self.low >= 512:
                self.low -= 512
                self.put_bit(1)
            else:
                self.low -= 256
                self.outstanding += 1
            self.range <<= 1
            self.low <<= 1

    def put_bit(self, bit):
        cause = "flush" if self.flushing else "carry" if bit else "no carry"
        self.longest_run[cause] = max(self.longest_run[cause], self.outstanding)
        if self.first_bit:
            self.first_bit = False
        else:
            self.bits.append(bit)
        while self.outstanding > 0:
            self.bits.append(1 - bit)
            self.outstanding -= 1

    def encode_bypass(self, value):
        self.low <<= 1
        if value:
            self.low += self.range
        if self.low >= 1024:
            self.put_bit(1)
            self.low -= 1024
        elif self.low < 512:
            self.put_bit(0)
        else:
            self.low -= 512
            self.outstanding += 1

    def encode_terminate(self, value):
        self.range -= 2
        if value:
            self.low += self.range
            self.encode_flush()
        else:
            self.renorm()

    def encode_flush(self):
        self.flushing = True
        self.range = 2
        self.renorm()
        self.put_bit((self.low >> 9) & 1)
        self.bits += [(self.low >> 8) & 1, 1]
        while len(self.bits) % 8:
            self.bits.append(0)
        self.ends.append(len(self.bits) // 8)
        self.init_encoder()
