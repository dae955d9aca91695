"""Bits in and out of byte strings, most significant first."""

from renorm.host.integers import plain_bytes


class BitWriter:
    """Collects bits into bytes, and remembers where each segment ends."""

    def __init__(self) -> None:
        self.data = bytearray()
        self.end_bits: list[int] = []
        self.taken = 0  # bytes already handed out
        self.partial = 0  # the bits of the unfinished byte
        self.fill = 0  # and their number

    @property
    def position(self) -> int:
        return 8 * (self.taken + len(self.data)) + max(self.fill, 0)

    def write(self, value: int, count: int) -> None:
        self.partial = self.partial << count | value
        self.fill += count
        if self.fill >= 8:
            whole, self.fill = divmod(self.fill, 8)
            self.data += (self.partial >> self.fill).to_bytes(whole)
            self.partial &= (1 << self.fill) - 1

    def end_segment(self, padding_bit: int = 0) -> None:
        self.end_bits.append(self.position)
        missing = -self.fill % 8
        self.write(padding_bit * ((1 << missing) - 1), missing)

    def take(self) -> tuple[bytes, list[int]]:
        """Remove and return the finished bytes and the segment ends."""
        data, end_bits = bytes(self.data), self.end_bits
        self.taken += len(data)
        self.data, self.end_bits = bytearray(), []
        return data, end_bits


class CarryWriter(BitWriter):
    """A `BitWriter` that holds back the outstanding bits 01..1, which a carry turns into 10..0."""

    def __init__(self) -> None:
        super().__init__()
        self.outstanding = 0

    def shift_in(self, value: int, count: int) -> None:
        """Take `count` bits from the low register. Bit `count` of `value` is a carry."""
        ones = (1 << count) - 1
        if value == ones and self.outstanding:
            self.outstanding += count
            return
        if self.outstanding:
            value += ((1 << self.outstanding - 1) - 1) << count
            count += self.outstanding
        # The last 0 and the 1s after it stay outstanding. With no 0, all is settled.
        last_zero = (value ^ value + 1).bit_length()
        self.outstanding = last_zero if last_zero <= count else 0
        self.write(value >> self.outstanding, count - self.outstanding)

    def settle_carry(self) -> None:
        """Take a carry, and settle the whole run: no second carry can follow it."""
        self.write(1 << self.outstanding - 1, self.outstanding)
        self.outstanding = 0

    def end_segment(self, padding_bit: int = 0) -> None:
        if self.outstanding:
            self.write((1 << self.outstanding - 1) - 1, self.outstanding)
            self.outstanding = 0
        super().end_segment(padding_bit)

    def start_with_hidden_zero(self) -> None:
        """Make a 0 outstanding that will not reach the output, as CABAC's firstBitFlag does."""
        self.outstanding = 1
        self.fill = -1


class BitReader:
    """Reads a buffer, and `padding_bit` for ever after it."""

    def __init__(self, data: bytes, padding_bit: int = 0) -> None:
        self.data = plain_bytes(data)
        self.padding = b"\xff" if padding_bit else b"\0"
        self.position = 0

    def read(self, count: int) -> int:
        first, self.position = self.position // 8, self.position + count
        end = (self.position + 7) // 8
        window = int.from_bytes(self.data[first:end].ljust(end - first, self.padding))
        return window >> (-self.position % 8) & ((1 << count) - 1)
