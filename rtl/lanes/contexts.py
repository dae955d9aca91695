"""The contexts of all lanes: read, adapted and written back, one word a cycle.

Block RAM has one write port, so each lane writes a bank of its own, and a context's state is the
XOR of all banks. Of the lanes of a word that share a context, only the last writes. An `init`
writes every bank, so that nothing is left of what a bank, or a copy of it, held at power-up.

No lane waits for its neighbour. Each takes its context's state from before the word, and a table
gives the state after all the bins that the word has had for that context so far.
"""

from functools import reduce
from operator import xor
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import Out

from renorm.golden.coders.cabac import CabacOp, CabacParams
from renorm.golden.coders.lanes import GROUP_BINS
from renorm.golden.coders.tables import CABAC_NEXT_LPS, CABAC_NEXT_MPS
from renorm.rtl.lanes.layouts import bins_layout, input_layout
from renorm.rtl.lanes.pipeline import Stage, select, wire

STATE_BITS = 7
TERMINATE_INDEX = 63
# A word's age, in moves since it was taken.
READ, FETCHED, ADAPT, ADAPTED, WRITE = 1, 2, 3, 4, 5


def _adapted_states(most_bins: int) -> list[int]:
    """Entry 128 * pattern + state. A pattern is a 1, then up to `most_bins` bins, oldest first."""
    states = 2 * list(range(1 << STATE_BITS))
    for pattern in range(2, 2 << most_bins):
        for state in states[pattern // 2 << STATE_BITS :][: 1 << STATE_BITS]:
            index, mps = divmod(state, 2)
            if pattern % 2 == mps:
                states.append(2 * CABAC_NEXT_MPS[index] + mps)
            else:
                states.append(2 * CABAC_NEXT_LPS[index] + (mps ^ (index == 0)))
    return states


class ContextStage(Stage):
    """Turns each operation into its action on the range. Latency 6.

    Ports
    -----
    i : In(stream of `input_layout`)
    o : Out(stream of `bins_layout`)
    fault : Out(1)
        A word broke a rule, or used a context that was never initialised. Stays until reset.
    """

    def __init__(self, params: CabacParams) -> None:
        self.params = params
        self.lanes = range(params.lanes)
        # The first bank has one more bit, which tells of an `init`. Forwarding covers a read of
        # the address being written, so Yosys need not define that case.
        self.banks = [
            Memory(
                shape=STATE_BITS + (lane == 0),
                depth=1 << params.field_bits[1],  # a read past the end would be X in a simulator
                init=[],
                attrs={"no_rw_check": 1},
            )
            for lane in self.lanes
        ]
        super().__init__(input_layout(params), bins_layout(params.lanes), fault=Out(1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.i.ready.eq(self.o.ready)
        for lane, bank in enumerate(self.banks):
            m.submodules[f"bank{lane}"] = bank

        given = self.i.payload
        in_use = Cat(self.i.valid & (lane < given.lane_count) for lane in self.lanes)
        has_context = Cat(op.op.matches(CabacOp.BIN, CabacOp.INIT) for op in given.lanes)
        self.words = self.history(m, "word", given, WRITE)
        self.in_use = self.history(m, "in_use", in_use, WRITE, init=0)
        self.has_context = self.history(m, "has_context", in_use & has_context, WRITE, init=0)
        self.is_init = self.history(m, "is_init", given.lanes[0].op == CabacOp.INIT, WRITE)
        valid = self.history(m, "valid", self.i.valid, WRITE + 1, init=0)
        m.d.comb += self.o.valid.eq(valid[-1])

        self._relate_lanes(m)
        # The state after each lane: as its table gives it, and a cycle later.
        self.adapted = [Signal(STATE_BITS, name=f"adapted{lane}") for lane in self.lanes]
        self.after = [self.register(m, f"after{k}", self.adapted[k]) for k in self.lanes]
        faults = [valid[READ] & self._breaks_rules()]
        for lane in self.lanes:
            start, known = self._keep_lane(m, lane)
            self._act(m, lane, start)
            faults.append(self.has_context[WRITE][lane] & ~known)
        with m.If(Cat(faults).any()):
            m.d.sync += self.fault.eq(1)

        word = self.words[WRITE]
        used = ~(Const((1 << GROUP_BINS) - 1) >> word.group_count)
        group = self.register(m, "group", Cat(word.group_count, word.group & used))
        m.d.comb += self.o.payload.group.eq(group)
        return m

    def _relate_lanes(self, m: Module) -> None:
        """Find the lanes of a word that share a context, and the last of each such set."""
        ops = self.words[0].lanes
        self.same = [  # bit j of `same[k]`: the earlier lane j has the context of lane k
            self.history(
                m,
                f"same{k}",
                Cat(
                    (ops[j].ctx == ops[k].ctx) & self.has_context[0][j] & self.has_context[0][k]
                    for j in range(k)
                ),
                WRITE,
            )
            for k in self.lanes
        ]
        followed = Cat(
            Cat(self.same[k][READ][j] for k in self.lanes if k > j).any() for j in self.lanes
        )
        writes = self.history(m, "writes", self.has_context[READ] & ~followed, WRITE - READ, init=0)
        self.writes = dict(enumerate(writes, READ))

    def _hits(self, m: Module, lane: int, age: int, writer_age: int) -> Signal:
        """Which lane of the word at `writer_age` writes the context that `lane` has at `age`."""
        ctx, writers = self.words[age - 1].lanes[lane].ctx, self.words[writer_age - 1].lanes
        equal = Cat(writer.ctx == ctx for writer in writers)
        name = f"hits{lane}_{writer_age - age}_ahead"
        hits: Signal = self.register(m, name, equal & self.writes[writer_age - 1])
        return hits

    def _keep_lane(self, m: Module, lane: int) -> tuple[Value, Value]:
        """Read, adapt and write. Gives the state before the word, and whether it is initialised.

        The four words ahead are not yet in what was read. Each is overheard as it is written,
        except the nearest, whose states are needed straight from the tables.
        """
        ports = [bank.read_port() for bank in self.banks]
        for port in ports:
            m.d.comb += [port.addr.eq(self.words[READ].lanes[lane].ctx), port.en.eq(self.i.ready)]
        written = Signal(STATE_BITS, name=f"written{lane}")
        # `own` is this lane's bank. `has_state` and `has_own` tell that those are filled in.
        layout = data.StructLayout(
            {"state": STATE_BITS, "own": STATE_BITS, "has_state": 1, "has_own": 1}
        )

        def in_own_bank(writers: Value, age: int) -> Value:
            return writers[lane] | writers[0] & self.is_init[age]

        def overhear(name: str, hits: Value, before: Any, states: list[Any]) -> Any:
            heard = Signal(layout, name=f"{name}{lane}")
            own_hit = in_own_bank(hits, WRITE)
            m.d.comb += [
                heard.state.eq(
                    select([*zip(hits, states, strict=True), (~hits.any(), before.state)])
                ),
                heard.own.eq(Mux(own_hit, written, before.own)),
                heard.has_state.eq(before.has_state | hits.any()),
                heard.has_own.eq(before.has_own | own_hit),
            ]
            return heard

        heard = overhear(
            "heard_at_read", self._hits(m, lane, READ, WRITE), layout.const({}), self.after
        )
        heard = self.register(m, f"before_fetch{lane}", heard)
        heard = overhear("heard_at_fetch", self._hits(m, lane, FETCHED, WRITE), heard, self.after)
        stored = reduce(xor, (port.data[:STATE_BITS] for port in ports))
        merged = Cat(
            Mux(heard.has_state, heard.state, stored),
            Mux(heard.has_own, heard.own, ports[lane].data[:STATE_BITS]),
            heard.has_state | ports[0].data[STATE_BITS],
            Const(1),
        )
        heard = self.register(m, f"before_adapt{lane}", layout(merged))
        heard = overhear("heard_at_adapt", self._hits(m, lane, ADAPT, WRITE), heard, self.after)
        nearest = self._hits(m, lane, ADAPT, ADAPTED)
        start = Signal(STATE_BITS, name=f"start{lane}")
        m.d.comb += start.eq(
            select([*zip(nearest, self.adapted, strict=True), (~nearest.any(), heard.state)])
        )
        self._adapt(m, lane, start)

        starts = self.history(m, f"start{lane}", start, WRITE - ADAPT)
        own = self.register(m, f"own{lane}", heard.own)
        follows_own = self.register(m, f"follows_own{lane}", in_own_bank(nearest, ADAPTED))
        own = Mux(follows_own, written, own)
        other_banks = self.register(m, f"other_banks{lane}", starts[1] ^ own)
        known = heard.has_state | nearest.any() | self.is_init[ADAPT]
        known = self.history(m, f"known{lane}", known, WRITE - ADAPT)[-1]

        port, ops = self.banks[lane].write_port(), self.words[WRITE].lanes
        is_init, initial = self.is_init[WRITE], self.after[0] if lane == 0 else 0
        m.d.comb += [
            written.eq(Mux(is_init, initial, self.after[lane] ^ other_banks)),
            port.addr.eq(Mux(is_init, ops[0].ctx, ops[lane].ctx)),
            port.data.eq(Cat(written, 1)),
            port.en.eq(in_own_bank(self.writes[WRITE], WRITE) & known & ~self.fault),
        ]
        return starts[-1], known

    def _adapt(self, m: Module, lane: int, start: Value) -> None:
        ops = self.words[FETCHED].lanes
        pattern: Value = Const(1)
        for op, counts in zip(
            ops, [*self.same[lane][FETCHED], ~self.is_init[FETCHED]], strict=False
        ):
            pattern = Mux(counts, Cat(op.value, pattern), pattern)
        pattern = self.register(m, f"pattern{lane}", pattern)
        if lane == 0:
            start = Mux(self.is_init[ADAPT], self.words[ADAPT].state, start)
        rows = _adapted_states(lane + 1)
        state = self.look_up(m, f"adapt{lane}", STATE_BITS, rows, Cat(start, pattern))
        m.d.comb += self.adapted[lane].eq(state)

    def _act(self, m: Module, lane: int, state: Value) -> None:
        for earlier, same in enumerate(self.same[lane][WRITE]):
            state = Mux(same, self.after[earlier], state)
        state = wire(m, f"state{lane}", state)
        op = self.words[WRITE].lanes[lane]
        is_bin, is_terminate, is_bypass = (
            self.in_use[WRITE][lane] & (op.op == kind)
            for kind in (CabacOp.BIN, CabacOp.TERMINATE, CabacOp.BYPASS)
        )
        last = is_terminate & op.value
        action = Cat(
            Mux(is_bin, state[1:], TERMINATE_INDEX),  # any other state may be unset, and X
            is_bin & (op.value != state[0]) | last,
            ~(is_bin | is_terminate) | last,
        )
        result = self.register(m, f"lane{lane}", Cat(action, is_bypass, op.value))
        m.d.comb += self.o.payload.lanes[lane].eq(result)

    def _breaks_rules(self) -> Value:
        word, in_use = self.words[READ], self.in_use[READ]
        faults = [word.lane_count > self.params.lanes, word.group_count > GROUP_BINS]
        for lane, op in enumerate(word.lanes):
            is_init = op.op == CabacOp.INIT
            closes = is_init | (op.op == CabacOp.TERMINATE) & op.value
            followed = in_use[lane + 1 :].any() | word.group_count.any()
            faults += [
                in_use[lane] & (closes & followed | is_init & (lane > 0)),
                self.has_context[READ][lane] & (op.ctx >= self.params.contexts),
            ]
        return Cat(faults).any()
