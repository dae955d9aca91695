"""The codes of packet headers: stuffed bits (B.10.1), tag trees (B.10.2) and passes (B.10.6)."""

from renorm.media.errors import Damaged


class OutOfData(Damaged):
    """A packet needs more bytes than its tile has."""


class Reader:
    """Bytes, or bits from bytes of which each that follows 0xFF has only seven."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0
        self._byte = self._left = 0

    def take(self, size: int) -> bytes:
        self.position += size
        if self.position > len(self.data):
            raise OutOfData("its packets need more bytes than it has")
        return self.data[self.position - size : self.position]

    def skip_marker(self, marker: bytes, size: int) -> None:
        if self.data.startswith(marker, self.position):
            self.take(size)

    def bit(self) -> int:
        if not self._left:
            self._left = 7 if self._byte == 0xFF else 8
            (self._byte,) = self.take(1)
            if self._byte >> self._left:
                raise Damaged("a packet's header has a marker in it")
        self._left -= 1
        return self._byte >> self._left & 1

    def bits(self, count: int) -> int:
        value = 0
        for _ in range(count):
            value = 2 * value + self.bit()
        return value

    def align(self) -> None:
        self.take(self._byte == 0xFF)
        self._byte = self._left = 0

    def number_of_passes(self) -> int:
        count = 1
        for size in (1, 1, 2, 5, 7):
            count += (code := self.bits(size))
            if code < (1 << size) - 1:
                break
        return count


class TagTree:
    """Holds only the nodes that have been read."""

    def __init__(self, columns: int, rows: int) -> None:
        self.top = (max(columns, rows) - 1).bit_length()
        self._nodes: dict[tuple[int, int, int], tuple[int, int]] = {}

    def read(self, reader: Reader, column: int, row: int, bound: int) -> tuple[int, int]:
        """A leaf's value, and 0. If it is not below `bound`: that, and the level that says so."""
        value = 0
        for level in range(self.top, -1, -1):
            key = level, column >> level, row >> level
            value, is_known = self._nodes.get(key, (value, 0))
            while not is_known and value < bound:
                is_known = reader.bit()
                value += 1 - is_known
            if not is_known:
                # Its descendants are read only once it is known, and then start from its value.
                self._nodes[key] = value, 0
                return bound, level
            self._nodes[key] = value, 1
        return value, 0
