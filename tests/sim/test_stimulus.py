import gzip
import tracemalloc

import numpy as np
import pytest

from renorm.golden import CabacParams, InputError, MqParams, UvParams
from renorm.sim import read_stimulus, write_stimulus
from renorm.sim.corners import random_ops

CABAC = CabacParams()
CLEAN = "op,ctx,value\ninit,17,20\nbin,17,1\nbypass,,0\nterminate,,1\n"
OPS = [[1, 17, 20], [0, 17, 1], [3, 0, 0], [2, 0, 1]]


def saved(tmp_path, content):
    path = tmp_path / "stimulus.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def coded(params, path):
    return list(read_stimulus(params, path).encoded(params))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        gzip.compress(CLEAN.encode()),
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        gzip.compress(CLEAN.encode("utf-16")),
        ("Größe, in Bits\n" + CLEAN).encode("cp1252"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", " # why\n", "\n,,\n\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", " , ", "\xa0;")),
        CLEAN.upper(),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("17", "0x11").replace("20", '"20"'),
        CLEAN.replace("17", "017").replace("20", "20.0"),
        CLEAN.replace("17", "1.700000e+01"),
        CLEAN.replace("bypass", "op,ctx,value\nbypass"),
        "Value,note,Op,Ctx\n20,a,init,17\n1,,bin,17\n0,,bypass\n1,,terminate,276\n",
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert read_stimulus(CABAC, saved(tmp_path, content)).load().tolist() == OPS


def test_thousands_separators(tmp_path):
    path = saved(tmp_path, 'op,p,c\nsymbol,"1,234",12 000\nflush\n')
    assert read_stimulus(UvParams(), path).load().tolist() == [[0, 1234, 12000], [1, 0, 0]]


@pytest.mark.parametrize(
    ("params", "rows", "words"),
    [
        (CABAC, "flush,,", "line 3: unknown operation 'flush'"),
        (CABAC, "bin,1024,0", "line 3: context 1024 is out of range"),
        (CABAC, "init,-1,0", "line 3: context -1 is out of range"),
        (CABAC, "init,1,0\n\nbin,2,0", "line 5: context 2 is not initialised"),
        (CABAC, "init,1,128", "line 3: the state must be"),
        (MqParams(), "init,1,94", "line 3: the state must be"),
        (CABAC, "bypass,,2", "line 3: a bin must be 0 or 1"),
        (CABAC, "bypass,1", "line 3: `bypass` needs a number in the column `value`"),
        (CABAC, "bin,1.5,0", "line 3: ctx must be a plain whole number"),
        (CABAC, "bin,99999999999,0", "line 3: ctx is out of range"),
        (UvParams(), "symbol,0,5", "line 3: the mass p is 0"),
        (UvParams(), "symbol,2,65535", "line 3: c \\+ p is 65537"),
        (UvParams(), "symbol,1.23E+04,5", "line 3: p must be a plain whole number"),
        (UvParams(), "symbol,1,234,5", "line 3: the row has more cells"),
        (UvParams(), "symbol,1.000,5", "line 3: p must be a plain whole number"),
        (UvParams(), "symbol,1,2\n" * 100_000 + "symbol,0,0", "line 100003: the mass"),
        (UvParams(), "symbol,1,2\n" * 100_000 + "symb", "line 100003: unknown operation"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_bad_rows_name_their_line(tmp_path, params, rows, words):
    with pytest.raises(InputError, match=words):
        coded(params, saved(tmp_path, f"# title\n{','.join(params.COLUMNS)}\n{rows}\n"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "lacks the header `op,ctx,value`"),
        ("op,p,c\nsymbol,1,2\n", "lacks the header `op,ctx,value` of a stimulus for cabac"),
        ("init,1,2\n" + CLEAN, "line 1: an operation stands before the header"),
        (bytes(range(256)) * 9, "lacks the header"),
        (b"x" * 2_000_000, "is not CSV"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short or corrupt"),
        (gzip.compress(CLEAN.encode())[:-8] + bytes(8), "cut short or corrupt"),
        ("# renorm stimulus 2\n" + CLEAN, "format 2: upgrade"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_bad_files(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        coded(CABAC, saved(tmp_path, content))


def test_an_open_segment_is_closed_with_a_notice(tmp_path, caplog):
    pieces = coded(CABAC, saved(tmp_path, CLEAN + "bypass,,1\ninit,0,0\n"))
    assert pieces[-1][0].tolist() == [[2, 0, 1]]
    assert "left open" in caplog.text


@pytest.mark.parametrize("params", [UvParams(V=24), CABAC, MqParams()])
@pytest.mark.parametrize("name", ["ops.csv", "ops.csv.gz"])
def test_what_is_written_is_read(tmp_path, params, name):
    ops = random_ops(params, 500, segment=50)
    write_stimulus(params, ops, tmp_path / name)
    assert np.array_equal(read_stimulus(params, tmp_path / name).load(), ops)


def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(rows):
        path = saved(tmp_path, "op,ctx,value\n" + "bypass,,1\n" * rows)
        tracemalloc.start()
        assert sum(map(len, read_stimulus(CABAC, path).chunks())) == rows
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(300_000)  # whatever is imported on the way does not count
    assert peak(1_200_000) < 1.2 * peak(300_000)


def test_a_row_that_a_spreadsheet_spoilt_is_no_comment(tmp_path):
    (tmp_path / "in.csv").write_text("op,ctx,value\ninit,5e+00,20\n#REF!,5,1\n")
    with pytest.raises(InputError, match="line 3: #REF! is a spreadsheet's error"):
        read_stimulus(CabacParams(), tmp_path / "in.csv").load()
