"""The table of masses, with an index that finds the entry that holds a value.

Entries may be loaded in any order and may overlap, so they are not sorted. Each row is instead a
list, from the entry loaded last to the one loaded first, and is cut into buckets. A bucket has a
copy of the newest entry that touches it. The entry sought is that one, or further down the list.
"""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from renorm.golden.coders.table import TableParams
from renorm.rtl.uv.normaliser import leading_zeros

MOST_BUCKET_BITS = 11


def bucket_bits(params: TableParams) -> int:
    """Eight buckets for each letter, or two where there is a row for each letter."""
    return min(params.symbol_bits + (1 if params.table_order else 3), params.V, MOST_BUCKET_BITS)


def masses_layout(params: TableParams) -> data.StructLayout:
    """`mass` is p << `zeros`, with its top bit set unless p is 0."""
    return data.StructLayout({"mass": params.V, "zeros": range(params.V), "c": params.V})


def guess_layout(params: TableParams) -> data.StructLayout:
    return data.StructLayout({"masses": masses_layout(params), "letter": params.symbol_bits})


class TableStore(wiring.Component):
    """Loads take five cycles, and one more for each bucket that they touch.

    A reset empties the table: the first load of a row then clears it, one letter a cycle.

    Ports
    -----
    i : In(stream)
        Loads, which are taken when they are done. Meanwhile the look-ups give nothing of use.
    row : In, has_row : Out(1)
        The row of loads and of `letter`, and a cycle later, whether it has had a load.
    letter : In, masses : Out, older : Out
        A cycle after `letter`, its entry, and the letter after it in the list if that `exists`.
    bucket_row, bucket : In, guess : Out
        A cycle after a bucket, its copy of an entry, which a load since may have outdated.
    """

    def __init__(self, params: TableParams, *, margin: int) -> None:
        self.params = params
        self.margin = margin
        link = data.StructLayout({"letter": params.symbol_bits, "exists": 1})
        masses, entries = masses_layout(params), params.rows * params.letters

        def memory(bits: int, depth: int) -> Memory:
            # What is read during a write is never used, so Yosys need add no logic to define it.
            return Memory(shape=bits, depth=depth, init=[], attrs={"no_rw_check": 1})

        self.entries = memory(masses.size + 1, entries)  # the top bit: it is in the list
        self.olders = memory(link.size, entries)
        self.newers = memory(params.symbol_bits, entries)
        self.newests = memory(link.size, max(params.rows, 2))
        self.buckets = memory(guess_layout(params).size, params.rows << bucket_bits(params))
        load = data.StructLayout({"letter": params.symbol_bits, "p": params.V, "c": params.V})
        super().__init__(
            {
                "i": In(stream.Signature(load)),
                "row": In(range(params.rows)),
                "has_row": Out(1),
                "letter": In(params.symbol_bits),
                "masses": Out(masses),
                "older": Out(link),
                "bucket_row": In(range(params.rows)),
                "bucket": In(bucket_bits(params)),
                "guess": Out(guess_layout(params)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        params, given = self.params, self.i.payload
        for name in ("entries", "olders", "newers", "newests", "buckets"):
            m.submodules[name] = getattr(self, name)

        def read(memory: Memory, address: Value) -> Value:
            port = memory.read_port()
            m.d.comb += port.addr.eq(address)
            return Value.cast(port.data)

        def write(memory: Memory, when: Value, address: Value, word: Value) -> None:
            port = memory.write_port()
            m.d.comb += [port.en.eq(when), port.addr.eq(address), port.data.eq(word)]

        def at(letter: Value) -> Value:
            return Cat(letter, self.row)

        # The steps of a load. At most one is high.
        steps = ("clearing", "reading", "fetching", "unlinking", "linking", "marking")
        clearing, reading, fetching, unlinking, linking, marking = (Signal(name=n) for n in steps)
        starts = self.i.valid & ~Cat(clearing, reading, fetching, unlinking, linking, marking).any()
        rows_used = Signal(params.rows)
        new = Signal(masses_layout(params), reset_less=True)
        swept = Signal(params.symbol_bits)
        marked = Signal(len(self.bucket), reset_less=True)
        last_marked = Signal(len(self.bucket), reset_less=True)
        m.d.comb += self.i.ready.eq(marking & (~new.mass[-1] | (marked == last_marked)))
        m.d.sync += [
            self.has_row.eq(rows_used.bit_select(self.row, 1)),
            swept.eq(swept + clearing),
            clearing.eq(starts & ~self.has_row | clearing & ~swept.all()),
            reading.eq(starts & self.has_row | clearing & swept.all()),
            Cat(fetching, unlinking, linking).eq(Cat(reading, fetching, unlinking)),
            marking.eq(linking | marking & ~self.i.ready),
        ]
        with m.If(reading):
            m.d.sync += rows_used.eq(rows_used | 1 << self.row)

        letter = at(Mux(reading, given.letter, self.letter))
        entry = read(self.entries, letter)
        m.d.comb += [
            self.masses.eq(entry),
            self.older.eq(read(self.olders, letter)),
            self.guess.eq(read(self.buckets, Cat(self.bucket, self.bucket_row))),
        ]

        # The letter moves to the front of its list, unless it is there.
        listed = Signal(reset_less=True)
        its_older = Signal(self.older.shape(), reset_less=True)
        its_newer = Signal(params.symbol_bits, reset_less=True)
        newest = Signal(self.older.shape(), reset_less=True)
        neighbours = Cat(
            entry[-1], self.older, read(self.newers, letter), read(self.newests, self.row)
        )
        with m.If(fetching):
            m.d.sync += Cat(listed, its_older, its_newer, newest).eq(neighbours)
        moves = ~newest.exists | (newest.letter != given.letter)
        leaves = unlinking & listed & moves
        own = at(Mux(clearing, swept, given.letter))
        write(self.entries, clearing | linking, own, Mux(clearing, 0, Cat(new, 1)))
        write(
            self.olders,
            clearing | leaves | linking & moves,
            Mux(unlinking, at(its_newer), own),
            Mux(clearing, 0, Mux(unlinking, its_older, newest)),
        )
        write(
            self.newers,
            leaves & its_older.exists | linking & newest.exists,
            at(Mux(unlinking, its_older.letter, newest.letter)),
            Mux(unlinking, its_newer, given.letter),
        )
        write(self.newests, clearing | linking, self.row, Cat(given.letter, linking))

        # An estimate may be too low by the margin, so the buckets begin that far below c.
        zeros = leading_zeros(given.p)
        first = (given.c - self.margin).as_signed()
        within = params.V - len(marked)
        m.d.sync += [
            new.zeros.eq(zeros),
            new.mass.eq(given.p << new.zeros),
            new.c.eq(given.c),
            last_marked.eq((given.c + given.p - 1) >> within),
            marked.eq(Mux(marking, marked + 1, Mux(first < 0, 0, first >> within))),
        ]
        write(self.buckets, marking & new.mass[-1], Cat(marked, self.row), Cat(new, given.letter))
        return m
