"""The ports that every encoder core has."""

from itertools import pairwise

from amaranth import Cat, Module, ShapeLike, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.base import Params
from renorm.host.integers import plain_integers


def operation_layout(params: Params) -> data.StructLayout:
    """One operation, with the fields and codes of a stimulus row."""
    return data.StructLayout(dict(zip(params.COLUMNS, params.field_bits, strict=True)))


def fills(params: Params, op: Value, column: str) -> Value:
    """Whether `op` is the code of an operation that uses `column`."""
    users = (code for code, columns in params.OPERATIONS.items() if column in columns)
    return Cat(op == int(code) for code in users).any()


def pinned(m: Module, name: str, value: Value) -> Signal:
    """`value` as a net that synthesis keeps, so that a level of logic ends there.

    Yosys trades depth for area in all that it thinks is not critical, and it knows no routing.
    """
    signal = Signal(value.shape(), name=name, attrs={"keep": 1})
    m.d.comb += signal.eq(value)
    return signal


def word_layout(word_bytes: int) -> data.StructLayout:
    """Coded bytes, the first in the lowest bits of `data`.

    `count` bytes are valid: all of them, except in the word marked `last`, which ends a segment
    and holds at least one.
    """
    return data.StructLayout({"data": 8 * word_bytes, "count": range(word_bytes + 1), "last": 1})


@plain_integers
class Core(wiring.Component):
    """Base of the encoder cores.

    Ports
    -----
    i : In(stream)
        Operations.
    o : Out(stream of `word_layout`)
        Coded bytes. A word that is offered stays unchanged until it is taken.
    error : Out(1)
        Rises on an illegal operation or an overflow of the run counter, and stays until reset.
        From then on the core offers no new word, and discards its input so that nothing hangs.
    probe_<register>, probe_<register>_valid : Out
        For verification only. `valid` is high for one cycle per input word, in order, while the
        probe shows (the low bits of) that golden register after the word. After a word that ends
        a segment the value is free.
    """

    def __init__(self, *, payload: ShapeLike, word_bytes: int, probes: dict[str, int]) -> None:
        self.word_bytes = word_bytes
        self.probes = probes = {register: int(bits) for register, bits in probes.items()}
        members = {
            "i": In(stream.Signature(payload)),
            "o": Out(stream.Signature(word_layout(word_bytes))),
            "error": Out(1),
        }
        for register, bits in probes.items():
            members |= {f"probe_{register}": Out(bits), f"probe_{register}_valid": Out(1)}
        super().__init__(members)

    def _chain(self, m: Module, *names: str) -> None:
        """Add the stages of these names, and join them in a row from `i` to `o`."""
        stages = [getattr(self, name) for name in names]
        for name, stage in zip(names, stages, strict=True):
            m.submodules[name] = stage
        wiring.connect(m, wiring.flipped(self.i), stages[0].i)
        for earlier, later in pairwise(stages):
            wiring.connect(m, earlier.o, later.i)
        wiring.connect(m, stages[-1].o, wiring.flipped(self.o))
