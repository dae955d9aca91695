import os
import threading
import tracemalloc

import pytest

from renorm.golden.coders.base import encode
from renorm.golden.coders.cabac import CabacParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams
from renorm.golden.models import ModelChoice
from renorm.host.errors import InputError
from renorm.study.message import (
    byte_message,
    file_message,
    model_stimulus,
    text_message,
)
from renorm.study.pmf import parse_pmf
from support.messages import byte_stimulus, real_text

DEFAULT = UvParams()


def test_letters_keep_the_order_of_the_pmf():
    message = text_message("MISSISSIPPI", parse_pmf("M=1/11,I=4/11,S=4/11,P=2/11"))
    stimulus = model_stimulus(UvParams(U=4, V=4), message)
    assert stimulus.load()[[0, 1, 2, 8, 11]].tolist() == [
        *([0, 1, 0], [0, 6, 1], [0, 6, 7], [0, 3, 13], [1, 0, 0])
    ]
    assert "".join(stimulus.labels()) == "MISSISSIPPI"
    assert stimulus.entropy == pytest.approx(1.823068)


@pytest.mark.parametrize(
    ("text", "pmf", "symbols"),
    [
        ("0 -1 0 2", "-2=1,-1=2,0=4,1=2,2=1", [2, 1, 2, 4]),
        ("001", "3/4,1/4", [0, 0, 1]),
        ("b, a", "a=1,b=1", [1, 0]),
        ("a a", "space=1,a=1", [1, 0, 1]),
        ("a\né", "é=1,0x0a=1,a=1", [2, 1, 0]),
    ],
)
def test_text(text, pmf, symbols):
    assert text_message(text, parse_pmf(pmf)).load().tolist() == symbols


@pytest.mark.parametrize(
    ("data", "pmf"),
    [(b"BA", "A=1,B=1"), (b"BA", "65=1,0x42=1"), (b"\1\0", "1,1"), (b"10", "0=1,1=1")],
)
def test_a_pmf_names_bytes_by_character_or_number(data, pmf):
    assert byte_message(lambda: [data], "data", parse_pmf(pmf)).load().tolist() == [1, 0]


def test_empty_and_one_letter_messages():
    assert byte_stimulus(DEFAULT, b"", "empty").load().tolist() == [[1, 0, 0]]
    stimulus = byte_stimulus(DEFAULT, b"aa", "same")
    assert stimulus.load().tolist() == [[0, 65535, 0], [0, 65535, 0], [1, 0, 0]]
    assert stimulus.entropy == 0


def test_bins_and_side_information_are_labelled():
    message = text_message("abcd")
    binary = model_stimulus(DEFAULT, message, ModelChoice("binary"))
    assert ("".join(binary.labels()), binary.entropy, binary.size) == ("aabbccdd", 1, 9)
    forward = model_stimulus(DEFAULT, message, ModelChoice("forward"))
    assert list(forward.labels()) == ["side"] * (len(forward.load()) - 5) + list("abcd")


@pytest.mark.parametrize(("kind", "order"), [("static", 0), ("static", 1), ("conditional", 1)])
def test_the_table_gives_the_bytes_of_the_plain_coder(kind, order):
    message, table = byte_message(lambda: [real_text(2000)], "text"), TableParams(table_order=order)
    plain, through = (model_stimulus(p, message, ModelChoice(kind)) for p in (DEFAULT, table))
    assert encode(table, through.load()) == encode(DEFAULT, plain.load())


def test_a_file_streams(tmp_path):
    (tmp_path / "large").write_bytes(real_text(1 << 20) * 24)

    def operations():
        message = file_message(tmp_path / "large")
        return sum(map(len, model_stimulus(DEFAULT, message, ModelChoice("conditional")).chunks()))

    operations()  # whatever is imported or compiled on the way does not count
    tracemalloc.start()
    count = operations()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == (24 << 20) + 1
    assert peak < 12 << 20


def test_a_pipe_can_be_read_twice(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[b"abba"]).start()
    message = file_message(tmp_path / "pipe")
    assert message.load().tolist() == message.load().tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(
    ("params", "text", "pmf", "kind", "cause"),
    [
        (DEFAULT, "abx", "a=1,b=1", "static", "'x', which is not in the PMF"),
        (DEFAULT, "ab", "a=1,b=0", "static", "'b', whose probability is 0"),
        (DEFAULT, "a", "a=1,0x61=1", "static", "the same letter"),
        (DEFAULT, "a", "a=1", "adaptive", "drop --pmf"),
        (UvParams(V=2), "abcde", None, "static", "V must be at least 3"),
        (CabacParams(), "a", None, "static", "takes a stimulus file"),
        (TableParams(), "ab", None, "conditional", "--table-order 1"),
        (TableParams(), "ab", None, "adaptive", "static and first-order"),
        (TableParams(symbol_bits=1), "abc", None, "static", "--symbol-bits 2"),
    ],
)
def test_refusals(params, text, pmf, kind, cause):
    with pytest.raises(InputError, match=cause):
        model_stimulus(params, text_message(text, pmf and parse_pmf(pmf)), ModelChoice(kind))
