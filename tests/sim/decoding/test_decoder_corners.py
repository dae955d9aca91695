"""Reaching a corner is not enough: a decoder's fault there must change a value.

Each fault is one edit to the source of a golden decoder.
"""

import inspect
from functools import cache
from itertools import product
from types import ModuleType

import pytest

from renorm.golden import Av1CdfParams, CabacParams, MqParams, TableParams, UvParams, VvcParams
from renorm.golden.coders import cabac, mq, tables, uv
from renorm.host.errors import InputError
from renorm.sim.corners import suite
from renorm.sim.corners.steering import Loading, fit, plans
from renorm.sim.coverage import Scorer, measure_corners
from renorm.sim.decoding.cases import case
from renorm.sim.samples import samples
from support.pages import assert_page_has
from support.spoiled import replaced

CABAC, MQ, UV = CabacParams(decoder=True), MqParams(decoder=True), UvParams(decoder=True)
SOURCES = {CABAC: cabac, MQ: mq, UV: uv}
JPEG2000 = Loading((8, *[0] * 16, 6, 92), each_segment=True)

SPLIT, MARKER = "if self.offset < self.width:", "following > 0x8F"
UPPER = "upper = self.offset >> 16 >= qe"
FAULTS = [
    (CABAC, "> for >= in a context-coded bin", "boundaries", SPLIT,
     "if self.offset < self.width + (upper > 2):"),
    (CABAC, "the same, only where rLPS is 6", "boundaries", SPLIT,
     "if self.offset < self.width + (upper == 6):"),
    (CABAC, "> for >= in a bypass bin", "edges", "self.offset >= self.width)",
     "self.offset > self.width)"),
    (CABAC, "> for >= in a terminate bin", "edges", SPLIT,
     "if self.offset < self.width + (upper == 2):"),
    (CABAC, "a terminate bin of 0 is taken for 1 just below the boundary", "edges", SPLIT,
     "if self.offset < self.width - (upper == 2):"),
    (CABAC, "a terminate bin of 0 loses its new bit at the start of a byte", "terminate-shifts",
     "        else:\n            self._renormalise()\n        return value",
     "        else:\n            at = self.input.position\n            self._renormalise()\n"
     "            self.offset &= ~(at % 8 == 0 and at < self.input.position)\n"
     "        return value"),
    (MQ, "> for >= against Qe", "boundaries", UPPER, "upper = self.offset >> 16 > qe"),
    (MQ, "the same, only where Qe is 1", "boundaries", UPPER, f"{UPPER} + (qe == 1)"),
    (MQ, "0xFF 0x8F is taken for a marker", "stuffing", MARKER, "following >= 0x8F"),
    (MQ, "0xFF 0x90 is taken for data", "ending-marker-90", MARKER, "following > 0x90"),
    (MQ, "the carry in a stuffed byte is lost", "stuffing", "+= following <<",
     "+= (following & 0x7F if stuffed else following) <<"),
    (MQ, "a marker gives ones for 16 bits only", "ending-shortest", "self.offset += 0xFF00",
     "self.fed = getattr(self, 'fed', 0) + 1; self.offset += 0xFF00 * (self.fed < 3)"),
    (MQ, "a shift of 15 loses its last bit", "fills", "            self._shift_offset(shift)\n",
     "            self._shift_offset(shift)\n            self.offset &= ~((shift == 15) << 16)\n"),
    (UV, "the target is one too low on a boundary", "boundaries",
     "return self.offset // self.width", "return max(self.offset - 1, 0) // self.width"),
    (UV, "the target is one too high just below a boundary", "boundaries",
     "return self.offset // self.width", "return (self.offset + 1) // self.width"),
]  # fmt: skip


def spoiled(module, old, new):
    source = inspect.getsource(module)
    assert source.count(old) == 1
    copy = ModuleType(module.__name__)
    exec(source.replace(old, new), vars(copy))
    return copy


def decodes(params, module, piece):
    """Whether the decoder in `module` gives every value of `piece`."""
    states = None
    try:
        for span, data in piece.segments():
            ops = piece.ops[span]
            if params is UV:
                decoder = module.UvDecoder(params, data)
                for _, p, c in ops[:-1].tolist():
                    decoder.consume(p, c)
                continue
            decoder = (module.CabacDecoder if params is CABAC else module.MqDecoder)(params, data)
            decoder.contexts.states = states = states or decoder.contexts.states
            rows = ops.tolist() if params is CABAC else ops[:-1].tolist()
            if any(decoder.step(*row) != row[2] for row in rows):
                return False
    except InputError:
        return False
    return True


@cache
def corner(params, name):
    found = suite(params, only=[name])[0]
    return case(params, found.ops, found.ending).load(traced=False)


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault[1])
def test_a_corner_catches_each_fault(fault):
    params, _, name, old, new = fault
    assert decodes(params, SOURCES[params], corner(params, name))
    assert not decodes(params, spoiled(SOURCES[params], old, new), corner(params, name))


@pytest.mark.slow
def test_the_page_says_which_faults_real_streams_miss():
    lines = ["| coder | fault | caught by the corner | by real streams |", "|---|---|---|---|"]
    for params, what, name, old, new in FAULTS:
        module = spoiled(SOURCES[params], old, new)
        real = (case(params, each.stimulus).load(False) for each in samples(params, large=True))
        missed = all(decodes(params, module, piece) for piece in real)
        lines.append(f"| {params.NAME} | {what} | {name} | {'**no**' if missed else 'yes'} |")
    assert_page_has("decoder faults", lines)


def in_order(piece, count):
    """A corner that goes through the state indices in order, as the piece of each."""
    if piece.params is CABAC:  # its spare contexts outlive a segment
        piece = case(CABAC, fit(CABAC, Loading(each_segment=True), piece.ops)).load(traced=False)
    segments = piece.segments()
    each = len(segments) // count
    for k in range(count):
        ops = piece.ops[segments[k * each].ops.start : segments[(k + 1) * each - 1].ops.stop]
        yield k, case(piece.params, ops).load(traced=False)


def test_every_bit_of_the_cabac_range_table_shows(monkeypatch):
    table = tables.CABAC_LPS_RANGE
    for index, piece in list(in_order(corner(CABAC, "boundaries"), 63)):
        for column, bit in product(range(4), range(8)):
            if wrong := table[index][column] ^ 1 << bit:
                entries = replaced(table[index], column, wrong)
                monkeypatch.setattr(cabac, "CABAC_LPS_RANGE", replaced(table, index, entries))
                assert not decodes(CABAC, cabac, piece), (index, column, bit)


@pytest.mark.parametrize(
    ("params", "name", "count"),
    [(CABAC, "CABAC_NEXT_MPS", 63), (CABAC, "CABAC_NEXT_LPS", 63), (MQ, "MQ_NEXT_MPS", 47),
     (MQ, "MQ_NEXT_LPS", 47)],
)  # fmt: skip
def test_every_wrong_transition_shows(monkeypatch, params, name, count):
    table, module = getattr(tables, name), SOURCES[params]
    for index, piece in list(in_order(corner(params, "transitions"), count)):
        for wrong in {table[index] - 1, table[index] + 1} & {*range(count)}:
            monkeypatch.setattr(module, name, replaced(table, index, wrong))
            assert not decodes(params, module, piece), (index, wrong)


def test_every_bit_of_qe_shows(monkeypatch):
    for index, piece in list(in_order(corner(MQ, "qe-table"), 47)):
        for bit in range(14):
            if wrong := tables.MQ_QE[index] ^ 1 << bit:
                monkeypatch.setattr(mq, "MQ_QE", replaced(tables.MQ_QE, index, wrong))
                assert not decodes(MQ, mq, piece), (index, bit)


def test_fixed_contexts_reach_the_boundaries():
    params = MqParams(contexts=19, decoder=True)
    (plan,), scorer = plans(params, JPEG2000, only=["boundaries"]), Scorer(params)
    for part in plan.parts:
        scorer.read(part)
    assert not scorer.coverage().missing.keys() & plan.aims.keys()
    assert len(plan.aims["boundaries"]) == 94


@pytest.mark.parametrize("params", [CABAC, MQ, UV, TableParams(decoder=True)], ids=lambda p: p.NAME)
def test_the_default_suite_reaches_every_point(params):
    assert measure_corners(params, suite(params)).missing == {}


@pytest.mark.slow
@pytest.mark.parametrize(
    "params",
    [
        CabacParams(contexts=1, decoder=True),
        VvcParams(contexts=16, decoder=True),
        Av1CdfParams(contexts=16, decoder=True),
        MqParams(contexts=32, termination="jbig2", decoder=True),
        UvParams(U=2, V=2, termination="textbook", decoder=True),
        UvParams(U=24, V=24, termination="shortest", decoder=True),
        TableParams(U=4, V=2, symbol_bits=1, decoder=True),
        TableParams(symbol_bits=3, table_order=1, decoder=True),
        TableParams(symbol_bits=12, decoder=True),
    ],
    ids=lambda params: " ".join(params.flags()),
)
def test_other_parameters_decode_and_reach_every_point(params):
    assert measure_corners(params, suite(params, seed=1)).missing == {}
