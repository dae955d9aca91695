# amaranth: UnusedElaboratable=no
"""Which claims a core needs, and at what parameters."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from amaranth import Shape

from renorm.fpga.formal.catalogue import CLAIMS
from renorm.fpga.formal.claims.decoders.table import SOLVED_BITS
from renorm.fpga.formal.claims.output import SMALL_COUNTER_BITS
from renorm.fpga.formal.proof import Proof
from renorm.golden.coders.av1 import MAX_SHIFT, Av1Params
from renorm.golden.coders.av1_cdf import Av1CdfParams
from renorm.golden.coders.base import Params
from renorm.golden.coders.cabac import MAX_LANES, CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams, UvTermination
from renorm.golden.coders.vvc import VvcParams
from renorm.rtl.cabac.low import LOW_BITS
from renorm.rtl.lanes.low import ITEM_BITS
from renorm.rtl.mq.cutter import CUT_LAYOUT
from renorm.rtl.mq.interval import STEP_LAYOUT
from renorm.rtl.mq.writer import MARKERS
from renorm.rtl.output import packed_layout

# The defaults, and every choice that gives a core other logic.
STANDARD: tuple[Params, ...] = (
    *(MqParams(termination=termination) for termination in MARKERS),
    *(UvParams(termination=termination) for termination in reversed(UvTermination)),
    *(TableParams(table_order=order) for order in (0, 1)),
    *(CabacParams(lanes=lanes) for lanes in range(1, MAX_LANES + 1)),
    MqParams(lanes=2),
    VvcParams(),
    Av1Params(),
    Av1CdfParams(),
    *(CabacParams(contexts=contexts, decoder=True) for contexts in (CabacParams.contexts, 460)),
    *(MqParams(contexts=contexts, decoder=True) for contexts in (19, MqParams.contexts)),
    *(
        TableParams(termination=termination, decoder=True)
        for termination in reversed(UvTermination)
    ),
    TableParams(table_order=1, decoder=True),
)
# The solver takes seconds for multipliers of 6 bits, and half a minute for these.
MULTIPLIER_BITS = 8

Step = tuple[str, dict[str, Any]]


def _output(max_bits: int, counter_bits: int, padding_bit: int = 0) -> Iterator[Step]:
    word_bytes = (max_bits + 7) // 8
    yield "packer", {"max_bits": max_bits, "padding_bit": padding_bit}
    yield "skid", {"bits": Shape.cast(packed_layout(word_bytes)).width}
    yield "resolver", {"word_bytes": word_bytes, "counter_bits": counter_bits}
    for bits in (counter_bits, min(counter_bits, SMALL_COUNTER_BITS)):
        yield "overflow", {"word_bytes": word_bytes, "counter_bits": bits}


def _uv(params: UvParams) -> Iterator[Step]:
    yield "uv-fault", {"V": params.V}
    yield "uv-step", {"U": params.U, "V": params.V, "termination": params.termination}
    narrow = {"U": min(params.U, MULTIPLIER_BITS), "V": min(params.V, MULTIPLIER_BITS)}
    yield "uv-multiply", narrow | {"termination": UvParams.termination}
    yield from _output(params.V, params.counter_bits, params.termination.padding_bit)


def _table(params: TableParams) -> Iterator[Step]:
    yield "table", {name: getattr(params, name) for name in ("V", "symbol_bits", "table_order")}
    yield from _uv(params)


def _cabac(params: CabacParams) -> Iterator[Step]:
    if params.lanes == 1:
        yield "contexts", {"coder": params.NAME, "contexts": params.contexts}
        yield "cabac-step", {}
    else:
        for name in ("lanes-contexts", "lanes-states"):
            yield name, {"lanes": params.lanes, "contexts": params.contexts}
        for name in ("lanes-ranges", "lanes-sums", "lanes-low"):
            yield name, {"lanes": params.lanes}
    yield from _output(LOW_BITS if params.lanes == 1 else ITEM_BITS, params.counter_bits)


def _vvc(params: VvcParams) -> Iterator[Step]:
    yield "vvc-contexts", {"contexts": params.contexts}
    yield "vvc-step", {}
    yield from _output(LOW_BITS, params.counter_bits)


def _av1(params: Av1Params | Av1CdfParams) -> Iterator[Step]:
    if isinstance(params, Av1CdfParams):
        yield "av1-tables", {"contexts": params.contexts}
        yield "av1-adapt", {}
    else:
        yield "av1-bounds", {}
    for name in ("av1-multiples", "av1-range", "av1-low"):
        yield name, {}
    yield from _output(MAX_SHIFT, params.counter_bits)


def _mq(params: MqParams) -> Iterator[Step]:
    if params.lanes == 1:
        yield "contexts", {"coder": params.NAME, "contexts": params.contexts}
        yield "mq-interval", {}
    else:
        yield "pair-contexts", {"contexts": params.contexts}
        for name in ("pair-interval", "pair-splitter", "pair-low"):
            yield name, {}
    yield "mq-low", {}
    yield "mq-writer", {"termination": params.termination}
    for bits in (params.lanes * STEP_LAYOUT.size, CUT_LAYOUT.size):
        yield "skid", {"bits": bits}


def _cabac_decoder(params: CabacParams) -> Iterator[Step]:
    for name in ("cabac-ports", "cabac-forks"):
        yield name, {"contexts": params.contexts}
    yield "cabac-decode", {}


def _mq_decoder(params: MqParams) -> Iterator[Step]:
    yield "segments", {"word_bytes": 1, "padding_bit": 1}
    yield "mq-byte-in", {}
    yield "mq-decode", {"contexts": params.contexts}


def _table_decoder(params: TableParams) -> Iterator[Step]:
    U, V, termination = params.U, params.V, params.termination
    table = {"symbol_bits": params.symbol_bits, "table_order": params.table_order}
    yield "segments", {"word_bytes": (V + 7) // 8, "padding_bit": termination.padding_bit}
    yield "table-window", {"U": U, "V": V, "termination": termination}
    yield "table-entries", {"V": V, **table}
    yield "table-entries", {"V": V, **table, "symbol_bits": 1}
    for most in (max(U, V), SOLVED_BITS // 2):
        yield "table-search", {"U": min(U, most), "V": min(V, most), **table}


_DECODER_PARTS: dict[str, Any] = {
    "cabac": _cabac_decoder,
    "mq": _mq_decoder,
    "uv-table": _table_decoder,
}
_PARTS: dict[str, Any] = {
    "uv": _uv,
    "uv-table": _table,
    "cabac": _cabac,
    "mq": _mq,
    "vvc": _vvc,
    "av1": _av1,
    "av1-cdf": _av1,
}


def proofs(cores: Iterable[Params] = STANDARD) -> list[Proof]:
    """All that these cores need. What several of them share comes once."""
    found: dict[str, Proof] = {}
    for params in cores:
        whole = ("streams", {"coder": params.NAME, **params.settings()})
        if params.decoder:
            steps = _DECODER_PARTS[params.NAME](params)
        else:
            steps = (whole, *_PARTS[params.NAME](params))
        for name, parameters in steps:
            claim, text = CLAIMS[name], json.dumps(parameters)
            quick = not claim.slow and all(proof.claim is not claim for proof in found.values())
            proof = found.get(name + text) or Proof(claim, json.loads(text), (), quick)
            coders = tuple(dict.fromkeys((*proof.coders, params.NAME)))
            found[name + text] = replace(proof, coders=coders)
    return sorted(found.values(), key=lambda proof: list(CLAIMS).index(proof.name))
