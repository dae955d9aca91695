"""The golden registers after every operation, with the bits that each one settles."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from renorm.golden.coders.base import OpsLike, Params
from renorm.sim.stimulus import Stimulus, as_stimulus


class Step(NamedTuple):
    operation: list[str]  # the cells of its stimulus row
    label: str | None  # the symbol's letter, if the stimulus has letters
    registers: dict[str, int]
    output: str  # without padding
    codeword: str | None  # of the segment that this operation ends


def trace(params: Params, source: Stimulus | OpsLike) -> Iterator[Step]:
    stimulus = as_stimulus(source)
    names = list(params.encoder().REGISTERS)
    labels = iter(stimulus.labels()) if stimulus.labels else iter(())
    # A step waits here until the byte with its last bit is finished.
    waiting: deque[tuple[Step, int, int]] = deque()
    bits, first_bit, position = bytearray(), 0, 0  # `bits` starts with the current segment

    for ops, coded in stimulus.encoded(params, [*names, "settled"]):
        bits += "".join(f"{byte:08b}" for byte in coded.data).encode()
        end_bits = iter(coded.end_bits.tolist())
        columns = [ops, params.is_symbol(ops), params.ends_segment(ops), *coded.registers.values()]
        for op, is_symbol, ends, *values, settled in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            label = next(labels, None) if is_symbol else None
            registers = dict(zip(names, values, strict=True))
            step = Step(params.describe(op), label, registers, "", "" if ends else None)
            waiting.append((step, position, next(end_bits) if ends else settled))
            position = settled

        while waiting and waiting[0][2] <= first_bit + len(bits):
            step, start, end = waiting.popleft()
            step = step._replace(output=bits[start - first_bit : end - first_bit].decode())
            if step.codeword is not None:
                step = step._replace(codeword=bits[: end - first_bit].decode())
                padded = -(-end // 8) * 8
                del bits[: padded - first_bit]
                first_bit = padded
            yield step
