"""The CABAC decoder core."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring

from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.tables import CABAC_LPS_RANGE, CABAC_NEXT_LPS, CABAC_NEXT_MPS
from renorm.host.errors import InputError
from renorm.rtl.contexts import look_up
from renorm.rtl.decoder.cabac.bits import WORD_BYTES, BitBuffer
from renorm.rtl.decoder.cabac.interval import Interval
from renorm.rtl.decoder.contexts import ForkedContexts
from renorm.rtl.decoder.core import DecoderCore

# State index 63 has an LPS range of 2, and an MPS of 0 makes the LPS the end of the segment.
TERMINATE_STATE = 2 * 63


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
        self.contexts = ForkedContexts(
            params, indices=len(CABAC_LPS_RANGE), fixed={CabacOp.TERMINATE: TERMINATE_STATE}
        )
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

        mps, index = request.state[0], request.state[1:]
        after_mps = Cat(mps, look_up(CABAC_NEXT_MPS, index))
        after_lps = Cat(mps ^ (index == 0), look_up(CABAC_NEXT_LPS, index))

        is_init = Signal()
        decodes = Signal()
        bypasses = Signal()
        starting = Signal()
        cut = Signal()
        able = Signal()
        given = Signal()
        primes = Signal()
        m.d.comb += [
            is_init.eq(request.op == CabacOp.INIT),
            decodes.eq(running & contexts.o.valid & ~is_init),
            bypasses.eq(decodes & (request.op == CabacOp.BYPASS)),
            starting.eq(~running & ~ending),
            cut.eq(~ending & bits.overrun | (starting | bypasses) & bits.empty),
            able.eq(bits.enough & ~cut & ~self.error),
            given.eq(self.o.valid & self.o.ready),
            primes.eq(starting & able),
        ]
        m.d.comb += [
            contexts.o.ready.eq(given | is_init | self.error),
            contexts.value.eq(interval.value),
            contexts.after[0].eq(Mux(mps, after_lps, after_mps)),
            contexts.after[1].eq(Mux(mps, after_mps, after_lps)),
            contexts.frozen.eq(self.error),
            bits.i.valid.eq(self.coded.valid),
            bits.i.payload.eq(self.coded.payload),
            bits.move.eq(interval.move),
            bits.moves.eq(interval.steps),
            bits.drops.eq(ending),
            interval.splits.eq(decodes & ~bypasses),
            interval.state.eq(request.state),
            interval.window.eq(bits.window),
            interval.otherwise.eq(Mux(bypasses, interval.bypass_value, self.last_value)),
            interval.steps.eq(given | primes),
            interval.restarts.eq(ending),
            self.coded.ready.eq(bits.i.ready | self.error),
            self.o.valid.eq(decodes & able & ~request.illegal),
            self.o.payload.value.eq(interval.value),
            self.probe_range.eq(interval.range),
        ]

        m.d.sync += self.probe_range_valid.eq(contexts.o.valid & contexts.o.ready)
        with m.If(given):
            m.d.sync += self.last_value.eq(interval.value)
        with m.If(given & (request.op == CabacOp.TERMINATE)):
            m.d.sync += [running.eq(~interval.value), ending.eq(interval.value)]
        with m.If(bits.dropped):
            m.d.sync += ending.eq(0)
        with m.If(primes & (bits.position == 8)):
            m.d.sync += running.eq(1)

        corrupt = primes & interval.bypass_value
        # Only a malformed word can come while a bin is on offer, and that bin must stay.
        malformed = bits.malformed & (self.o.ready | ~self.o.valid)
        with m.If(contexts.o.valid & request.illegal | cut | corrupt | malformed):
            m.d.sync += self.error.eq(1)
        return m
