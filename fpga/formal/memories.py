"""Stand-ins for a design's memories, which can do all that the real ones can, and more."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.asserts import AnySeq
from amaranth.lib.memory import Memory


class MemoryModels:
    """An Amaranth platform. Set its attributes before the design is elaborated.

    A RAM keeps only the word at the address `watched`. A read of another address gives any value.
    So does a clocked read of the address being written, as in block RAM.

    Attributes
    ----------
    watched : Value or None
    copies_agree : Value
        Each read port has a copy of its RAM. While this is low, they give any values.
    words, writes : dict
        The watched word of each RAM, and whether it is being written.
    """

    def __init__(self) -> None:
        self.watched: Value | None = None
        self.copies_agree: Value = Const(1)
        self.words: dict[Memory, Signal] = {}
        self.writes: dict[Memory, Value] = {}

    def get_memory(self, memory: Memory) -> object:
        m = Module()
        bits = len(Value.cast(memory.read_ports[0].data))
        word = self.words[memory] = Signal(bits, name="watched", reset_less=True)
        writes = []
        for port in memory.write_ports:
            size = bits // len(port.en)
            for k, enable in enumerate(port.en):
                writes.append(enable & self._is_watched(port.addr))
                with m.If(writes[-1]):
                    part = Value.cast(port.data).word_select(k, size)
                    m.d.sync += word.word_select(k, size).eq(part)
        self.writes[memory] = Cat(writes).any()
        for number, port in enumerate(memory.read_ports):
            if port.domain == "comb":
                answer = Mux(self._is_watched(port.addr), word, AnySeq(bits))
                m.d.comb += Value.cast(port.data).eq(answer)
                continue
            read = Signal(bits, name=f"read{number}", reset_less=True)
            defined = self._is_watched(port.addr) & ~self.writes[memory] & self.copies_agree
            with m.If(port.en):
                m.d.sync += read.eq(Mux(defined, word, AnySeq(bits)))
            m.d.comb += Value.cast(port.data).eq(read)
        return m

    def _is_watched(self, address: Value) -> Value:
        return Value.cast(0) if self.watched is None else address == self.watched
