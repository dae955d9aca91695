"""Reaching a corner is not enough: a fault there must change the bytes.

The faults are planted in the bit-serial references.
"""

from itertools import product

import pytest

from renorm.golden.coders import tables
from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.sim.corners import suite
from support import cabac_reference, mq_reference
from support.cabac_reference import CabacReference
from support.mq_reference import MqReference
from support.spoiled import replaced, with_stale_reads
from support.suites import segments

CODERS = [(CabacParams(), CabacReference), (MqParams(), MqReference)]


def corner(params, name):
    return suite(params, only=[name])[0].ops


def by_index(params, name, indices):
    """A corner that goes through the state indices in order, as the rows of each."""
    parts = segments(params, corner(params, name))
    each = len(parts) // indices
    return [[row for part in parts[k * each :][:each] for row in part] for k in range(indices)]


def test_every_bit_of_the_cabac_range_table_shows(monkeypatch):
    for index, rows in enumerate(by_index(CabacParams(), "range-table", 63)):
        monkeypatch.undo()
        right, entries = CabacReference(rows).data, tables.CABAC_LPS_RANGE[index]
        for column, bit in product(range(4), range(8)):
            if wrong := entries[column] ^ 1 << bit:
                table = replaced(tables.CABAC_LPS_RANGE, index, replaced(entries, column, wrong))
                monkeypatch.setattr(cabac_reference, "CABAC_LPS_RANGE", table)
                assert CabacReference(rows).data != right, (index, column, bit)


@pytest.mark.parametrize(
    ("params", "reference", "module", "name"),
    [
        (CabacParams(), CabacReference, cabac_reference, "CABAC_NEXT_MPS"),
        (CabacParams(), CabacReference, cabac_reference, "CABAC_NEXT_LPS"),
        (MqParams(), MqReference, mq_reference, "MQ_NEXT_MPS"),
        (MqParams(), MqReference, mq_reference, "MQ_NEXT_LPS"),
        (MqParams(contexts=1), MqReference, mq_reference, "MQ_NEXT_MPS"),
    ],
)
def test_every_wrong_transition_shows(monkeypatch, params, reference, module, name):
    table = getattr(tables, name)
    for index, rows in enumerate(by_index(params, "transitions", min(len(table), 63))):
        monkeypatch.undo()
        right, state = reference(rows).data, table[index]
        lookalikes = (0, 6, 14, 46, 7, 15)  # in MQ these share their Qe
        for wrong in {state - 1, state + 1, *(state ^ 1 << bit for bit in range(6)), *lookalikes}:
            if 0 <= wrong < len(table) and wrong != state:
                monkeypatch.setattr(module, name, replaced(table, index, wrong))
                assert reference(rows).data != right, (index, wrong)


def test_every_wrong_mq_switch_shows(monkeypatch):
    for index, rows in enumerate(by_index(MqParams(), "transitions", 47)):
        monkeypatch.undo()
        right = MqReference(rows).data
        monkeypatch.setattr(mq_reference, "MQ_SWITCH", set(tables.MQ_SWITCH) ^ {index})
        assert MqReference(rows).data != right, index


def test_every_bit_of_qe_shows_when_it_reaches_only_a():
    """As in a core with a second table, of normalised Qe, for the LPS."""

    class WrongWidth(MqReference):
        def renorme(self):
            if self.is_lps and self.a == tables.MQ_QE[index]:
                super().renorme()
                self.a ^= 1 << bit
            else:
                super().renorme()

        def codelps(self, ctx):
            self.is_lps = ctx == 0
            super().codelps(ctx)
            self.is_lps = False

        is_lps = False

    for index, rows in enumerate(by_index(MqParams(), "qe-table", 47)):
        for bit in range(15):
            assert WrongWidth(rows).data != MqReference(rows).data, (index, bit)


def test_the_mq_corners_reach_every_byte_out():
    names = ["transitions", "qe-table", "byte-outs", "flushes"]
    rows = [row for part in suite(MqParams(), only=names) for row in part.ops.tolist()]
    MqReference(rows).assert_reached_every_case()


@pytest.mark.parametrize(("params", "reference"), CODERS)
def test_every_lost_address_bit_shows(params, reference):
    ops = corner(params, "context-bits")
    for bit in range(10):
        aliased = ops & [-1, ~(1 << bit), -1]
        assert reference(aliased.tolist()).data != reference(ops.tolist()).data, bit


@pytest.mark.parametrize(("params", "reference"), CODERS)
def test_every_missed_forwarding_shows(params, reference):
    for distance in range(1, 9):
        rows = corner(params, f"hazard-{distance}").tolist()
        assert with_stale_reads(reference, rows, distance, None) == reference(rows).data
        for writer in (0, 1):  # a bin, an init
            assert with_stale_reads(reference, rows, distance, writer) != reference(rows).data
