"""What kind of file this is, by its content alone."""

import codecs
import re
from typing import BinaryIO, NamedTuple

from renorm.host.text import GZIP_MAGIC

H264, HEVC, JPEG2000 = "H.264", "HEVC", "JPEG 2000"
MAX_SEARCH = 1 << 28  # bytes, for the first parameter sets of a stream
_HEAD, _STEP, _OVERLAP = 1 << 12, 1 << 20, 1 << 14


class Kind(NamedTuple):
    name: str
    demuxer: str = ""  # FFmpeg's name for a container


_START = rb"\0{2,}\x01"
_SIGNATURES = {
    rb"\xff\x4f\xff\x51": Kind(JPEG2000),
    rb"\0\0\0\x0cjP  \r\n\x87\n(?!....ftypmj)": Kind(JPEG2000),
    rb"\0...(ftyp|moov|free|skip|wide|styp|jP  )|....mdat.{0,8}\0": Kind("MP4 or MOV", "mov"),
    rb"\x1a\x45\xdf\xa3": Kind("Matroska", "matroska"),
    rb"RIFF....AVI LIST": Kind("AVI", "avi"),
    rb"FLV\x01": Kind("FLV", "flv"),
    rb"\x06\x0e\x2b\x34": Kind("MXF", "mxf"),
    _START + rb"\xba": Kind("an MPEG program stream", "mpeg"),
    rb"DKIF\0...AV01|\x12\0\x0a": Kind("AV1"),
    rb"DKIF\0...VP80": Kind("VP8"),
    rb"DKIF\0...VP90": Kind("VP9"),
    _START + rb"\xb3": Kind("MPEG-1 or MPEG-2 video"),
    _START + rb"\xb0": Kind("MPEG-4 Part 2 or AVS video"),
    _START + rb"\0[\x61\x69\x71\x79\xa1]": Kind("VVC"),
    rb"\xff\xd8\xff": Kind("JPEG"),
    rb"\xff\x0a|\0\0\0\x0cJXL ": Kind("JPEG XL"),
    rb"\x97JB2": Kind("JBIG2"),
    rb"\x89PNG": Kind("PNG"),
    rb"II\*\0|MM\0\*": Kind("TIFF"),
    rb"RIFF....WEBPVP8": Kind("WebP"),
    rb".{0,191}?((G.{187}){3}|(G.{191}){3})G": Kind("an MPEG transport stream", "mpegts"),
}
_MARKS = (GZIP_MAGIC, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")  # what text has not
# A sequence parameter set, and soon a picture parameter set: chance makes neither.
_PARAMETER_SETS = re.compile(
    rb"\0\0\x01(?:(\x42\x01.{12,4096}?\0\0\x01\x44\x01)"
    rb"|[\x27\x47\x67].{4,4096}?\0\0\x01[\x28\x48\x68])",
    re.DOTALL,
)


def identify(file: BinaryIO) -> Kind | None:
    """None for text, and for all else that is not known here."""
    head = file.read(_HEAD)
    if head.startswith(_MARKS) or not _CONTROL.search(head):
        return None
    for pattern, kind in _SIGNATURES.items():
        if re.match(pattern, head, re.DOTALL):
            return kind
    # A bare stream has no signature, and may have been cut anywhere.
    data = head
    while not (found := _PARAMETER_SETS.search(data)):
        if file.tell() > MAX_SEARCH or not (more := file.read(_STEP)):
            return Kind("a stream with no known parameter sets") if re.match(_START, head) else None
        data = data[-_OVERLAP:] + more
    return Kind(HEVC if found[1] else H264)
