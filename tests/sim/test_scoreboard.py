"""Each check of the scoreboard, on a fault planted for it."""

from dataclasses import replace

import numpy as np
import pytest

from renorm.golden import UvOp, UvParams, encode
from renorm.sim import verify
from renorm.sim.bench.choose import make_bench
from renorm.sim.bench.design import core_design
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.verification import Feed, record
from renorm.sim.verification.scoreboard import Kind, Scoreboard
from support.sabotage import Sabotaged, counted, flip_a_bit, words_out

PARAMS = UvParams()
# A mass of 1/256 moves exactly eight bits a symbol.
SEGMENT = [(UvOp.SYMBOL, 256, 256 * (37 * k % 251)) for k in range(20)] + [(UvOp.FLUSH, 0, 0)]
OPS = SEGMENT * 2


def failure_of(plant, **options):
    core = Sabotaged(PARAMS, plant)
    result = verify(PARAMS, OPS, core=core, sim="amaranth", patience=100, **options)
    assert not result.passed
    return result.failure


def test_the_wrapper_alone_passes():
    result = verify(PARAMS, OPS, core=Sabotaged(PARAMS, lambda *_: None), stall=0.5)
    assert result.passed
    assert (result.symbols, result.segments, result.bits, result.bytes) == (40, 2, 324, 42)


def test_a_wrong_byte_is_placed_at_the_symbol_that_settles_it():
    failure = failure_of(flip_a_bit)
    right = encode(PARAMS, OPS)[6]
    assert failure.kind is Kind.BYTE
    assert failure.message == f"byte 6: expected 0x{right:02X}, got 0x{right ^ 0x10:02X}"
    assert failure.symbol == 6


@pytest.mark.parametrize("register", ["A", "B"])
def test_a_wrong_register_names_its_symbol_and_cycle(register):
    def plant(m, outer, inner):
        probe = f"probe_{register}"
        with m.If(counted(m, getattr(inner, f"{probe}_valid")) == 25):
            m.d.comb += getattr(outer, probe).eq(getattr(inner, probe) ^ 1)

    failure = failure_of(plant)
    right = PARAMS.encoder().run(OPS, [register]).registers[register][25]
    rows, _ = record(PARAMS, OPS, 80).probe(register)
    assert failure.message == f"{register}: expected {right}, got {right ^ 1}"
    assert (failure.operation, failure.symbol, failure.cycle) == (25, 24, rows[25])


def no_last(m, outer, inner):
    m.d.comb += [outer.o.payload.last.eq(0), outer.o.payload.count.eq(inner.o.payload.count)]


def early_last(m, outer, inner):
    with m.If(words_out(m, inner) == 2):
        m.d.comb += outer.o.payload.last.eq(1)


def ignores_ready(m, outer, inner):
    m.d.comb += inner.o.ready.eq(1)


def changes_a_waiting_word(m, outer, inner):
    with m.If(~outer.o.ready):
        m.d.comb += outer.o.payload.data.eq(~inner.o.payload.data)


def stops_taking(m, outer, inner):
    with m.If(counted(m, inner.i.valid & inner.i.ready) == 9):
        m.d.comb += [outer.i.ready.eq(0), inner.i.valid.eq(0)]


def stops_giving(m, outer, inner):
    with m.If(words_out(m, inner) >= 20):
        m.d.comb += outer.o.valid.eq(0)


def babbles(m, outer, inner):
    with m.If(words_out(m, inner) == 22):
        m.d.comb += [outer.o.valid.eq(1), outer.o.payload.count.eq(2), outer.o.payload.last.eq(0)]


def raises_error(m, outer, inner):
    m.d.comb += outer.error.eq(words_out(m, inner) == 5)


def mute_probe(m, outer, inner):
    m.d.comb += outer.probe_B_valid.eq(0)


@pytest.mark.parametrize(
    ("plant", "stall", "kind", "words"),
    [
        (no_last, 0, Kind.HANDSHAKE, "byte count of 1"),
        (early_last, 0, Kind.END, "expected the end after byte 20, got it after byte 5"),
        (ignores_ready, 0.5, Kind.HANDSHAKE, "withdrawn before it was taken"),
        (changes_a_waiting_word, 0.5, Kind.HANDSHAKE, "changed before it was taken"),
        (stops_taking, 0, Kind.HANG, "stopped taking input"),
        (stops_giving, 0, Kind.HANG, "stopped after 39 of 42 bytes"),
        (babbles, 0, Kind.EXTRA, "byte 42: expected no more"),
        (raises_error, 0, Kind.ERROR, "error output"),
        (mute_probe, 0, Kind.REGISTER, "B was shown for 0 of 42 words"),
    ],
)
def test_faults(plant, stall, kind, words):
    failure = failure_of(plant, stall=stall)
    assert failure.kind is kind
    assert words in failure.message


def test_an_unmarked_end():
    def plant(m, outer, inner):
        m.d.comb += outer.o.payload.last.eq(0)

    whole_words = [*SEGMENT[1:]]  # 19 symbols and the flush fill 20 bytes
    result = verify(PARAMS, whole_words, core=Sabotaged(PARAMS, plant), patience=100)
    assert result.failure.kind is Kind.END
    assert "never marked" in result.failure.message


@pytest.mark.parametrize("plant", [changes_a_waiting_word, flip_a_bit, lambda *_: None])
def test_the_verdict_does_not_depend_on_how_cycles_are_cut(plant):
    cycles = record(PARAMS, OPS, 400, stall=0.5, core=Sabotaged(PARAMS, plant))[4:]

    def verdict(size):
        board = Scoreboard(cycles.interface)
        list(Feed(PARAMS, board).payloads(as_stimulus(OPS)))
        for start in range(0, len(cycles), size):
            if not board.done:
                board.observe(cycles[start : start + size])
        assert board.done
        return board.finding

    assert verdict(1) == verdict(7) == verdict(400)


def test_a_failure_is_placed_across_pieces_of_the_stimulus():
    ops = np.array(OPS, np.int32)
    pieces = Stimulus("pieces", lambda: np.array_split(ops, 30), len(ops))
    failure = verify(PARAMS, pieces, core=Sabotaged(PARAMS, flip_a_bit)).failure
    assert (failure.symbol, failure.where) == (6, "pieces, operation 6")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data[:9] + b"\0" + data[10:], "byte 9: expected 0x00"),
        (lambda data: data[:-1], "ends after 41 bytes"),
        (lambda data: data + b"\0", "goes on after the 42 bytes"),
    ],
)
def test_an_expected_file_that_differs(tmp_path, change, words):
    (tmp_path / "theirs").write_bytes(change(encode(PARAMS, OPS)))
    failure = verify(PARAMS, OPS, expect=tmp_path / "theirs").failure
    assert failure.kind is Kind.EXPECT
    assert words in failure.message


def with_verilog(extra):
    design = core_design(PARAMS)
    ((name, text),) = design.sources.items()
    return replace(design, sources={name: text.replace("endmodule", f"{extra}\nendmodule", 1)})


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize(
    ("extra", "kind", "words"),
    [
        ("initial #200 force o__valid = 1'bx;", Kind.UNKNOWN, "X or Z"),
        ('initial begin #200 $display("bye"); $finish; end', Kind.HANG, "ended by itself (bye"),
    ],
)
def test_faults_that_only_verilog_can_have(extra, kind, words):
    failure = verify(PARAMS, OPS, core=with_verilog(extra), sim="icarus").failure
    assert failure.kind is kind
    assert words in failure.message


@pytest.mark.needs("iverilog")
def test_a_loop_in_no_time_is_a_hang(monkeypatch):
    monkeypatch.setattr("renorm.sim.bench.compiled.SILENCE_SECONDS", 1)
    bench = make_bench(PARAMS, "icarus", core=with_verilog("initial #200 while (1) begin end"))
    assert "stood still" in verify(PARAMS, OPS, core=bench).failure.message
