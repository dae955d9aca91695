"""Streams of x264 and x265. One wrong context would keep a slice from ending on its stop bit."""

import re

import numpy as np
import pytest

from renorm.golden import CabacOp, CabacParams, encode
from renorm.sim import extract
from support.media import (
    EXAMPLES,
    FRAMES,
    elements,
    is_slice,
    load,
    make_video,
    nal_units,
    round_trip,
    segments,
)

# The chroma format, the flags, and elements that must then occur.
X264 = [
    ("420", "--profile main --bframes 0 --qp 30", "mb_skip_flag mvd_l0 ref_idx_l0"),
    ("420", "--preset slower --partitions all --crf 20", "sub_mb_type mvd_l1 mb_qp_delta"),
    ("420", "--preset slower --b-adapt 0 --direct temporal --weightp 2 --cqm jvt", "ref_idx_l1"),
    ("420", "--slice-max-mbs 7 --keyint 3 --aud --no-deblock", "prev_intra8x8_pred_mode_flag"),
    ("420", "--tff --preset slower --partitions all --qp 12", "mb_field_decoding_flag"),
    ("420", "--bff --slices 3 --qp 40 --b-adapt 0", "mb_field_decoding_flag mvd_l1"),
    ("420", "--intra-refresh --constrained-intra --keyint 4 --qp 45", "intra_chroma_pred_mode"),
    ("420", "--nal-hrd cbr --bitrate 9000 --vbv-bufsize 500 --vbv-maxrate 9000", "mb_type"),
    ("400", "--crf 25", "transform_size_8x8_flag"),
    ("422", "--output-depth 10 --tff --crf 15", "mb_field_decoding_flag"),
    ("444", "--crf 22 --partitions all", "rem_intra8x8_pred_mode"),
    ("444", "--output-depth 10 --tff --crf 22", "rem_intra4x4_pred_mode"),
    ("444", "--qp 0", "coeff_abs_level_minus1"),
]
X265 = [
    ("420", "--no-wpp --qp 30", "sao_type_idx_luma merge_idx inter_pred_idc"),
    ("420", "--ctu 16 --slices 3 --crf 25", "end_of_subset_one_bit cu_qp_delta_abs"),
    ("420", "--ctu 32 --qg-size 8 --rect --amp --ref 4 --crf 18", "part_mode ref_idx_l0"),
    ("420", "--tu-intra-depth 4 --tu-inter-depth 4 --max-tu-size 16", "split_transform_flag"),
    ("420", "--tskip --no-signhide --scaling-list default --qp 12", "transform_skip_flag"),
    ("420", "--min-cu-size 16 --max-merge 1 --no-sao --no-temporal-mvp --weightb", "merge_flag"),
    ("420", "--keyint 3 --repeat-headers --aud --temporal-layers --no-deblock", "mpm_idx"),
    ("420", "--output-depth 10 --cu-lossless --rd 5 --qp 4", "cu_transquant_bypass_flag"),
    ("400", "--crf 25", "cbf_luma"),
    ("422", "--output-depth 10 --tu-intra-depth 3 --tskip --crf 20", "cbf_cr"),
    ("422", "--hrd --vbv-bufsize 500 --vbv-maxrate 500 --sar 5:7 --range full", "cbf_cb"),
    ("444", "--output-depth 12 --tu-inter-depth 4 --tu-intra-depth 4 --qp 10", "cbf_cb"),
    ("444", "--lossless", "coeff_abs_level_remaining"),
]
CASES = [
    pytest.param(encoder, *case, marks=pytest.mark.needs(encoder), id=f"{encoder} {case[1]}")
    for encoder, cases in (("x264", X264), ("x265", X265))
    for case in cases
]


@pytest.mark.parametrize(("encoder", "chroma", "flags", "wanted"), CASES)
def test_a_stream_gives_its_bytes_back(encoder, chroma, flags, wanted, tmp_path, caplog):
    path = make_video(tmp_path, encoder, flags, chroma)
    found, own = round_trip(path, tmp_path)
    rows = elements(tmp_path)
    slices = [unit for unit in nal_units(path) if is_slice(unit, path.suffix)]
    last = "end_of_slice_flag" if encoder == "x264" else "end_of_slice_segment_flag"
    assert (found.frames, rows[last].count("terminate,,1")) == (FRAMES, len(slices))
    assert set(wanted.split()) <= set(rows)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]
    # All but each segment's last byte, which x264 pads at random, stands in the file in this order.
    data, position = b"".join(slices).replace(b"\0\0\3", b"\0\0"), 0
    for size in np.diff(CabacParams().encoder().run(load(path)).ends, prepend=0):
        position, own = data.index(own[: size - 1], position), own[size:]


@pytest.mark.needs("x264")
@pytest.mark.parametrize(("chroma", "flags"), [("420", ""), ("422", "--output-depth 10 --tff")])
def test_pcm_samples_are_skipped_and_counted(chroma, flags, tmp_path, either_engine):
    path = make_video(tmp_path, "x264", f"--qp 1 --no-psy {flags}", chroma, frames=1)
    found, _ = round_trip(path, tmp_path)
    assert found.pcm_blocks == elements(tmp_path)["mb_type"].count("terminate,,1") > 0
    assert found.segments == found.pcm_blocks + 1


@pytest.mark.parametrize(
    ("encoder", "flags"),
    [
        pytest.param("x264", "--tff --partitions all --b-adapt 0", marks=pytest.mark.needs("x264")),
        pytest.param("x265", "--ctu 16 --rect --amp --tskip", marks=pytest.mark.needs("x265")),
    ],
)
def test_plain_and_compiled_parsers_agree(encoder, flags, tmp_path, monkeypatch):
    path = make_video(tmp_path, encoder, f"--crf 32 {flags}", frames=4)
    extract(path, tmp_path / "compiled.csv")
    monkeypatch.setenv("RENORM_COMPILED", "0")
    extract(path, tmp_path / "plain.csv")
    assert (tmp_path / "plain.csv").read_bytes() == (tmp_path / "compiled.csv").read_bytes()


@pytest.mark.needs("x265")
def test_each_wavefront_row_stands_alone(tmp_path):
    ops = load(make_video(tmp_path, "x265", "--ctu 32 --qp 30", frames=1))
    rows = segments(CabacParams(), ops)
    assert b"".join(encode(CabacParams(), row) for row in rows) == encode(CabacParams(), ops)
    assert len({row[row[:, 0] == CabacOp.INIT].tobytes() for row in rows}) == len(rows) == 5


def test_elements_have_the_contexts_of_the_standards(tmp_path):
    round_trip(EXAMPLES / "h264_inter_qp30.264", tmp_path)
    rows = elements(tmp_path)
    assert len(rows["end_of_slice_flag"]) == 40 * 28 * 16
    assert {row.split(",")[0] for row in rows[""]} == {"init"}
    for element, wanted in {
        "mb_skip_flag": {11, 12, 13, 24, 25, 26},
        "coded_block_pattern": set(range(73, 85)),
        "ref_idx_l0": set(range(54, 60)),
        "transform_size_8x8_flag": {399, 400, 401},
    }.items():
        assert {int(row.split(",")[1]) for row in rows[element]} <= wanted
    round_trip(EXAMPLES / "hevc_inter_qp32.265", tmp_path)
    rows = elements(tmp_path)
    assert len(rows["end_of_slice_segment_flag"]) == 48 * 10 * 6
    assert {row[:-2] for row in rows["cu_skip_flag"]} == {"bin,5", "bin,6", "bin,7"}
    assert {row[:-2] for row in rows["coeff_sign_flag"]} == {"bypass,"}


@pytest.mark.parametrize("name", ["h264_inter_qp30.264", "hevc_inter_qp32.265"])
def test_frames_stop_early(name, tmp_path):
    found = extract(EXAMPLES / name, tmp_path / "out.csv", frames=3)
    first = segments(CabacParams(), load(EXAMPLES / name))[:3]
    assert found.frames == 3
    assert np.array_equal(load(tmp_path / "out.csv"), np.concatenate(first))


def test_padding_is_no_mismatch(tmp_path):
    """cabac_zero_words after each slice, and zeros between the units."""
    path, padded = EXAMPLES / "hevc_small.265", tmp_path / "padded.265"
    words = b"\0\0\3" * 3
    units = (u.rstrip(b"\0") + words * is_slice(u, ".265") + bytes(5) for u in nal_units(path))
    padded.write_bytes(b"".join(units))
    assert np.array_equal(load(padded), load(path))


def test_only_the_base_layer_is_taken(tmp_path, caplog):
    path, layered = EXAMPLES / "hevc_small.265", tmp_path / "layered.265"
    units = (unit + unit[:4] + bytes([unit[4] | 8]) + unit[5:] for unit in nal_units(path))
    layered.write_bytes(b"".join(units))
    assert np.array_equal(load(layered), load(path))
    assert len(re.findall("only the base is taken", caplog.text)) == 1


@pytest.mark.parametrize("name", ["h264_inter_qp30.264", "hevc_inter_qp32.265"])
def test_a_stream_may_begin_anywhere(name, tmp_path, caplog):
    data, cut = (EXAMPLES / name).read_bytes(), tmp_path / name
    cut.write_bytes(data[len(data) // 3 :] + data)
    assert np.array_equal(load(cut), load(EXAMPLES / name))
    assert "begins in mid-sequence" in caplog.text
