"""What decoders are fed."""

import numpy as np
import pytest

from renorm.golden import Av1CdfParams, CabacParams, MqParams, TableParams, UvParams, VvcParams
from renorm.golden.coders.base import encode
from renorm.golden.coders.table import TableOp
from renorm.host.errors import InputError, MismatchError
from renorm.sim import corners
from renorm.sim.coders.cabac.decoding import CabacReplay
from renorm.sim.decoding.cases import case, endings
from renorm.sim.decoding.replay import Form
from renorm.sim.samples import load_sample
from renorm.sim.stimulus import Stimulus

EVERY = [
    CabacParams(contexts=8),
    MqParams(contexts=8),
    MqParams(contexts=8, termination="jbig2"),
    UvParams(),
    UvParams(termination="textbook"),
    UvParams(termination="shortest"),
    TableParams(symbol_bits=3, table_order=1),
    Av1CdfParams(contexts=8),
    VvcParams(contexts=8),
]


@pytest.mark.parametrize("params", EVERY, ids=lambda params: " ".join(params.flags()))
def test_every_ending_decodes_and_pieces_join_to_the_whole(params):
    ops = corners.random_ops(params, 900, segment=9)
    chopped = Stimulus("chopped", lambda: np.array_split(ops, 131), len(ops))
    assert case(params, ops).load().data == encode(params, ops)
    for ending in endings(params):
        whole, pieces = case(params, ops, ending).load(), [*case(params, chopped, ending).pieces()]
        assert len(pieces) > 20
        assert [s.data for p in pieces for s in p.segments()] == [s.data for s in whole.segments()]
        assert np.array_equal(np.concatenate([p.values for p in pieces]), whole.values)
        assert np.array_equal(
            np.concatenate([p.trace["offset"] for p in pieces]), whole.trace["offset"]
        )
        assert (np.diff(whole.read) >= 0).all() and (whole.read[whole.closes] <= whole.ends).all()


def test_the_endings_of_mq_all_differ():
    params = MqParams(contexts=8)
    ops = corners.random_ops(params, 900, segment=9)
    written = {name: case(params, ops, name).load(traced=False).data for name in endings(params)}
    assert written.pop("jpeg2000") == written["golden"]
    assert len(set(written.values())) == len(written)
    assert min(written, key=lambda name: len(written[name])) == "shortest"


def test_a_recorded_slice_is_read_to_its_stop_bit():
    params = CabacParams()
    stimulus, recorded = load_sample(params, "hevc_small")
    piece = case(params, stimulus).load()
    assert piece.data == recorded.read_bytes()
    assert np.array_equal(piece.read[piece.closes], piece.ends)
    for span, data in piece.segments():
        unread = 8 * len(data) - int(piece.trace["bits"][span][-1])
        assert data[-1] % (2 << unread) == 1 << unread
    assert not piece.requests[piece.asks, 2].any()


def test_an_ending_that_does_not_decode_is_never_fed(monkeypatch):
    wrong = Form("", lambda _, segment: bytes([segment.data[0] ^ 0x40]) + segment.data[1:])
    monkeypatch.setitem(CabacReplay.ENDINGS, "wrong", wrong)
    with pytest.raises(MismatchError, match="disagree at operation"):
        case(CabacParams(), [(3, 0, 0)] * 20, "wrong").load()


def test_bad_cases_name_their_cause():
    with pytest.raises(InputError, match="no ending 'jbig2': there are golden, zero-words"):
        case(CabacParams(), [], "jbig2")
    with pytest.raises(InputError, match="no pace 'slow': there are full, starved"):
        case(CabacParams(), [], pace="slow")
    with pytest.raises(InputError, match="input, operation 1: context 4 is not initialised"):
        case(CabacParams(), [(3, 0, 0), (0, 4, 1)], "raw").load()
    row, load, symbol = TableOp.ROW, TableOp.LOAD, TableOp.SYMBOL
    overlapping = [(load, 1, 100), (row, 0, 0), (load, 2, 200), (symbol, 1, 0)]
    with pytest.raises(
        InputError, match=r"operation 3: it was 1, and decodes otherwise: .* overlap"
    ):
        case(TableParams(), overlapping).load()


def test_operations_after_the_last_segment_have_no_bytes():
    piece = case(MqParams(), [(2, 0, 0), (1, 3, 5)]).load()
    assert len(piece.segments()) == 1 and piece.read.tolist() == [2, 2]
    assert not case(MqParams(), []).load().segments()
