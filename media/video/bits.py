"""The descriptors u(n), ue(v) and se(v) of parameter sets and slice headers."""

from renorm.golden.coders.bits import BitReader
from renorm.media.errors import Damaged, Unsupported, within

MAX_SIDE = 16_896  # luma samples: the most that level 6.2 of either standard allows, rounded up


class Bits(BitReader):
    def u(self, count: int) -> int:
        self.skip(count)
        self.position -= count
        return self.read(count)

    def skip(self, count: int) -> None:
        self.position += count
        if self.position > 8 * len(self.data):
            raise Damaged("the header is cut short")

    def flag(self) -> bool:
        return bool(self.u(1))

    def ue(self, name: str = "", limit: int = 1 << 32) -> int:
        start = self.position
        zeros = 32 - self.read(32).bit_length()
        self.position = start
        value = self.u(2 * zeros + 1) - 1
        if zeros == 32:
            raise Damaged("the header has an Exp-Golomb code of over 32 bits")
        return within(name, value, 0, limit)

    def se(self) -> int:
        code = self.ue()
        return (code + 1) // 2 if code % 2 else -code // 2

    def skip_codes(self, count: int) -> None:
        """Pass over so many ue(v) or se(v)."""
        for _ in range(count):
            self.ue()

    def more_rbsp_data(self) -> bool:
        data = self.data.rstrip(b"\0")
        return self.position < 8 * len(data) - (data[-1] & -data[-1]).bit_length()

    def rest(self) -> bytes:
        return self.data[self.position // 8 :]


def check_size(width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE:
        raise Unsupported(
            f"the picture is {width:,} x {height:,}, and the limit is {MAX_SIDE:,} a side"
        )
