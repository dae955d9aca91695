"""Against the bins that were recorded in x264, OpenJPEG and libde265, and on others' files."""

import numpy as np
import pytest

from renorm.golden import CabacOp
from renorm.host.errors import InputError
from renorm.sim import extract
from support.media import EXAMPLES, PARAMS, SMALL, load, round_trip, segments
from support.recordings import recording


def as_recorded(params, ops):
    """A segment's bins, and the states of the contexts that they use, in any order."""
    is_init = ops[:, 0] == CabacOp.INIT
    used = np.isin(ops[:, 1], ops[ops[:, 0] == CabacOp.BIN, 1])
    return ops[~is_init].tobytes(), sorted(ops[is_init & used].tolist())


def assert_equals_its_trace(path, tmp_path, traces=None):
    found, own = round_trip(path, tmp_path)
    params = PARAMS[found.coder]
    recorded, data = recording(params, path.stem, traces)
    ours, theirs = (
        [as_recorded(params, part) for part in segments(params, ops)]
        for ops in (load(path), recorded)
    )
    if found.coder == "mq":  # the encoder goes through the code-blocks in another order
        ours, theirs, own, data = map(sorted, (ours, theirs, own, data))
    assert ours == theirs
    assert own == data


@pytest.mark.parametrize("path", SMALL, ids=lambda path: path.name)
def test_bundled_files_equal_their_traces(path, tmp_path, either_engine):
    assert_equals_its_trace(path, tmp_path)


def test_a_larger_picture_equals_its_trace(tmp_path):
    assert_equals_its_trace(EXAMPLES / "j2k_lossless.j2k", tmp_path)


def test_further_files_equal_their_traces(media_dir, traces_dir, tmp_path):
    paths = [p for p in media_dir.iterdir() if (traces_dir / f"{p.stem}.csv.gz").exists()]
    assert paths
    for path in paths:
        assert_equals_its_trace(path, tmp_path, traces_dir)


def test_further_files_give_their_bytes_back(media_dir, tmp_path, caplog):
    paths = [p for p in media_dir.iterdir() if p.suffix not in (".md", ".txt", ".json")]
    assert paths
    for path in paths:
        if "cavlc" in path.name:
            with pytest.raises(InputError, match="CAVLC"):
                extract(path)
        else:
            round_trip(path, tmp_path)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
