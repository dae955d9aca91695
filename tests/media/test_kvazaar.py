"""Tools that x265 lacks. Kvazaar 2.3.2 made these files from `scene`, with the flags below.

All are three frames of 6 x 4 coding tree units at `--qp 46`, except the lossless one: two of 1.
"""

from pathlib import Path

import pytest

from renorm.sim import extract
from support.media import elements, is_slice, nal_units, round_trip

FOLDER = Path(__file__).parent / "kvazaar"


@pytest.mark.parametrize(
    ("name", "units", "slices", "segments"),
    [
        ("tiles", 72, 3, 18),  # --tiles-width-split 64,256 --tiles-height-split 128 --no-wpp
        ("tile_slices", 72, 12, 12),  # --tiles 2x2 --slices tiles --no-wpp
        ("tiled_wavefronts", 72, 3, 24),  # --tiles 2x2 --wpp
        ("dependent", 72, 12, 12),  # --wpp --slices wpp
        ("rdpcm", 2, 2, 2),  # --lossless --implicit-rdpcm
    ],
)
def test_a_stream_gives_its_bytes_back(name, units, slices, segments, tmp_path):
    found, _ = round_trip(FOLDER / f"{name}.265", tmp_path)
    ends = elements(tmp_path)["end_of_slice_segment_flag"]
    assert (len(ends), ends.count("terminate,,1"), found.segments) == (units, slices, segments)


def test_a_lost_segment_takes_those_that_depend_on_it(tmp_path, caplog):
    units = nal_units(FOLDER / "dependent.265")
    del units[[k for k, unit in enumerate(units) if is_slice(unit, ".265")][1]]
    (tmp_path / "in").write_bytes(b"".join(units))
    found = extract(tmp_path / "in")
    assert (found.segments, found.left_out) == (9, 2)
    assert "the segment that it depends on is missing" in caplog.text
