# amaranth: UnusedElaboratable=no
"""The stream rules of every decoder core, and those of the reader that keeps segments apart."""

from amaranth import Mux, Signal, signed

from renorm.fpga.formal.bench import Bench
from renorm.fpga.formal.claims.streams import is_new, moves, require_held
from renorm.rtl.decoder import DecoderCore
from renorm.rtl.decoder.segments import SegmentReader


def port_rules(bench: Bench, core: DecoderCore) -> None:
    require_held(bench, "output_is_held", core.o)
    bench.require("error_stays", core.error, when=bench.was(core.error))
    bench.require("error_stops_the_output", ~is_new(bench, core.o), when=core.error)
    bench.require("error_drains", core.i.ready, core.coded.ready, when=bench.was(core.error))
    bench.cover("stalled_output", core.o.valid, ~core.o.ready)
    bench.cover("error", core.error)


def segments(bench: Bench, *, word_bytes: int, padding_bit: int) -> None:
    design = SegmentReader(word_bytes=word_bytes, padding_bit=padding_bit)
    bench.place(design)
    i, o, given = design.i, design.o, design.i.payload
    bench.assume("one_end_at_a_time", ~design.end, when=design.skipping)

    lead = Signal(signed(3))  # the segments that have come, less those that have been ended
    bench.update(lead, lead + (moves(i) & given.last) - design.end)
    flags = design.used_up == (lead == 1), design.skipping == (lead == -1)
    bench.require("counts_segments", lead >= -1, lead <= 1, *flags)
    bench.require("never_takes_the_next_segment", ~i.ready, o.valid, when=lead == 1)
    bench.require("discards_the_rest", i.ready, ~o.valid, when=lead == -1)
    bench.require("passes_each_word", o.valid == i.valid, i.ready == o.ready, when=lead == 0)

    count = Mux(lead == 0, given.count, 0)
    bytes_agree = (
        o.payload.data.word_select(k, 8)
        == Mux(count > k, given.data.word_select(k, 8), 0xFF * padding_bit)
        for k in range(word_bytes)
    )
    bench.require("pads", o.payload.count == count, *bytes_agree, when=o.valid)
    bad = Mux(given.last, given.count > word_bytes, given.count != word_bytes)
    bench.require("malformed", design.malformed == bench.has_been("bad_word", moves(i) & bad))
    bench.cover("padding", moves(o), lead == 1)
    bench.cover("skipped", bench.was(lead == -1), moves(o))
