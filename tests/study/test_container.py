import struct
import zlib
from pathlib import Path

import pytest

from renorm.golden.coders.uv import UvParams
from renorm.golden.models import ModelChoice
from renorm.host.errors import InputError
from renorm.study.container import compress, decompress
from support.messages import MAIN_MODELS, MODELS, real_binary, real_text

# Files of format 1, one for each of MODELS. They must decode for ever: never write them again.
FORMAT_1 = (Path(__file__).parent / "format_1.hex").read_text().split()
FORMAT_1_TEXT = b"she sells sea shells by the sea shore; " * 12 + b"s" * 1500 + b"\0\xff"
LENGTH_AT = 16


@pytest.fixture
def packed(tmp_path):
    def pack(data, *arguments, **options):
        (tmp_path / "in").write_bytes(data)
        compress(tmp_path / "in", tmp_path / "packed", *arguments, **options)
        return (tmp_path / "packed").read_bytes()

    return pack


@pytest.fixture
def unpacked(tmp_path):
    def unpack(data, **options):
        (tmp_path / "packed").write_bytes(data)
        (tmp_path / "out").unlink(missing_ok=True)
        try:
            decompress(tmp_path / "packed", tmp_path / "out", **options)
        except InputError:
            assert {path.name for path in tmp_path.iterdir()} <= {"in", "packed"}
            raise
        return (tmp_path / "out").read_bytes()

    return unpack


def forged(file, at, replacement):
    """Altered by someone who also mends the file's checksum."""
    body = file[:at] + replacement + file[at + len(replacement) : -4]
    return body + zlib.crc32(body).to_bytes(4)


@pytest.mark.parametrize("choice", MODELS, ids=str)
def test_every_model_round_trips_real_files(choice, packed, unpacked):
    for data in (real_text(1500), real_binary(150), b"", b"a", b"\0" * 1000):
        assert unpacked(packed(data, model=choice)) == data


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize("choice", MAIN_MODELS, ids=str)
def test_the_core_gives_the_golden_bytes_under_every_model(choice, packed):
    data = real_text(700)
    assert packed(data, model=choice, sim="icarus", stall=0.2) == packed(data, model=choice)


@pytest.mark.parametrize(("U", "V"), [(2, 2), (2, 24), (24, 2), (24, 24)])
@pytest.mark.parametrize("termination", ["textbook", "shortest"])
def test_parameters_travel_with_the_file(U, V, termination, packed, unpacked):
    for data in (b"abcd" * 50, b"a" * 3000):
        assert unpacked(packed(data, UvParams(U=U, V=V, termination=termination))) == data


def test_it_compresses(packed):
    data = real_text(20_000)
    assert len(packed(data, model=ModelChoice("conditional"))) < len(packed(data)) < len(data) / 2


@pytest.mark.parametrize("file", FORMAT_1, ids=range(len(FORMAT_1)))
def test_format_1_still_decodes(file, unpacked):
    assert unpacked(bytes.fromhex(file)) == FORMAT_1_TEXT


def test_the_header_is_as_documented(packed):
    file = packed(b"\0\x09", UvParams(U=5, V=7), ModelChoice("packet", packet=258))
    assert file[:LENGTH_AT] == b"RNRM" + bytes([1, 5, 7, 2, 4, 0, 0, 0, 0, 0, 1, 2])
    assert struct.unpack_from(">QII", file, LENGTH_AT) == (2, zlib.crc32(b"\0\x09"), 0)
    assert file[32:64] == b"\1\2" + bytes(30)


def test_every_cut_and_every_altered_byte_is_refused(packed, unpacked):
    file = packed(b"mississippi")
    damaged = [file + b"\0"]
    for at, byte in enumerate(file):
        damaged += [file[:at], file[:at] + bytes([byte ^ 1 << at % 8]) + file[at + 1 :]]
    for each in damaged:
        with pytest.raises(InputError, match="cannot decompress"):
            unpacked(each)


@pytest.mark.parametrize("choice", MAIN_MODELS, ids=str)
def test_a_forged_file_never_gives_wrong_data(choice, packed, unpacked):
    file = packed(b"mississippi", model=choice)
    for at in (*range(4, 32), *range(44, 48), *range(64, len(file) - 4)):
        for flipped in (1, 0x14):
            try:
                assert unpacked(forged(file, at, bytes([file[at] ^ flipped]))) == b"mississippi"
            except InputError as refusal:
                assert "cannot decompress" in str(refusal)


@pytest.mark.parametrize("choice", MAIN_MODELS, ids=str)
def test_a_false_length_is_refused_before_decoding(choice, packed, unpacked):
    file = packed(b"a" * 100, model=choice)
    for length in (10**7, 2**64 - 1):
        with pytest.raises(InputError, match="length is false"):
            unpacked(forged(file, LENGTH_AT, length.to_bytes(8)))


def test_the_table_and_the_limit_bound_the_length_too(packed, unpacked):
    file = packed(b"a" * 100, UvParams(U=24, V=24))
    with pytest.raises(InputError, match="its table"):
        unpacked(forged(file, LENGTH_AT, (10**8).to_bytes(8)))
    learnt = packed(b"a" * 100, UvParams(U=24, V=24), ModelChoice("adaptive"))
    with pytest.raises(InputError, match="not of that many"):
        unpacked(forged(learnt, LENGTH_AT, (10**8).to_bytes(8)))
    with pytest.raises(InputError, match="--max-size"):
        unpacked(file, max_size=99)


def test_a_newer_format_is_named(packed, unpacked):
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        unpacked(forged(packed(b"a"), 4, b"\2"))
