"""The golden models, against constriction's range coder and against loops in C."""

import ctypes
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from races.race import ZIPF, Contestant, Race, timed, zipf_letters
from renorm.golden import (
    CabacDecoder,
    CabacParams,
    MqDecoder,
    MqParams,
    UvParams,
    encode,
)
from renorm.golden.coders import cabac, mq, tables
from renorm.golden.coders.base import Ops, Params
from renorm.golden.models import Model, ModelChoice, ModelKind, static_model
from renorm.host.errors import require
from renorm.host.tools import require_tool, run_tool
from renorm.sim.coders import coder_of
from renorm.sim.samples import samples

UV = UvParams()


def _model_contestants(model: Model, symbols: Any) -> tuple[Contestant, Contestant]:
    """Every encoding must give the bytes from which every decoding must restore the symbols."""
    count, data = len(symbols), model.encode(UV, symbols)
    return (
        timed(count, lambda: model.encode(UV, symbols), data.__eq__),
        timed(count, lambda: model.decode_array(UV, data, count), partial(np.array_equal, symbols)),
    )


def _constriction_contestants(symbols: Any) -> tuple[Contestant, Contestant]:
    stream = require("constriction", "dev").stream
    count, model = len(symbols), stream.model.Categorical(ZIPF, perfect=False)

    def encode() -> Any:
        encoder = stream.queue.RangeEncoder()
        encoder.encode(symbols, model)
        return encoder.get_compressed()

    def decode() -> Any:
        return stream.queue.RangeDecoder(data).decode(model, count)

    data = encode()
    return (
        timed(count, encode, lambda found: np.array_equal(found, data)),
        timed(count, decode, lambda found: np.array_equal(found, symbols)),
    )


def uv_races(count: int, folder: Path) -> Iterator[Race]:
    symbols = np.concatenate(list(zipf_letters(count)), dtype=np.int32)
    ours = _model_contestants(static_model(ZIPF.tolist(), UV.V), symbols)
    theirs = _constriction_contestants(symbols)
    yield Race("U/V encode", ours[0], "constriction", theirs[0], 1.1)
    yield Race("U/V decode", ours[1], "constriction", theirs[1], 2)
    for kind in (ModelKind.CONDITIONAL, ModelKind.ADAPTIVE):
        model = ModelChoice(kind).fit(symbols, len(ZIPF), UV.V)
        encoding, decoding = _model_contestants(model, symbols)
        yield Race(f"U/V encode, {kind}", encoding)
        yield Race(f"U/V decode, {kind}", decoding)


def _c_loops(folder: Path) -> ctypes.CDLL:
    def following(coder: Any, indices: int) -> list[int]:
        return [coder.next_state(*case) for case in product(range(indices), (0, 1), (0, 1))]

    constants = {
        "LPS_RANGE": np.ravel(tables.CABAC_LPS_RANGE).tolist(),
        "CABAC_NEXT": following(cabac, len(tables.CABAC_LPS_RANGE)),
        "QE": np.repeat(tables.MQ_QE, 2).tolist(),
        "MQ_NEXT": following(mq, len(tables.MQ_QE)),
    }
    defines = [f"-D{name}={','.join(map(str, values))}" for name, values in constants.items()]
    source, library = Path(__file__).with_name("loops.c"), folder / "loops.so"
    gcc = require_tool("gcc", "install it")
    run_tool([gcc, "-O2", "-shared", "-fPIC", *defines, source, "-o", library])
    return ctypes.CDLL(str(library))


def _recorded(params: Params) -> tuple[Ops, bytes]:
    """The large bundled streams in a row, and the bytes that the real encoders wrote for them."""
    large = samples(params, large=True)[len(coder_of(params).small_samples) :]
    ops = np.concatenate([sample.stimulus.load() for sample in large])
    return ops, b"".join(sample.expect.read_bytes() for sample in large if sample.expect)


def _encoding_race(name: str, params: Params, loop: Any, count: int) -> Race:
    ops, data = _recorded(params)
    repeats = max(1, count // len(ops))
    ops, data = np.tile(ops, (repeats, 1)), data * repeats
    bins, out = int(params.is_symbol(ops).sum()), np.zeros(1 + 8 * len(ops), np.uint8)

    def in_c() -> bytes:
        # Both loops keep the byte before their output within reach of a carry.
        size = loop(ops.ctypes, ctypes.c_long(len(ops)), out[1:].ctypes)
        return out[1 : 1 + size].tobytes()

    ours = timed(bins, lambda: encode(params, ops), data.__eq__)
    return Race(f"{name} encode", ours, "C loop", timed(bins, in_c, data.__eq__), 0.9)


def _decoding_race(name: str, params: CabacParams | MqParams) -> Race:
    ops, data = _recorded(params)
    hidden = ops.copy()
    hidden[params.is_symbol(ops), 2] = 0
    ends = [0, *params.encoder().run(ops).ends.tolist()]
    segments = np.split(hidden, np.flatnonzero(params.ends_segment(ops)) + 1)

    def decode() -> Ops:
        if isinstance(params, CabacParams):
            return CabacDecoder(params, data).run(hidden)
        decoder, parts = MqDecoder(params, b""), []
        for start, end, segment in zip(ends, ends[1:], segments, strict=False):
            decoder.start(data[start:end])
            parts += [decoder.run(segment[:-1]), segment[-1:]]
        return np.concatenate(parts)

    bins = int(params.is_symbol(ops).sum())
    return Race(f"{name} decode", timed(bins, decode, lambda found: np.array_equal(found, ops)))


def binary_races(count: int, folder: Path) -> Iterator[Race]:
    loops = _c_loops(folder)
    yield _encoding_race("CABAC", CabacParams(), loops.cabac_encode, count)
    yield _encoding_race("MQ", MqParams(), loops.mq_encode, count)
    yield _decoding_race("CABAC", CabacParams())
    yield _decoding_race("MQ", MqParams())
