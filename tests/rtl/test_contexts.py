# amaranth: UnusedElaboratable=no
"""The context memory alone, against a plain array."""

import random
from itertools import product

import pytest
from amaranth import Module, Mux
from amaranth.lib import wiring

from renorm.golden import CabacOp, CabacParams
from renorm.rtl.contexts import ContextMemory
from support.stage_bench import stream_through

BIN, INIT, BYPASS = CabacOp.BIN, CabacOp.INIT, CabacOp.BYPASS


def scrambled(state, value):
    """An update that always changes the state, so that no stale one can pass for fresh."""
    return (5 * state + 2 * value + 1) & 127


class Scrambler(wiring.Component):
    def __init__(self, contexts):
        self.memory = ContextMemory(CabacParams(contexts=contexts), indices=64)
        super().__init__({port: self.memory.signature.members[port] for port in ("i", "o")})

    def elaborate(self, platform):
        m = Module()
        m.submodules.memory = memory = self.memory
        wiring.connect(m, wiring.flipped(self.i), memory.i)
        wiring.connect(m, memory.o, wiring.flipped(self.o))
        now = memory.o.payload
        m.d.comb += memory.updated.eq(
            Mux(now.op == INIT, now.state, scrambled(now.state, now.value))
        )
        return m


def items(rows):
    return [dict(zip(CabacParams.COLUMNS, row, strict=True)) for row in rows]


def check(rows, contexts, stall=0.0):
    result = stream_through(Scrambler(contexts), items(rows), stall=stall)
    states = {}
    for (op, ctx, value), output in zip(rows, result.outputs, strict=True):
        assert (output["op"], output["value"]) == (op, value & 1)
        if op == INIT:
            assert output["state"] == value
            states[ctx] = value
        elif op == BIN:
            assert output["state"] == states[ctx]
            states[ctx] = scrambled(states[ctx], value)
    return result


def test_every_pattern_of_six_neighbours():
    # One more than is forwarded. The bypass bin carries the context's number, and must not match.
    kinds = [(BIN, 0, 1), (INIT, 0, 0), (BIN, 1, 0), (BYPASS, 0, 0)]
    rng, rows = random.Random(0), [(INIT, 0, 0), (INIT, 1, 1)]
    for pattern in product(kinds, repeat=5):
        for op, ctx, value in (*pattern, kinds[0]):
            rows.append((op, ctx, rng.randrange(128) if op == INIT else value))
    result = check(rows, 2)
    assert result.input_cycles == list(range(len(rows)))
    assert result.output_cycles == list(range(3, len(rows) + 3))


@pytest.mark.parametrize(("contexts", "stall"), [(1, 0.3), (3, 0.5), (19, 0.2), (65536, 0.2)])
def test_random_operations_with_stalls(contexts, stall):
    rng = random.Random(contexts)
    used = [0, contexts - 1, contexts // 2, rng.randrange(contexts)]
    rows = [(INIT, ctx, rng.randrange(128)) for ctx in used]
    for op in rng.choices([BIN, INIT, BYPASS], [8, 1, 1], k=400):
        rows.append((op, rng.choice(used), rng.randrange(128 if op == INIT else 2)))
    check(rows, contexts, stall)


def state_after_reset(before):
    reading = items([(BIN, 2, 0)])
    result = stream_through(Scrambler(3), reading, before_reset=items(before), reset_at=20)
    return result.outputs[0]["state"]


def test_states_outlive_a_reset():
    assert state_after_reset([(INIT, 2, 9), (BIN, 2, 1)]) == scrambled(9, 1)


def test_nothing_is_written_from_an_illegal_operation_on():
    assert state_after_reset([(INIT, 2, 9), (BIN, 2, 3), (INIT, 2, 50)]) == 9
