"""The JBIG2 example, read back by jbig2dec."""

import runpy
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageDraw

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples/jbig2/to_jbig2.py"))


def convert(*argv):
    return EXAMPLE["main"]([str(word) for word in argv])


def round_trip(picture, folder, sim):
    picture.save(folder / "in.png")
    assert convert(folder / "in.png", folder / "out.jb2", "--sim", sim) == 0
    command = ["jbig2dec", "-t", "pbm", "-o", "back.pbm", "out.jb2"]
    finished = subprocess.run(command, cwd=folder, capture_output=True, check=True)
    assert not finished.stderr
    with Image.open(folder / "back.pbm") as back:
        return np.asarray(back)


def noise(width, height):
    return Image.fromarray(np.random.default_rng(width).random((height, width)) < 0.6)


@pytest.mark.needs("jbig2dec", "verilator")
def test_page(tmp_path):
    page = Image.new("1", (403, 251), 1)
    draw = ImageDraw.Draw(page)
    draw.text((10, 10), "Coded by the MQ core\n" * 8, 0)
    draw.ellipse((200, 100, 450, 300), 0)
    page.paste(noise(150, 100), (0, 151))
    assert np.array_equal(round_trip(page, tmp_path, "verilator"), page)
    assert (tmp_path / "out.jb2").stat().st_size < 403 * 251 / 8 / 3


@pytest.mark.needs("jbig2dec", "verilator")
@pytest.mark.parametrize("size", [(1, 1), (1, 9), (2, 5), (7, 1), (8, 8), (9, 4), (33, 17)])
def test_small_and_odd_sizes(size, tmp_path):
    assert np.array_equal(round_trip(noise(*size), tmp_path, "verilator"), noise(*size))


@pytest.mark.needs("jbig2dec")
def test_without_a_compiler(tmp_path):
    assert np.array_equal(round_trip(noise(13, 11), tmp_path, "amaranth"), noise(13, 11))


@pytest.mark.parametrize(
    "pixels",
    [
        np.array([[127, 128]], np.uint8),
        np.array([[0x7FFF, 0x8000]], np.uint16),
        np.array([[[0, 0, 90, 255], [0, 0, 0, 0]]], np.uint8),
    ],
    ids=["grey", "16-bit", "transparent"],
)
def test_dark_pixels_become_black(pixels, tmp_path):
    Image.fromarray(pixels).save(tmp_path / "in.png")
    assert EXAMPLE["read_picture"](tmp_path / "in.png").tolist() == [[True, False]]


def test_a_file_that_is_no_picture(tmp_path, capsys):
    (tmp_path / "in.png").write_text("words")
    assert convert(tmp_path / "in.png", tmp_path / "out.jb2") == 2
    assert "in.png" in capsys.readouterr().err
    assert not (tmp_path / "out.jb2").exists()


def test_the_picture_is_never_overwritten(tmp_path):
    noise(3, 3).save(path := tmp_path / "in.png")
    before = path.read_bytes()
    assert convert(path, path) == 2
    assert path.read_bytes() == before
