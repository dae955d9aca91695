import os
from xml.etree import ElementTree

import pytest

from renorm.golden import InputError
from renorm.host.junit import Case, write_junit
from renorm.host.output import output_file, output_folder, write_text


def test_a_failure_keeps_the_old_file(tmp_path):
    write_text(tmp_path / "out", "old")
    with pytest.raises(KeyboardInterrupt), output_file(tmp_path / "out") as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out": "old"}


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_text(tmp_path / "pipe", "through")
    assert os.read(reader, 100) == b"through"
    os.close(reader)


def test_a_folder_keeps_other_files_and_appears_only_on_success(tmp_path):
    with pytest.raises(KeyboardInterrupt), output_folder(tmp_path / "new") as draft:
        (draft / "a").write_text("half")
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())

    (tmp_path / "mine").write_text("kept")
    with output_folder(tmp_path) as draft:
        (draft / "a").write_text("whole")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "mine": "kept",
        "a": "whole",
    }


def test_a_place_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write"):
        write_text(tmp_path / "file" / "out", "")


def test_text_in_junit_stays_text(tmp_path):
    write_junit(tmp_path / "r.xml", "s", [Case("g", '<a b="&">', 1, "</failure>\0\nmore")])
    case = ElementTree.parse(tmp_path / "r.xml").find(".//testcase")
    assert (case.get("name"), case.find("failure").text) == ('<a b="&">', "</failure>?\nmore")
