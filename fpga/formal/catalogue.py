"""Every claim. The table in docs/proofs.md is made from these."""

from functools import partial

from renorm.fpga.formal.claims import (
    av1,
    cabac,
    contexts,
    lanes,
    mq,
    output,
    pairs,
    ranges,
    streams,
    table,
    uv,
    vvc,
)
from renorm.fpga.formal.claims.decoders import cabac as cabac_decoder
from renorm.fpga.formal.claims.decoders import mq as mq_decoder
from renorm.fpga.formal.claims.decoders import streams as decoder_streams
from renorm.fpga.formal.claims.decoders import table as table_decoder
from renorm.fpga.formal.proof import Claim

CLAIMS = {
    claim.name: claim
    for claim in (
        Claim(
            "streams",
            "In the whole core, a word that is offered is held until it is taken. A stalled stage "
            "takes nothing and changes nothing. A fault raises `error`, which stays and stops all "
            "new words.",
            "nothing",
            streams.core,
            depth=3,
            reach=26,
            per_lane=(0, 4),
        ),
        Claim(
            "skid",
            "The skid buffer loses, repeats and reorders nothing, and holds its output.",
            "nothing",
            streams.skid,
            depth=1,
            reach=8,
        ),
        Claim(
            "packer",
            "The words have the value of the bits and carries that came in, and keep the carry "
            "rule. The last is padded, counted and marked.",
            "the carry rule",
            output.packer,
            depth=4,
            reach=10,
        ),
        Claim(
            "resolver",
            "Each word leaves once, in order, with every carry that reaches it. No carry reaches "
            "a word that has been resolved. The output is held, and never hangs.",
            "the carry rule",
            output.resolver,
            depth=1,
            reach=10,
        ),
        Claim(
            "overflow",
            "`error` rises exactly when a run outgrows the counter or a fault comes in. Then no "
            "new word leaves, and the input is taken.",
            "the carry rule",
            output.overflow,
            depth=1,
            reach=16,
        ),
        Claim(
            "uv-fault",
            "The fault rises exactly for a symbol with p = 0, or with c + p above 2^V.",
            "nothing",
            uv.fault,
            depth=2,
            reach=4,
        ),
        Claim(
            "uv-step",
            "A, B and the bits that leave are the algorithm's, for symbols and flushes. A stays "
            "normalised. The bits keep the carry rule.",
            "legal masses; three laws of multiplication",
            partial(uv.step, laws=True),
            depth=7,
            reach=10,
        ),
        Claim(
            "uv-multiply",
            "As `uv-step`, with the solver working through the multipliers itself.",
            "legal masses",
            uv.step,
            depth=7,
            reach=10,
            slow=True,
        ),
        Claim(
            "table",
            "The table of masses equals a plain array. An illegal operation leaves with p = 0.",
            "nothing",
            table.look_up,
            depth=4,
            reach=8,
        ),
        Claim(
            "contexts",
            "The context memory with its forwarding equals a plain array. The fault rises exactly "
            "for an illegal operation or a context that was never initialised.",
            "nothing",
            contexts.one_lane,
            depth=6,
            reach=12,
        ),
        Claim(
            "cabac-step",
            "The state, range, low register and the bits that leave are those of H.264. The range "
            "stays normalised. The bits keep the carry rule.",
            "nothing",
            cabac.step,
            depth=5,
            reach=12,
        ),
        Claim(
            "vvc-contexts",
            "As `contexts`, for two estimates and two shifts.",
            "nothing",
            vvc.contexts,
            depth=6,
            reach=12,
        ),
        Claim(
            "vvc-step",
            "The estimates, range, low register and the bits that leave are those of H.266. The "
            "range stays normalised. The bits keep the carry rule.",
            "states that are read have legal shifts (`vvc-contexts`, as all that are written do)",
            vvc.step,
            depth=6,
            reach=12,
        ),
        Claim(
            "av1-bounds",
            "The fault rises exactly for an illegal operation. Any other leaves as its bounds, "
            "which are well formed.",
            "nothing",
            av1.bounds,
            depth=1,
            reach=3,
        ),
        Claim(
            "av1-tables",
            "As `contexts`, for whole tables. A frozen symbol writes nothing. A symbol outside its "
            "table's alphabet is a fault too.",
            "nothing",
            av1.tables,
            depth=6,
            reach=10,
        ),
        Claim(
            "av1-adapt",
            "The table and its counter adapt as in AV1, and the table stays legal. The bounds are "
            "the symbol's, and are well formed.",
            "legal operations and tables (`av1-tables`, as all that are written are legal)",
            av1.adapt,
            depth=2,
            reach=5,
            slow=True,
        ),
        Claim(
            "av1-multiples",
            "The guessed shift and the shifted multiples are those of the symbol's bounds.",
            "well-formed bounds (`av1-bounds`, `av1-adapt`)",
            av1.multiples,
            depth=3,
            reach=5,
        ),
        Claim(
            "av1-range",
            "The range, the shift and what is added to the low register are those of AV1. The "
            "range stays normalised, and intervals nest.",
            "the right multiples (`av1-multiples`); the law of differences",
            av1.ranges,
            depth=3,
            reach=6,
            slow=True,
        ),
        Claim(
            "av1-low",
            "The low register and the bits that leave are those of AV1, also for a flush. The bit "
            "that is dropped is a 0. The bits keep the carry rule.",
            "intervals nest (`av1-range`)",
            av1.low,
            depth=2,
            reach=6,
        ),
        Claim(
            "lanes-contexts",
            "The banks with their forwarding equal a plain array, from an `init` on, whatever each "
            "copy held before. If they start as zeros, the fault rises exactly for a word that "
            "breaks a rule or uses a context that was never initialised.",
            "nothing",
            contexts.lanes,
            depth=10,
            reach=10,
        ),
        Claim(
            "lanes-states",
            "Each lane's state and action equal those of one bin after another, and the word "
            "that leaves is well formed.",
            "legal words; lanes with one context read one state (`lanes-contexts`)",
            contexts.lane_states,
            depth=6,
            reach=8,
        ),
        Claim(
            "lanes-ranges",
            "The range at the start of each word, guessed or computed, is that of one bin after "
            "another, and is normalised. Each word leaves once.",
            "well-formed words (`lanes-states`)",
            ranges.ranges,
            depth=1,
            reach=6,
            per_lane=(0, 3),
        ),
        Claim(
            "lanes-sums",
            "A word's addend and shift are the sum of its bins', and its interval lies in the "
            "one before.",
            "well-formed words (`lanes-states`); the law of bypass bins",
            lanes.sums,
            depth=5,
            reach=6,
            per_lane=(1, 1),
        ),
        Claim(
            "lanes-low",
            "The low register and the bits that leave are those of adding and shifting, also for "
            "a flush or a word of several items. The bits keep the carry rule.",
            "intervals nest (`lanes-sums`)",
            lanes.low,
            depth=5,
            reach=8,
        ),
        Claim(
            "mq-interval",
            "The state, A, and what is added to C are those of CODEMPS and CODELPS. A stays "
            "normalised, and intervals nest.",
            "states that are read exist (`contexts`, as all that are written do)",
            mq.interval,
            depth=4,
            reach=8,
        ),
        Claim(
            "mq-low",
            "C, CT and the bytes are those of RENORME, BYTEOUT and FLUSH. No second carry reaches "
            "a byte, and no byte after 0xFF is above 0x8F.",
            "intervals nest (`mq-interval`)",
            mq.low,
            depth=6,
            reach=10,
        ),
        Claim(
            "pair-contexts",
            "With two lanes, each bin gets its context's state from before the word, and the last "
            "state of each context is stored. `fault` rises on a word that breaks a rule or reads "
            "an unset context, and on no other.",
            "the copies of a bank agree at an address once it has been written",
            pairs.contexts,
            depth=7,
            reach=12,
        ),
        Claim(
            "pair-interval",
            "The states, A, and what is added to C are those of CODEMPS and CODELPS, one lane "
            "after the other.",
            "states that are read exist, and words keep their rules (`pair-contexts`)",
            pairs.interval,
            depth=4,
            reach=6,
            slow=True,
        ),
        Claim(
            "pair-splitter",
            "The pieces are the word's two steps, in order. Two share a piece only if they shift "
            "seven bits at most.",
            "the steps are those of `pair-interval`",
            pairs.splitter,
            depth=8,
            reach=10,
        ),
        Claim(
            "pair-low",
            "C, CT and the bytes are those of RENORME and BYTEOUT, one lane after the other. A "
            "flush passes unchanged.",
            "intervals nest (`pair-interval`), so no second carry comes (`mq-low`)",
            pairs.low,
            depth=6,
            reach=9,
            slow=True,
        ),
        Claim(
            "mq-writer",
            "Each byte leaves once, in order, with its carry, and then the segment's ending. The "
            "output is held, and never hangs.",
            "a flush has two bytes (`mq-low`); no fault",
            mq.writer,
            depth=1,
            reach=8,
        ),
        Claim(
            "cabac-ports",
            "In the whole decoder, a bin that is offered is held until it is taken. No word of the "
            "next segment is taken before this one ends, and the rest of this one is then "
            "discarded. Some stream moves within 13 cycles. `error` stays, stops all new bins and "
            "drains both inputs.",
            "nothing",
            cabac_decoder.streams,
            depth=2,
            reach=22,
            slow=True,
        ),
        Claim(
            "cabac-forks",
            "The last bin resolves each fork, and the contexts with their forwarding equal a plain "
            "array that adapts as in H.264. Exactly the illegal requests are marked, and they "
            "write nothing.",
            "the contexts are frozen after an illegal request (`cabac-decode`)",
            cabac_decoder.contexts,
            depth=2,
            reach=6,
        ),
        Claim(
            "cabac-decode",
            "The bins, the range, the offset and the bits read are those of H.264, under any "
            "stalls. `error` rises exactly for an illegal request, a malformed word, cut data or a "
            "first offset above 509.",
            "terminate and bypass bins come with a fixed state (`cabac-forks`)",
            cabac_decoder.step,
            depth=1,
            reach=22,
        ),
        Claim(
            "segments",
            "A decoder gets each word of its segment once, and then padding. No word of the next "
            "segment is taken before this one ends, and the rest of this one is then discarded.",
            "no end while the segment before is discarded (`mq-decode`, `table-search`)",
            decoder_streams.segments,
            depth=1,
            reach=6,
        ),
        Claim(
            "mq-byte-in",
            "The bits and carries are those of BYTEIN, in order, with ones from a marker on. They "
            "never hang.",
            "only bits that are there are used (`mq-decode`)",
            mq_decoder.byte_in,
            depth=1,
            reach=10,
            slow=True,
        ),
        Claim(
            "mq-decode",
            "The bin, A, C and the contexts are those of DECODE, for either side of a fork, under "
            "any stalls. `error` rises exactly for an illegal request, a malformed word or C not "
            "below A. The stream rules of a decoder hold.",
            "no bits are offered past a carry (`mq-byte-in`); states that are read exist, as all "
            "that are written do",
            mq_decoder.decode,
            depth=2,
            reach=14,
            slow=True,
        ),
        Claim(
            "table-window",
            "The window has the next V bits, and tells exactly when a codeword outgrows its data.",
            "a shift is known a cycle early (`table-search`)",
            table_decoder.window,
            depth=3,
            reach=12,
            slow=True,
        ),
        Claim(
            "table-entries",
            "The decoder's masses equal a plain array that a reset empties, whatever the memory "
            "held before.",
            "a load and its row are held (`table-search`)",
            table_decoder.entries,
            depth=3,
            reach=16,
            slow=True,
        ),
        Claim(
            "table-search",
            "Whatever is guessed, a symbol leaves only if its entry holds the value, and the width "
            "and offset are then the algorithm's. `error` rises exactly for an illegal request, a "
            "malformed word, cut data or the end of a search. The stream rules of a decoder hold.",
            "`table-window` and `table-entries`; above U + V = 10, laws of multiplication",
            table_decoder.search,
            depth=5,
            reach=26,
            slow=True,
        ),
    )
}
