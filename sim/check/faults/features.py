"""What happens at each operation of a stimulus, as phrases that may name a fault's trigger."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from renorm.golden.coders.base import Mask, Ops, Params
from renorm.sim.check.decoder.events import of_decoding
from renorm.sim.check.ports.truth import Numbers
from renorm.sim.coders import coder_of
from renorm.sim.corners.contexts import HAZARD_DISTANCES
from renorm.sim.coverage.contexts import INIT, ContextFacts, UseFacts, with_article
from renorm.sim.coverage.runs import RunFacts
from renorm.sim.decoding.cases import case
from renorm.sim.decoding.replay import GOLDEN

RUN = "an outstanding run of {} bits or more"
_ENDINGS = np.array(["a carry", "no carry", "a flush"])
_EXACT_UP_TO = 64  # larger amounts are told apart only by their order
_FEW_BITS = 33  # a segment that shifts more has filled any first word

# A phrase, the operations that it holds for, and a column of values for each of its blanks.
Family = tuple[Any, ...]


class Feature(NamedTuple):
    """If the phrase has "or more" or "or fewer" in it, its first value is that limit."""

    phrase: str
    values: tuple[Any, ...] = ()

    @property
    def is_limit(self) -> bool:
        return "or more" in self.phrase or "or fewer" in self.phrase

    def __str__(self) -> str:
        return self.phrase.format(*self.values).replace(" 1 bits", " 1 bit")


Trigger = tuple[Feature, ...]  # all at one operation


class Features:
    """Of closed segments. `lanes` has each operation's, for a core with several.

    `ending` is the form in which a decoder gets them.
    """

    def __init__(
        self, params: Params, ops: Ops, lanes: Numbers | None = None, ending: str = GOLDEN
    ) -> None:
        coder = coder_of(params)
        facts = coder.coverage.FACTS(params)
        coded = params.encoder().run(ops, [*facts.REGISTERS, "settled"])
        facts.update(ops, coded)
        data, ends = coded.data, coded.ends
        if params.decoder:
            facts.fed = fed = case(params, ops, ending).load()
            data, ends, facts.sizes = fed.data, fed.ends, np.diff(fed.ends, prepend=0)
        # The plainer ones come first.
        of_segments = list(_of_segments(ops, facts, lanes))
        families = [*_of_operations(params, ops, facts), *of_segments]
        families += _of_runs(facts) if isinstance(facts, RunFacts) and not params.decoder else ()
        families += _of_uses(facts) if isinstance(facts, UseFacts) else ()
        families += _of_states(facts) if isinstance(facts, ContextFacts) else ()
        families += [*coder.events(facts), *_of_amounts(params, ops, facts)]
        families += of_decoding(facts, _kinds(params, ops, facts)) if params.decoder else ()
        done = 8 * facts.fed.read if params.decoder else coded.registers["settled"]
        families += _of_bytes(data, ends, done, facts)
        self.size = len(ops)
        self._families = {phrase: (where, columns) for phrase, where, *columns in families}
        # What a cut can bring about, and so turn one fault into another.
        self.landmarks = {each[0] for each in of_segments if len(each) == 2 and each[1].any()}

    def at(self, *features: Feature, exactly: bool = False) -> Mask:
        """The operations that have them all, and if `exactly` no more than the least amounts."""
        found = np.ones(self.size, bool)
        for phrase, values in features:
            where, columns = self._families[phrase]
            found &= where
            for index, (column, value) in enumerate(zip(columns, values, strict=True)):
                if index or exactly or not Feature(phrase).is_limit:
                    found &= column == value
                else:
                    found &= column >= value if "or more" in phrase else column <= value
        return found

    def present(self, start: int = 0) -> Iterator[Feature]:
        """Those from this operation on."""
        for phrase, (where, columns) in self._families.items():
            at = start + np.flatnonzero(where[start:])
            rows = set(zip(*(column[at].tolist() for column in columns), strict=True))
            if "or more" in phrase:
                rows = {(least, *rest) for most, *rest in rows for least in _amounts(most)}
            elif "or fewer" in phrase:
                rows = {(most,) for (least,) in rows for most in range(max(least, 1), _FEW_BITS)}
            yield from (
                Feature(phrase, row) for row in (sorted(rows) if columns else [()] * bool(len(at)))
            )


def _amounts(most: int) -> list[int]:
    powers = (1 << bit for bit in range(_EXACT_UP_TO.bit_length(), most.bit_length()))
    return [*range(1, min(most, _EXACT_UP_TO) + 1), *powers]


def _kinds(params: Params, ops: Ops, facts: Any) -> Any:
    names = [f"`{op.name.lower()}`" for op in sorted(params.OPERATIONS)]
    if "value" in params.OPERATIONS[params.CLOSE[0]]:  # its other value ends no segment
        names[params.CLOSE[0]] += f" of {1 - params.CLOSE[2]}"
    return np.array([*names, "segment end"])[np.where(facts.closes, -1, ops[:, 0])]


def _of_operations(params: Params, ops: Ops, facts: Any) -> Iterator[Family]:
    kinds, index = _kinds(params, ops, facts), np.arange(len(ops))
    yield "any {}", index >= 0, kinds
    if "value" in params.COLUMNS:
        yield (
            "{} with the value {}",
            facts.is_symbol & (ops[:, 0] != params.CLOSE[0]),
            kinds,
            ops[:, params.COLUMNS.index("value")],
        )
    yield "{} right after {}", index > 0, kinds, np.roll(kinds, 1)


def _of_segments(ops: Ops, facts: Any, lanes: Numbers | None) -> Iterator[Family]:
    coding = facts.is_symbol & ~facts.closes
    shifted = facts.tally("shifted", facts.shift * coding, facts.closes)
    yield "a segment that follows another", facts.after_close
    yield "an empty segment", facts.closes & (facts.symbols == 0)
    yield "a segment that shifts no bit before its end", facts.closes & (shifted == 0)
    yield "a segment that shifts {} bits or fewer before its end", facts.closes, shifted
    nonzero = facts.tally("nonzero", coding & ops.any(axis=1), facts.closes)
    yield "a segment with no field but 0", facts.closes & (nonzero == 0)
    if lanes is not None:
        first = coding & (shifted == facts.shift) & (shifted > 0)
        yield "a segment whose first shift is not in lane 0", first & (lanes > 0)
        yield "a segment whose first shift is in lane {}", first, lanes
        yield "a segment end that is not in lane 0", facts.closes & (lanes > 0)
        yield "an operation in lane {}", facts.is_symbol, lanes
        in_word = facts.tally("in word", facts.shift * coding, np.append(lanes[1:] == 0, True))
        yield "a word that shifts {} bits or more", coding, in_word


def _of_amounts(params: Params, ops: Ops, facts: Any) -> Iterator[Family]:
    coding = facts.is_symbol & ~facts.closes
    yield "a shift of {} bits or more", coding, facts.shift
    yield "a shift of {} bits", coding, facts.shift
    first = coding & (facts.symbols == 1)
    yield "a shift of {} bits or more in the first symbol of a segment", first, facts.shift
    earlier = np.roll(facts.shift * coding, 1)
    yield "a symbol right after a shift of {} bits or more", facts.is_symbol, earlier
    for index, column in enumerate(params.COLUMNS[1:], 1):
        if column != "value" and column in params.OPERATIONS[0]:
            plain, values = coding & (ops[:, 0] == 0), ops[:, index]
            yield f"{column} of {{}} or more", plain, values
            for bit in range(params.field_bits[index]):
                yield f"{column} with bit {bit} set", plain & (values >> bit & 1 > 0)
            yield f"{column} = {{}}", plain, values
    yield "a segment of {} symbols or more", facts.is_symbol, facts.symbols
    yield "a segment of {} bytes or more", facts.closes, _at_ends(facts, facts.sizes)


def _at_ends(facts: Any, values: Numbers) -> Numbers:
    spread = np.zeros(len(facts.closes), np.int64)
    spread[facts.closes] = values
    return spread


def _of_bytes(coded: bytes, ends: Numbers, done: Numbers, facts: Any) -> Iterator[Family]:
    """`done` has the bits that are settled after each operation, or that a decoder has read."""
    data = np.frombuffer(coded, np.uint8)
    index, starts = np.arange(len(data)), np.repeat(ends - facts.sizes, facts.sizes)
    settling = np.searchsorted(done, 8 * index + 8)
    for byte in (0xFF, 0):
        row = index - np.maximum.accumulate(np.where(data == byte, starts - 1, index))
        longest = np.zeros(len(facts.closes), np.int64)
        np.maximum.at(longest, np.minimum(settling, len(longest) - 1), row)
        tail = _at_ends(facts, np.append(0, row)[ends] * (facts.sizes > 0))
        name = f"0x{byte:02X}"
        yield f"a coded byte of {name}", longest > 0
        yield f"a segment whose last byte is {name}", tail > 0
        yield f"{{}} or more coded bytes of {name} in a row", longest > 1, longest
        yield f"a segment that ends in {{}} or more bytes of {name}", tail > 1, tail


def _of_runs(facts: Any) -> Iterator[Family]:
    yield "a carry", facts.carries
    yield "a carry at a flush", facts.carries & facts.closes
    longest = facts.longest_run()
    yield RUN, longest > 0, longest
    yield RUN + " that ends in {}", longest > 0, longest, _ENDINGS[facts.ending]


def _of_uses(facts: Any) -> Iterator[Family]:
    bins, kinds = facts.is_bin, np.array([with_article(kind) for kind in facts.KINDS])
    word = "bin" if isinstance(facts, ContextFacts) else "symbol"
    yield "{}", bins, kinds[facts.kind]
    near = facts.uses & (facts.distance <= max(HAZARD_DISTANCES))
    apart = np.array(["", "back to back", *(f"{n} operations apart" for n in HAZARD_DISTANCES[1:])])
    apart = apart[facts.distance * near]
    earlier = kinds[np.maximum(facts.last_kind, 0)]
    yield "two uses of one context {}", near, apart
    yield f"two {word}s of one context {{}}", near & bins & (facts.last_kind != INIT), apart
    yield f"{{}} and then a {word} of one context, {{}}", near & bins, earlier, apart
    yield "a context that outlives its segment", bins & facts.outlives


def _of_states(facts: Any) -> Iterator[Family]:
    bins, index, kind = facts.is_bin, facts.index, np.array(facts.KINDS)[facts.kind]
    earlier = np.array(facts.KINDS)[np.maximum(facts.last_kind, 0)]
    yield f"{facts.INDEX} {{}}", bins, index
    yield f"an {{}} in {facts.INDEX} {{}}", bins, kind, index
    # A wrong transition shows only in the next bin of that context.
    left = facts.at_last_use("index", index)
    yield f"the bin after an {{}} in {facts.INDEX} {{}}", bins & (earlier != "init"), earlier, left
