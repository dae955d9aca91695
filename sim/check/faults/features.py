"""What happens in a stimulus, as phrases. The plainer ones come first."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np

from renorm.golden.coders.base import Coded, Mask, Ops, Params
from renorm.sim.coders import coder_of
from renorm.sim.corners.contexts import HAZARD_DISTANCES
from renorm.sim.coverage.contexts import KINDS, ContextFacts
from renorm.sim.coverage.points import bit_length
from renorm.sim.coverage.runs import RunFacts

_ENDINGS = ("a carry", "no carry", "a flush")


def features(params: Params, ops: Ops) -> list[str]:
    module = coder_of(params).coverage
    facts = module.FACTS(params)
    coded = params.encoder().run(ops, [*facts.REGISTERS, "settled"])
    facts.update(ops, coded)
    found = [*_of_operations(params, ops, facts)]
    found += _of_runs(facts) if isinstance(facts, RunFacts) else ()
    found += _of_contexts(facts) if isinstance(facts, ContextFacts) else ()
    found += _of_amounts(params, ops, facts)
    found += _of_bytes(coded)
    for point in module.points(params):
        for case in np.flatnonzero(point.count(facts)) if point.count else ():
            found.append(f'the coverage case "{point.name}: {point.cases[case]}"')
    return found


def _each(phrase: str, where: Mask, *columns: Any) -> list[str]:
    """The phrase for each distinct combination of values."""
    rows = zip(*(np.asarray(column)[where].tolist() for column in columns), strict=True)
    return [phrase.format(*row) for row in sorted(set(rows))]


def _if(phrase: str, where: Mask) -> list[str]:
    return [phrase] if where.any() else []


def _of_operations(params: Params, ops: Ops, facts: Any) -> Iterator[str]:
    names = {int(op): op.name.lower() for op in params.OPERATIONS}
    kinds = np.array([f"`{names[code]}`" for code in ops[:, 0].tolist()], object)
    kinds[facts.closes] = "segment end"
    always = np.ones(len(ops), bool)
    yield from _each("any {}", always, kinds)
    yield from _if("a segment that follows another", facts.after_close)
    yield from _if("an empty segment", facts.closes & (facts.symbols == 0))
    yield from _each("{} right after {}", always[1:], kinds[1:], kinds[:-1])
    if "value" in params.COLUMNS:
        yield from _each("{} with the value {}", facts.is_symbol & ~facts.closes, kinds, ops[:, 2])


def _of_amounts(params: Params, ops: Ops, facts: Any) -> Iterator[str]:
    coding = facts.is_symbol & ~facts.closes
    yield from _each("a shift of {} bits", coding, facts.shift)
    for shift in range(2, int(facts.shift[coding].max(initial=0)) + 1):
        yield f"a shift of {shift} bits or more"
    for index, column in enumerate(params.COLUMNS[1:], 1):
        if column == "value":
            continue
        values = ops[coding & (ops[:, 0] == 0), index]
        yield from (f"{column} = {value}" for value in np.unique(values))
        for bit in range(int(values.max(initial=0)).bit_length()):
            yield f"{column} of {1 << bit} or more"
            yield from _if(f"{column} with bit {bit} set", values >> bit & 1 > 0)
    for name, sizes in (("symbols", facts.symbols), ("bytes", facts.sizes)):
        for bit in range(1, int(sizes.max(initial=0)).bit_length()):
            yield f"a segment of {1 << bit} {name} or more"


def _of_bytes(coded: Coded) -> Iterator[str]:
    segments = [coded.data[start:end] for start, end in pairwise([0, *coded.ends.tolist()])]
    for byte, count in product((0xFF, 0), range(1, 9)):
        same, name = bytes([byte] * count), f"0x{byte:02X}"
        if any(same in segment for segment in segments):
            yield (
                f"{count} coded bytes of {name} in a row"
                if count > 1
                else f"a coded byte of {name}"
            )
        if any(segment.endswith(same) for segment in segments):
            last = f"{count} bytes are" if count > 1 else "byte is"
            yield f"a segment whose last {last} {name}"


def _of_runs(facts: Any) -> Iterator[str]:
    yield from _if("a carry", facts.carries)
    yield from _if("a carry at a flush", facts.carries & facts.closes)
    ending = np.array(_ENDINGS)[facts.ending]
    for bit in range(int(facts.run.max(initial=0)).bit_length()):
        long = facts.run_ends & (bit_length(facts.run) > bit)
        run = f"an outstanding run of {1 << bit} bits or more"
        yield from _if(run, long)
        yield from _each(run + " that ends in {}", long, ending)


def _of_contexts(facts: Any) -> Iterator[str]:
    bins, index, kind = facts.is_bin, facts.index, np.array(KINDS)[facts.kind]
    yield from _each("an {}", bins, kind)
    near = facts.uses & (facts.distance <= max(HAZARD_DISTANCES))
    apart = np.array(["", "back to back", *(f"{n} operations apart" for n in HAZARD_DISTANCES[1:])])
    apart = apart[facts.distance * near]
    earlier = np.array(KINDS)[np.maximum(facts.last_kind, 0)]
    yield from _each("two uses of one context {}", near, apart)
    yield from _each("two bins of one context {}", near & bins & (earlier != "init"), apart)
    yield from _each("an {} and then a bin of one context, {}", near & bins, earlier, apart)
    yield from _if("a context that outlives its segment", bins & facts.outlives)
    yield from _each("state {}", bins, index)
    yield from _each("an {} in state {}", bins, kind, index)
    if hasattr(facts, "quarter"):
        yield from _each("state {}, range quarter {}", bins, index, facts.quarter)
        yield from _each("an {} in state {}, range quarter {}", bins, kind, index, facts.quarter)
    if hasattr(facts, "exchanged"):
        yield from _each("an {} with a conditional exchange", bins & facts.exchanged, kind)
    # A wrong transition shows only in the next bin of that context.
    left = facts.at_last_use("index", index)
    yield from _each("the bin after an {} in state {}", bins & (earlier != "init"), earlier, left)
