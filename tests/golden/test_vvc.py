from itertools import product

import numpy as np
import pytest

from renorm.golden import InputError, VvcDecoder, VvcOp, VvcParams, encode, vvc_state
from renorm.sim import read_stimulus
from renorm.sim.corners import Ending, joined, suite
from support.bulk import compiled, counting
from support.recordings import recording
from support.vvc_reference import long_run, reference_bytes, unrecorded_ops

PARAMS = VvcParams()


def assert_round_trip(ops, data):
    assert encode(PARAMS, ops) == data
    hidden = np.array(ops)
    hidden[:, 2] = 0
    assert np.array_equal(VvcDecoder(PARAMS, data).run(hidden), ops)


def test_the_plain_models_and_the_reference_give_a_recording():
    ops, data = recording(PARAMS, "vvc_small")
    with compiled(False):
        assert_round_trip(ops, data)
    assert reference_bytes(ops) == data


def test_the_kernels_alone_give_a_recording():
    pytest.importorskip("numba")
    with compiled(True), counting(VvcDecoder, "step") as step:
        assert_round_trip(*recording(PARAMS, "vvc_intra"))
    assert not step.called


def test_further_recordings(engines_dir):
    names = [path.stem for path in engines_dir.glob("vvc_*.bin")]
    assert names
    for name in names:
        assert_round_trip(*recording(PARAMS, name, engines_dir))


@pytest.mark.parametrize("kernels", [False, True])
def test_what_no_recording_has(kernels):
    with compiled(kernels):
        assert_round_trip(unrecorded_ops(), reference_bytes(unrecorded_ops()))


@pytest.mark.slow
@pytest.mark.parametrize("ending", Ending)
def test_a_run_of_70000_bits(ending):
    ops, data = long_run(ending)
    for kernels in (False, True):
        with compiled(kernels):
            assert_round_trip(ops, data)


@pytest.mark.slow
def test_the_corner_suite():
    ops = joined(suite(PARAMS, max_run=300, reserved=True))
    with compiled(True):
        assert_round_trip(ops, reference_bytes(ops.tolist()))
    assert len({tuple(pair) for pair in ops[ops[:, 0] == VvcOp.INIT, 5:].tolist()}) == 16


def test_initial_states_by_hand():
    assert vvc_state(35, 8, 30) == (440, 7040, 4, 7)  # no slope: 3 * 18 + 1 at every QP
    assert vvc_state(19, 13, 27) == (352, 5632, 5, 9)  # -2 * 11 / 2 + 55
    assert vvc_state(28, 2, 17) == (576, 9216, 2, 7)  # a half rounds down: -1 + 73
    assert vvc_state(0, 0, 63)[:2] == (8, 128)
    assert vvc_state(63, 0, 63)[:2] == (1016, 16256)
    assert vvc_state(27, 0, -12) == vvc_state(27, 0, 0)
    assert vvc_state(27, 0, 70) == vvc_state(27, 0, 63)
    assert vvc_state(np.int8(19), np.int8(13), np.int8(27)) == vvc_state(19, 13, 27)


def test_one_table_at_one_qp_gives_the_first_slice_of_a_recording():
    ops, _ = recording(PARAMS, "vvc_intra")
    recorded = {tuple(state) for state in ops[ops[:, 0] == VvcOp.INIT, 3:].tolist()}

    def explained(qp):
        return recorded <= {vvc_state(*entry, qp) for entry in product(range(64), range(16))}

    assert [qp for qp in range(64) if explained(qp)] == [24]  # the encoder's setting


@pytest.mark.parametrize(("entry", "cause"), [((64, 0), "initValue"), ((0, 16), "shiftIdx")])
def test_a_bad_table_entry(entry, cause):
    with pytest.raises(InputError, match=cause):
        vvc_state(*entry, 30)


@pytest.mark.parametrize("kernels", [False, True])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("init,0,,1024,0,2,5", "p0 must be .* 0 to 1023, not 1024"),
        ("init,0,,-1,0,2,5", "p0 must be .* not -1"),
        ("init,0,,0,16384,2,5", "p1 must be .* 0 to 16383, not 16384"),
        ("init,0,,0,0,1,5", "shift0 must be .* 2 to 5, not 1"),
        ("init,0,,0,0,6,9", "shift0 must be .* 2 to 5, not 6"),
        ("init,0,,0,0,3,5", "with a shift0 of 3, shift1 must be .* 6 to 9, not 5"),
        ("init,0,,0,0,3,10", "with a shift0 of 3, shift1 must be .* 6 to 9, not 10"),
        ("init,512,,0,0,2,5", "context 512 is out of range"),
        ("init,0,,0,0,2,", "`init` needs a number in the column `shift1`"),
        ("bin,1,0,,,,", "context 1 is not initialised"),
        ("bin,0,2,,,,", "a bin must be 0 or 1"),
    ],
)
def test_bad_input_names_its_line_and_cause(line, cause, kernels, tmp_path):
    path = tmp_path / "bad.csv"
    path.write_text(f"{','.join(PARAMS.COLUMNS)}\ninit,0,,8,128,2,5\n{line}\nterminate,,1,,,,\n")
    with compiled(kernels), pytest.raises(InputError, match=f"line 3: {cause}"):
        list(read_stimulus(PARAMS, path).encoded(PARAMS))
