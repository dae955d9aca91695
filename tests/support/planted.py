"""Faults for the proofs to find. Each is one edit to the source of a real component."""

import importlib
import inspect
from dataclasses import dataclass, field
from types import CodeType


@dataclass(frozen=True)
class Fault:
    """`only` limits it to the proofs whose parameters have one of the values given.

    A `deep` one breaks the induction, but a trace from power-up takes the solver too long.
    """

    claim: str
    name: str
    module: str
    old: str
    new: str
    only: dict = field(default_factory=dict)
    deep: bool = False

    def suits(self, proof):
        values = self.only.items()
        return proof.name == self.claim and all(proof.parameters.get(k) in v for k, v in values)

    def plant(self, monkeypatch):
        """Give every function of the module its code from the edited source."""
        module = importlib.import_module(f"renorm.rtl.{self.module}")
        source = inspect.getsource(module)
        assert source.count(self.old) == 1, f"{self.module} no longer has `{self.old}` once"
        edited = compile(source.replace(self.old, self.new), module.__file__, "exec")
        codes = {code.co_qualname: code for code in _codes(edited)}
        owners = [module, *(each for each in vars(module).values() if inspect.isclass(each))]
        for function in (each for owner in owners for each in vars(owner).values()):
            if inspect.isfunction(function) and function.__module__ == module.__name__:
                inner = inspect.unwrap(function)  # a decorator's wrapper keeps its own code
                monkeypatch.setattr(inner, "__code__", codes[function.__qualname__])


def _codes(code):
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


# fmt: off
INIT_LEAVES_A_BANK = Fault("lanes-contexts", "init leaves the other banks", "lanes.contexts",
                           " | writers[0] & self.is_init[age]", "")
CARRY_COMES_EARLY = Fault("pair-low", "carry is never delayed", "mq.pairs.low",
                          "self.recent.all()", "0")
FAULTS = [
    Fault("streams", "two-lane RAM reads in a stall", "mq.pairs.contexts",
          "port.en.eq(self.i.ready)", "port.en.eq(1)", {"coder": ["mq"], "lanes": [2]}),
    Fault("streams", "error falls", "output.resolver",
          "self.halted | self.fault", "self.fault", {"coder": ["uv", "uv-table"]}),
    Fault("streams", "fault is not wired", "output.stage",
          "self.resolver.fault.eq(self.fault)", "self.resolver.fault.eq(0)",
          {"coder": ["cabac", "vvc"]}),
    Fault("streams", "error is not wired", "mq.core",
          "self.error.eq(self.writer.error)", "self.error.eq(0)", {"coder": ["mq"], "lanes": [1]}),
    Fault("streams", "B steps in a stall", "uv.low",
          "with m.If(self.i.valid & self.o.ready):", "with m.If(self.i.valid):", {"coder": ["uv"]}),
    Fault("streams", "RAM reads in a stall", "contexts",
          "read.en.eq(self.o.ready)", "read.en.eq(1)", {"coder": ["mq"], "lanes": [1]}),
    Fault("streams", "range steps in a stall", "av1.interval",
          "m.If(self.i.valid & self.o.ready)", "m.If(self.i.valid)", {"coder": ["av1", "av1-cdf"]}),
    Fault("skid", "spare is lost", "skid",
          "Mux(ready, self.i.payload, self.spare)", "self.i.payload"),
    Fault("packer", "last word drops its carry", "output.packer",
          "eq(total[self.word_bits])", "eq(total[self.word_bits] & ~self.closing)"),
    Fault("resolver", "run ignores its carry", "output.resolver",
          "self.run_bit.eq(~word.carry)", "self.run_bit.eq(1)"),
    Fault("resolver", "word with a carry joins the run", "output.resolver",
          "& ~word.carry & ~word.last", "& ~word.last"),
    Fault("overflow", "counter wraps silently", "output.resolver", " | grown & no_run", ""),
    Fault("uv-fault", "c + p = 2^V is refused", "uv.normaliser", " & upper_end[:V].any()", ""),
    Fault("uv-step", "flush drops its carry", "uv.low",
          "out.carry.eq(total[-1])", "out.carry.eq(total[-1] & ~step.flush)",
          {"termination": ["prefix-free", "shortest"]}),
    Fault("uv-step", "A is not normalised", "uv.interval", "product[V - 1 : -1]", "product[V:]"),
    Fault("uv-multiply", "A * c lacks a partial product", "uv.interval",
          "factors.width * factors.c", "factors.width * (factors.c & ~1)"),
    Fault("table", "c includes p", "table.stage", "start.eq(loaded)", "start.eq(loaded + given.p)"),
    Fault("contexts", "read during a write is trusted", "contexts",
          "reading.same[1:].any()", "reading.same[1:3].any()"),
    Fault("cabac-step", "no stop bit", "cabac.low", "total[1:-1] | step.last", "total[1:-1]"),
    Fault("cabac-step", "MPS never swaps", "cabac.model", "mps ^ (index == 0)", "mps"),
    Fault("vvc-contexts", "shifts are not checked", "vvc.contexts",
          " | is_init & ~legal_shifts", ""),
    Fault("vvc-step", "a rise is one too large", "vvc.model", "~Cat(rises, step)", "~Cat(0, step)"),
    Fault("vvc-step", "level is not complemented", "vvc.model", " ^ top[5].replicate(5)", ""),
    Fault("av1-bounds", "fl = fh is refused", "av1.bounds", "fl < given.fh", "fl <= given.fh"),
    Fault("av1-tables", "frozen symbol adapts", "av1.tables",
          "writes=is_init | (op == Av1CdfOp.SYMBOL)", "writes=uses"),
    Fault("av1-tables", "symbol past the alphabet", "av1.tables",
          "resolved.value > resolved.state.last", "resolved.value > resolved.state.last + 1"),
    Fault("av1-adapt", "a rise rounds down", "av1.tables", "falls | (entry[:bits] == 0)", "falls"),
    Fault("av1-multiples", "edges are rounded together", "av1.multiples",
          "given.upper[1:] - given.lower[1:]", "(given.upper - given.lower)[1:]"),
    Fault("av1-range", "tiny range ignores a bit of r", "av1.interval", " | r[0]", ""),
    Fault("av1-low", "first bit is kept", "av1.low", "step.shift - drops", "step.shift"),
    Fault("lanes-contexts", "own bank is stale", "lanes.contexts",
          "Mux(own_hit, written, before.own)", "before.own"),
    INIT_LEAVES_A_BANK,
    Fault("lanes-states", "one table entry is wrong", "lanes.contexts",
          "(mps ^ (index == 0))", "(mps ^ (index == 0) ^ (pattern == 7 and state == 60))"),
    Fault("lanes-ranges", "second LPS keeps the low bits", "lanes.ranges",
          " | self._lps(age)[k + 1 : k + 2].any()", ""),
    Fault("lanes-ranges", "slow word does not wait", "lanes.ranges",
          "leads[first:]", "leads[first + 1 :]", {"lanes": [3, 4, 5]}),
    Fault("lanes-ranges", "quarter is lost after one word", "lanes.ranges",
          "Mux(had_lps[0], following[6:], self.quarter)", "following[6:]",
          {"lanes": [5]}, deep=True),
    Fault("lanes-sums", "MPS never shifts", "lanes.sums",
          "lane.bypass | ~mps_range[8]", "lane.bypass"),
    Fault("lanes-low", "long word carries twice", "lanes.low", "carry.eq(0)", "carry.eq(carry)"),
    Fault("lanes-low", "third item is lost", "lanes.low",
          "count > 2 * ITEM_BITS", "0", {"lanes": [5]}),
    Fault("mq-interval", "A shifts once at most", "mq.interval",
          "Mux(rest[14], rest << 1, rest << 2)", "rest << 1"),
    Fault("mq-low", "carry into 0xFE does not stuff", "mq.cutter",
          "held_is_ff | nearly_ff & overflow", "held_is_ff"),
    Fault("pair-contexts", "both lanes write one context", "mq.pairs.contexts",
          "bins[0] & ~shared | init", "bins[0] | init"),
    Fault("pair-interval", "second lane misses an adaptation", "mq.pairs.interval",
          "shared & one.adapts", "shared & first.lps"),
    Fault("pair-splitter", "eight bits share a piece", "mq.pairs.splitter",
          "steps[1].shift <= PIECE_BITS", "steps[1].shift <= 8"),
    CARRY_COMES_EARLY,
    Fault("mq-writer", "last 0xFF is kept", "mq.writer", "(cut.byte != 0xFF)", "1"),
    Fault("cabac-ports", "bin is withdrawn when bytes are late", "decoder.cabac.bits",
          "full | self.enough & ~self.moves", "full", {"contexts": [1024]}),
    Fault("cabac-ports", "reads past the last word", "decoder.cabac.bits",
          "~self.sealed & (self.drops | ", "(self.drops | "),
    Fault("cabac-forks", "context out of range is let through", "decoder.cabac.contexts",
          "self.ctx >= self.params", "self.ctx > self.params", {"contexts": [460]}),
    Fault("cabac-forks", "plain request inherits the state after a 0", "decoder.cabac.contexts",
          "given.forked | first_chained", "given.forked"),
    Fault("cabac-decode", "MPS shifts by the wrong bit", "decoder.cabac.interval",
          "~mps_range[8]", "~mps_range[7]"),
    Fault("cabac-decode", "bypass bin is made up past the end", "decoder.cabac.core",
          "(starting | decodes & is_bypass)", "starting"),
    Fault("segments", "reads past the last word", "decoder.segments",
          "~self.used_up & self.o.ready", "self.o.ready"),
    Fault("mq-byte-in", "0xFF 0x90 is no marker", "decoder.mq.bits", "given[4:7]", "given[5:7]"),
    Fault("mq-decode", "the other alternative's state is chained", "decoder.mq.core",
          "(ctx == self.ctx)", "(given.ctx == self.ctx)"),
    Fault("mq-decode", "carry is lost", "decoder.mq.interval", "self.offset + 1", "self.offset"),
    Fault("table-window", "cut a bit early", "decoder.table.bits",
          "self.spare < self.shift", "self.spare <= self.shift"),
    Fault("table-entries", "row is never cleared", "decoder.table.store",
          "self.entries, clearing | linking", "self.entries, linking", {"table_order": [1]}),
    Fault("table-entries", "mass is not shifted", "decoder.table.store",
          "given.p << new.zeros", "given.p"),
    Fault("table-search", "upper end is inside", "decoder.table.core",
          "remainder < span", "remainder <= span", {"U": [5]}),
    Fault("table-search", "stale copy is trusted", "decoder.table.core", "~differs & ", ""),
]
# fmt: on
