"""The contexts of two lanes.

A RAM has one write port, so each lane writes a bank of its own, and a context's state is the XOR
of both. If the lanes share a context, only the second writes. An `init` writes both banks, so that
nothing is left of what a bank, or a copy of it, held at power-up.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.mq import MqOp, MqParams
from renorm.golden.coders.tables import MQ_QE
from renorm.rtl.contexts import STATE_BITS
from renorm.rtl.lanes.layouts import input_layout
from renorm.rtl.lanes.pipeline import Stage, wire

LANES = range(2)
# A word's age, in moves since it was taken.
READ, UPCOMING, CURRENT, WRITE = 1, 2, 3, 4

# `state` is right unless the word before has this context too: then it `follows` a lane of that.
LANE = data.StructLayout({"bin": 1, "flush": 1, "value": 1, "state": STATE_BITS, "follows": 2})
# With `shared`, both lanes are bins of one context.
PAIR_LAYOUT = data.StructLayout({"lanes": data.ArrayLayout(LANE, 2), "shared": 1})
STATES = data.ArrayLayout(STATE_BITS, 2)


class PairContexts(Stage):
    """Gives each lane its state, but for what the word before it does. Latency 2.

    Ports
    -----
    i : In(stream of `input_layout`)
    o : Out(stream of `PAIR_LAYOUT`)
        An `init` is a lane that is neither a bin nor a flush, and has its new state.
    updated : In(`STATES`)
        The state after each lane of the word that left `o` last.
    fault : Out(1)
        A word broke a rule, or used a context that was never initialised. Stays until reset.
    """

    def __init__(self, params: MqParams) -> None:
        self.params = params
        # The first bank has one more bit, which tells of an `init`. Forwarding covers a read of
        # the address being written, so Yosys need not define that case.
        self.banks = [
            Memory(
                shape=STATE_BITS + (lane == 0),
                depth=1 << params.field_bits[1],  # a read past the end would be X in a simulator
                init=[],
                attrs={"no_rw_check": 1},
            )
            for lane in LANES
        ]
        self.writing = [Signal(bank.shape, name=f"writing{k}") for k, bank in enumerate(self.banks)]
        super().__init__(input_layout(params), PAIR_LAYOUT, updated=In(STATES), fault=Out(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.i.ready.eq(self.o.ready)
        given, pair = self.i.payload, self.o.payload
        first, second = given.lanes

        def lanes_with(op: MqOp) -> Any:
            used = (self.i.valid & (lane < given.lane_count) for lane in LANES)
            found = Cat(use & (each.op == op) for use, each in zip(used, given.lanes, strict=True))
            return wire(m, f"is_{op.name.lower()}", found)

        bins, init = lanes_with(MqOp.BIN), lanes_with(MqOp.INIT)[0]
        shared = wire(m, "shared", bins.all() & (first.ctx == second.ctx))
        writes = Cat(bins[0] & ~shared | init, bins[1] | init)
        self.words = self.history(m, "word", given, UPCOMING)
        self.bins = self.history(m, "bins", bins, UPCOMING, init=0)
        self.is_init = self.history(m, "is_init", init, WRITE)
        self.writes = self.history(m, "writes", writes, WRITE, init=0)
        self.addresses = [
            self.history(m, f"address{bank}", ctx, WRITE)
            for bank, ctx in enumerate([first.ctx, Mux(init, first.ctx, second.ctx)])
        ]
        flushes = self.history(m, "flushes", lanes_with(MqOp.FLUSH), UPCOMING, init=0)[-1]
        valid = self.history(m, "valid", self.i.valid, UPCOMING, init=0)
        m.d.comb += [
            self.o.valid.eq(valid[-1]),
            pair.shared.eq(self.history(m, "shared", shared, UPCOMING, init=0)[-1]),
        ]

        written = [self.register(m, f"written{bank}", self.writing[bank]) for bank in LANES]
        faults = [valid[UPCOMING] & self._breaks_rules(self.words[UPCOMING])]
        for lane in LANES:
            m.submodules[f"bank{lane}"] = self.banks[lane]
            m.d.comb += pair.lanes[lane].flush.eq(flushes[lane])
            faults.append(self._keep_lane(m, lane, written))
        with m.If(self.i.ready & self.register(m, "is_wrong", Cat(faults).any(), init=0)):
            m.d.sync += self.fault.eq(1)
        return m

    def _keep_lane(self, m: Module, lane: int, written: list[Signal]) -> Value:
        """Read both banks, and write one. Gives whether the upcoming bin's context is unset.

        The four words ahead are not in what was read. Each is overheard as it is written.
        """
        ctx, out = self.i.payload.lanes[lane].ctx, self.o.payload.lanes[lane]
        contents, nearest = [], []
        for bank in LANES:
            port = self.banks[bank].read_port()
            m.d.comb += [port.addr.eq(ctx), port.en.eq(self.i.ready)]
            hits = {
                ahead: self.history(
                    m,
                    f"hits{lane}_{bank}_{ahead}_ahead",
                    self.writes[ahead][bank] & (self.addresses[bank][ahead] == ctx),
                    max(WRITE - ahead, READ),
                )
                for ahead in range(1, WRITE + 1)
            }
            heard = {READ - 1: Mux(hits[WRITE][READ], written[bank], port.data)}
            for age in range(READ, WRITE):
                name, before = f"heard{lane}_{bank}_{age}", heard[age - 1]
                before = before if age == READ else self.register(m, f"{name}_before", before)
                heard[age] = wire(m, name, Mux(hits[WRITE - age][age], self.writing[bank], before))
            contents.append(heard)
            nearest.append(hits[1][UPCOMING])

        word, is_bin = self.words[UPCOMING], self.bins[UPCOMING][lane]
        state = (contents[0][UPCOMING] ^ contents[1][UPCOMING])[:STATE_BITS]
        m.d.comb += [
            out.bin.eq(is_bin),
            out.value.eq(word.lanes[lane].value),
            out.state.eq(Mux(self.is_init[UPCOMING], word.state, state) if lane == 0 else state),
            out.follows.eq(Mux(is_bin, Cat(nearest[0], nearest[1] & ~self.is_init[CURRENT]), 0)),
        ]

        after, other = self.updated[lane], contents[1 - lane][CURRENT][:STATE_BITS]
        after = self.register(m, f"after{lane}", after)
        other = self.register(m, f"other{lane}", other)
        initial = after if lane == 0 else 0
        port = self.banks[lane].write_port()
        m.d.comb += [
            self.writing[lane].eq(Cat(Mux(self.is_init[WRITE], initial, after ^ other), 1)),
            port.addr.eq(self.addresses[lane][WRITE]),
            port.data.eq(self.writing[lane]),
            port.en.eq(self.writes[WRITE][lane] & ~self.fault),
        ]
        return is_bin & ~(contents[0][UPCOMING][STATE_BITS] | Cat(nearest).any())

    def _breaks_rules(self, word: Any) -> Value:
        faults = [word.lane_count > len(LANES)]
        for lane, op in enumerate(word.lanes):
            is_bin, is_init = op.op == MqOp.BIN, op.op == MqOp.INIT
            broken = Cat(
                ~op.op.matches(*MqOp),
                ~is_bin & (word.lane_count > lane + 1),
                is_init & ((lane > 0) | (word.state >= 2 * len(MQ_QE))),
                (is_bin | is_init) & (op.ctx >= self.params.contexts),
            )
            faults.append((lane < word.lane_count) & broken.any())
        return Cat(faults).any()
