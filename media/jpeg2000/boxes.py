"""The boxes of a JP2 file (I.4)."""

from renorm.media.errors import Damaged

SIGNATURE = b"\0\0\0\x0cjP  \r\n\x87\n"


def codestream(data: bytes) -> bytes:
    """The first one, which is the picture. A bare codestream is given back as it is."""
    if not data.startswith(SIGNATURE):
        return data
    position = 0
    while position + 8 <= len(data):
        size, start = int.from_bytes(data[position : position + 4]), position + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        if data[position + 4 : position + 8] == b"jp2c":
            return data[start:]  # it marks its own end, and writers get this size wrong
        if size < 8:
            break
        position += size
    raise Damaged("the JP2 file has no codestream box")
