"""Text as people save it: gzipped or not, in any Unicode encoding, with any line ending."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO

from renorm.host.errors import InputError
from renorm.host.output import PathLike

GZIP_MAGIC = b"\x1f\x8b"
# What a spreadsheet saves for a formula that failed. It is no comment.
SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|REF|VALUE|NUM|NULL|SPILL)!)")


def _encoding(head: bytes) -> str:
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8-sig"


@contextmanager
def open_text(path: PathLike, errors: str = "strict") -> Iterator[TextIO]:
    """Open a text file. Whatever goes wrong while it is read becomes an `InputError`."""
    try:
        with ExitStack() as stack:
            raw: Any = stack.enter_context(open(path, "rb"))
            if raw.peek(2).startswith(GZIP_MAGIC):
                raw = stack.enter_context(gzip.GzipFile(fileobj=raw))
            yield stack.enter_context(io.TextIOWrapper(raw, _encoding(raw.peek(64)[:64]), errors))
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is cut short or corrupt: {error}") from error
    except UnicodeError as error:
        raise InputError(f"{path} is not UTF-8 or UTF-16 text: save it as UTF-8") from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def read_text(path: PathLike, limit: int = 1 << 26, errors: str = "strict") -> str:
    """A whole file of at most `limit` characters."""
    with open_text(path, errors) as file:
        text = file.read(limit + 1)
    if len(text) > limit:
        raise InputError(f"{path} is too large: the limit is {limit:,} characters")
    return text
