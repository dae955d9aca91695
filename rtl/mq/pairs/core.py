"""The stages of the two-lane MQ core, joined."""

from amaranth import Module

from renorm.golden.coders.mq import MqParams
from renorm.host.errors import InputError
from renorm.rtl.core import Core
from renorm.rtl.lanes.layouts import input_layout
from renorm.rtl.mq.cutter import CUT_LAYOUT, ByteCutter
from renorm.rtl.mq.pairs.contexts import PairContexts
from renorm.rtl.mq.pairs.interval import STEPS_LAYOUT, PairIntervalStage
from renorm.rtl.mq.pairs.low import CarryDelay, PairLowStage
from renorm.rtl.mq.pairs.splitter import PairSplitter
from renorm.rtl.mq.writer import ByteWriter
from renorm.rtl.skid import SkidBuffer

STAGES = ("contexts", "interval", "steps", "splitter", "low", "delay", "cutter", "cuts", "writer")


class MqLanesCore(Core):
    """Codes two decisions a cycle, whatever their contexts, into the bytes of `MqCore`.

    The ports are those of `Core`, with `input_layout(params)` as the input's payload.
    docs/cores/mq-lanes.md has the rules for a word, and the cases that take more than a cycle.
    """

    def __init__(self, params: MqParams) -> None:
        if params.lanes != 2:
            raise InputError("MqLanesCore needs 2 lanes: MqCore is the core for 1")
        self.params = params
        self.writer = ByteWriter(termination=params.termination)  # first: it may refuse
        self.contexts = PairContexts(params)
        self.interval = PairIntervalStage()
        self.steps = SkidBuffer(STEPS_LAYOUT)
        self.splitter = PairSplitter()
        self.low = PairLowStage()
        self.delay = CarryDelay()
        self.cutter = ByteCutter()
        self.cuts = SkidBuffer(CUT_LAYOUT)
        super().__init__(payload=input_layout(params), word_bytes=1, probes={"A": 16, "C": 16})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._chain(m, *STAGES)
        m.d.comb += [
            self.contexts.updated.eq(self.interval.updated),
            self.writer.fault.eq(self.contexts.fault),
            self.error.eq(self.writer.error),
            self.probe_A.eq(self.interval.width),
            self.probe_A_valid.eq(self.interval.stepped),
            self.probe_C.eq(self.low.loop.low),
            self.probe_C_valid.eq(self.low.stepped),
        ]
        return m
