"""The MQ encoder core."""

from amaranth import Module

from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.tables import MQ_QE
from renorm.host.errors import InputError
from renorm.rtl.contexts import ContextMemory
from renorm.rtl.core import Core, operation_layout
from renorm.rtl.mq.cutter import CUT_LAYOUT, ByteCutter
from renorm.rtl.mq.interval import STEP_LAYOUT, IntervalStage
from renorm.rtl.mq.low import LowStage
from renorm.rtl.mq.splitter import Splitter
from renorm.rtl.mq.writer import ByteWriter
from renorm.rtl.skid import SkidBuffer


class MqCore(Core):
    """The arithmetic encoder of JPEG 2000 and JBIG2, with its context memory.

    It takes one operation a cycle, whatever the contexts; a flush or a shift of eight bits or
    more takes a few. The ports are those of `Core`; the probes are `A` and the low 16 bits of `C`.
    """

    def __init__(self, params: MqParams) -> None:
        if params.lanes != 1:
            raise InputError("MqCore has 1 lane: MqLanesCore is the core for 2")
        self.params = params
        self.writer = ByteWriter(termination=params.termination)  # first: it may refuse
        self.contexts = ContextMemory(params, indices=len(MQ_QE))
        self.interval = IntervalStage()
        self.steps = SkidBuffer(STEP_LAYOUT)
        self.splitter = Splitter()
        self.low = LowStage()
        self.cutter = ByteCutter()
        self.cuts = SkidBuffer(CUT_LAYOUT)
        super().__init__(payload=operation_layout(params), word_bytes=1, probes={"A": 16, "C": 16})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        names = ("contexts", "interval", "steps", "splitter", "low", "cutter", "cuts", "writer")
        self._chain(m, *names)
        m.d.comb += [
            self.contexts.updated.eq(self.interval.updated),
            self.interval.upcoming.eq(self.contexts.upcoming),
            self.interval.chained.eq(self.contexts.chained),
            self.writer.fault.eq(self.contexts.fault),
            self.error.eq(self.writer.error),
            self.probe_A.eq(self.interval.width),
            self.probe_A_valid.eq(self.interval.stepped),
            self.probe_C.eq(self.low.low),
            self.probe_C_valid.eq(self.low.stepped),
        ]
        return m
