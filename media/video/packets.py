"""NAL units from a container's packets, and from its configuration record (ISO/IEC 14496-15)."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from renorm.media.containers import Packet
from renorm.media.errors import Damaged
from renorm.media.video.bits import Bits
from renorm.media.video.nal import START_CODE, Nal, byte_stream


class Record(NamedTuple):
    length_size: int  # bytes before each unit of a packet, or 0 if there are start codes
    units: list[bytes]


def avc_record(bits: Bits) -> Record:
    bits.skip(38)
    length_size = 1 + bits.u(2)
    sequences = _units(bits, bits.u(8) & 31)
    return Record(length_size, sequences + _units(bits, bits.u(8)))


def hevc_record(bits: Bits) -> Record:
    bits.skip(174)
    length_size = 1 + bits.u(2)
    arrays = (_units(bits, bits.u(24) & 0xFFFF) for _ in range(bits.u(8)))
    return Record(length_size, [unit for array in arrays for unit in array])


def _units(bits: Bits, count: int) -> list[bytes]:
    return [bits.u(8 * size).to_bytes(size) for size in (bits.u(16) for _ in range(count))]


def nal_units(packets: Iterable[Packet], parse: Callable[[Bits], Record]) -> Iterator[Nal]:
    last, length_size = b"", 0
    for offset, data, configuration in packets:
        units: list[bytes] = []
        if configuration != last:
            last = configuration
            length_size, units = _record(configuration, parse)
        # Some muxers put several units, with start codes, behind one length.
        pieces = [START_CODE + unit for unit in units]
        pieces += (START_CODE + u for u in _split(data, length_size)) if length_size else [data]
        yield from (Nal(offset, nal.data) for nal in byte_stream(pieces))


def _record(configuration: bytes, parse: Callable[[Bits], Record]) -> Record:
    if configuration.startswith((START_CODE, b"\0" + START_CODE)) or not configuration:
        return Record(0, [configuration])
    try:
        return parse(Bits(configuration))
    except Damaged:
        raise Damaged("the configuration record of its video track is cut short") from None


def _split(data: bytes, length_size: int) -> Iterator[bytes]:
    """A length that passes the packet's end gives what there is, which then fails as damaged."""
    position = 0
    while position + length_size < len(data):
        size = int.from_bytes(data[position : position + length_size])
        position += length_size + size
        yield data[position - size : position]
