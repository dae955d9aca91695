"""The A register of the MQ-coder, and the adaptation that depends on it."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.mq import INITIAL_WIDTH, MqOp
from renorm.golden.coders.tables import MQ_NEXT_LPS, MQ_NEXT_MPS, MQ_QE, MQ_SWITCH
from renorm.rtl.contexts import RESOLVED_LAYOUT, STATE_BITS, look_up

QE_SHIFT = tuple(16 - qe.bit_length() for qe in MQ_QE)
QE_RENORMALISED = tuple(qe << shift for qe, shift in zip(MQ_QE, QE_SHIFT, strict=True))

# C = (C + addend) << shift. With `flush` the addend is A, for SETBITS, and the shift is free.
STEP_LAYOUT = data.StructLayout({"addend": 16, "shift": 4, "flush": 1})


class IntervalStage(wiring.Component):
    """Narrows and renormalises A, and tells the C register what to do.

    A state adapts only when A is renormalised, so the next Qe can depend on this subtraction.
    Every Qe that might follow is looked up beside it, and its top bit only selects among them.
    One operation a cycle, with a latency of one.

    Ports
    -----
    i : In(stream of `RESOLVED_LAYOUT`)
    o : Out(stream of `STEP_LAYOUT`)
    updated : Out(7), upcoming : In(7), chained : In(1)
        As on `ContextMemory`.
    stepped : Out(1)
        High for one cycle after each operation, while `width` shows A.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(RESOLVED_LAYOUT)),
                "o": Out(stream.Signature(STEP_LAYOUT)),
                "updated": Out(STATE_BITS),
                "upcoming": In(STATE_BITS),
                "chained": In(1),
                "stepped": Out(1),
            }
        )
        self.width = Signal(16, init=INITIAL_WIDTH)
        self.qe = Signal(15, reset_less=True)  # always the Qe of the state at `i`

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given = self.i.payload
        mps, index = given.state[0], given.state[1:]

        is_bin = Signal()
        is_flush = Signal()
        lps = Signal()
        rest = Signal(16)
        takes_rest = Signal()
        adapts = Signal()
        m.d.comb += [
            is_bin.eq(given.op == MqOp.BIN),
            is_flush.eq(given.op == MqOp.FLUSH),
            lps.eq(given.value != mps),
            rest.eq(self.width - self.qe),
            # Conditional exchange: the MPS always gets the larger part.
            takes_rest.eq(lps == (self.width[1:] < self.qe)),
            adapts.eq(is_bin & (lps | ~rest[15])),
        ]

        successor = Signal(STATE_BITS)
        successor_qe = Signal(15)
        upcoming_qe = Signal(15)
        m.d.comb += [
            successor[0].eq(mps ^ lps & Cat(index == k for k in MQ_SWITCH).any()),
            successor[1:].eq(Mux(lps, look_up(MQ_NEXT_LPS, index), look_up(MQ_NEXT_MPS, index))),
            successor_qe.eq(
                Mux(
                    lps,
                    look_up([MQ_QE[k] for k in MQ_NEXT_LPS], index),
                    look_up([MQ_QE[k] for k in MQ_NEXT_MPS], index),
                )
            ),
            upcoming_qe.eq(look_up(MQ_QE, self.upcoming[1:])),
            self.updated.eq(Mux(adapts, successor, given.state)),
        ]

        # A - Qe is at least 0x8000 - 0x5601, so it needs a shift of at most two.
        rest_shift = Signal(2)
        next_width = Signal(16)
        m.d.comb += [
            rest_shift.eq(Mux(rest[15], 0, Mux(rest[14], 1, 2))),
            next_width.eq(
                Mux(
                    takes_rest,
                    Mux(rest[15], rest, Mux(rest[14], rest << 1, rest << 2)),
                    look_up(QE_RENORMALISED, index),
                )
            ),
        ]
        m.d.sync += self.stepped.eq(self.i.valid & self.o.ready)
        with m.If(self.i.valid & self.o.ready & (is_bin | is_flush)):
            # Setting the top bit here spares its logic: a renormalised A always has it.
            m.d.sync += self.width.eq(Mux(is_flush, INITIAL_WIDTH, Cat(next_width[:15], 1)))

        step = Signal(STEP_LAYOUT, reset_less=True)
        m.d.comb += [self.i.ready.eq(self.o.ready), self.o.payload.eq(step)]
        with m.If(self.o.ready):
            m.d.sync += [
                self.qe.eq(Mux(self.chained, Mux(adapts, successor_qe, self.qe), upcoming_qe)),
                self.o.valid.eq(self.i.valid),
                step.addend.eq(Mux(is_bin & takes_rest, self.qe, Mux(is_flush, self.width, 0))),
                step.shift.eq(
                    Mux(is_bin, Mux(takes_rest, rest_shift, look_up(QE_SHIFT, index)), 0)
                ),
                step.flush.eq(is_flush),
            ]
        return m
