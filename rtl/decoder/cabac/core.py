"""The CABAC decoder core."""

from amaranth import Module, Signal
from amaranth.lib import wiring

from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.host.errors import InputError
from renorm.rtl.decoder.cabac.bits import WORD_BYTES, BitBuffer
from renorm.rtl.decoder.cabac.contexts import ForkedContexts
from renorm.rtl.decoder.cabac.interval import Interval
from renorm.rtl.decoder.core import DecoderCore

FIRST_BITS = 9


class CabacDecoderCore(DecoderCore):
    """The arithmetic decoder of H.264 and HEVC, with its context memory and bit buffer.

    It offers a bin in the cycle after it takes the request, and takes one request a cycle. The
    ports are those of `DecoderCore`; the probe is `range`.

    A segment starts from an offset of 0, and takes in its first nine bits as bypass bins. These are
    all 0, unless the offset is 510 or more, which no encoder gives.
    """

    def __init__(self, params: CabacParams) -> None:
        if params.lanes != 1:
            raise InputError(f"the CABAC decoder core has one lane, not {params.lanes}")
        self.params = params
        self.contexts = ForkedContexts(params)
        self.bits = BitBuffer()
        self.interval = Interval()
        # A segment is starting while neither of these is high.
        self.running = Signal()
        self.ending = Signal()
        self.last_value = Signal()
        super().__init__(params, forks=True, word_bytes=WORD_BYTES, probes={"range": 9})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.contexts = contexts = self.contexts
        m.submodules.bits = bits = self.bits
        m.submodules.interval = interval = self.interval
        wiring.connect(m, wiring.flipped(self.i), contexts.i)
        request, running, ending = contexts.o.payload, self.running, self.ending

        is_init = request.op == CabacOp.INIT
        is_bypass = request.op == CabacOp.BYPASS
        starting = Signal()
        decodes = Signal()
        primes = Signal()
        gives = Signal()
        cut = Signal()
        m.d.comb += [
            starting.eq(~running & ~ending),
            decodes.eq(running & contexts.o.valid & ~is_init),
            # These two take no heed of faults, which come late. After one, no register matters.
            primes.eq(starting & bits.enough),
            gives.eq(decodes & bits.enough & self.o.ready),
            cut.eq(~ending & bits.overrun | (starting | decodes & is_bypass) & bits.empty),
        ]
        m.d.comb += [
            contexts.o.ready.eq(gives | is_init | self.error),
            contexts.value.eq(interval.value),
            contexts.frozen.eq(self.error),
            bits.i.valid.eq(self.coded.valid),
            bits.i.payload.eq(self.coded.payload),
            bits.shift.eq(interval.shift),
            bits.moves.eq(interval.steps),
            bits.drops.eq(ending),
            # With no bin to decode, the state may be X in a simulator, and is kept out.
            interval.bypass.eq(is_bypass | ~decodes),
            interval.state.eq(request.state),
            interval.window.eq(bits.window),
            interval.decodes.eq(decodes),
            interval.otherwise.eq(self.last_value),
            interval.steps.eq(primes | gives),
            interval.restarts.eq(ending),
            self.coded.ready.eq(bits.i.ready | self.error),
            self.o.valid.eq(decodes & bits.enough & ~cut & ~request.illegal & ~self.error),
            self.o.payload.value.eq(interval.value),
            self.probe_range.eq(interval.range),
        ]

        m.d.sync += self.probe_range_valid.eq(contexts.o.valid & contexts.o.ready)
        with m.If(gives):
            m.d.sync += self.last_value.eq(interval.value)
        with m.If(gives & (request.op == CabacOp.TERMINATE)):
            m.d.sync += [running.eq(~interval.value), ending.eq(interval.value)]
        with m.If(bits.dropped):
            m.d.sync += ending.eq(0)
        with m.If(primes & (bits.position == FIRST_BITS - 1)):
            m.d.sync += running.eq(1)

        illegal = contexts.o.valid & request.illegal
        corrupt = primes & interval.upper
        # Only a malformed word can come while a bin is on offer, and that bin must stay.
        malformed = bits.malformed & (self.o.ready | ~self.o.valid)
        m.d.sync += self.error.eq(self.error | illegal | cut | malformed | corrupt)
        return m
