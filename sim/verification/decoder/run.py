"""`verify` for a decoder."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from renorm.golden.coders.base import Ops, OpsLike, Params, as_ops
from renorm.host.errors import InputError
from renorm.host.output import PathLike
from renorm.host.progress import progress
from renorm.sim.bench.choose import make_bench
from renorm.sim.bench.cycles import Cycles, Interface
from renorm.sim.bench.design import Design
from renorm.sim.bench.drive import NEVER, Bench, Drive
from renorm.sim.bench.waveform import write_waveform
from renorm.sim.coders.words import Payloads, Words
from renorm.sim.decoding.cases import STARVED, Case, replay_of
from renorm.sim.decoding.replay import GOLDEN
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.stimulus.decoding import Decoding, open_coded
from renorm.sim.verification.decoder.loop import Asked, Bytes, Manner, weave
from renorm.sim.verification.decoder.scoreboard import ValueScoreboard
from renorm.sim.verification.play import play
from renorm.sim.verification.result import Failure, Result
from renorm.sim.verification.scoreboard import FREE, PATIENCE, Finding, Numbers

if TYPE_CHECKING:
    from renorm.rtl.core import Core
    from renorm.rtl.decoder import DecoderCore

Supply = Callable[[], Iterable[Bytes]]


@dataclass
class Tally:
    symbols: int = 0
    segments: int = 0
    bytes: int = 0
    padding: int = 0  # bits


@dataclass(frozen=True)
class Play:
    """What a decoder is fed. The bytes are read apart from the requests, so neither piles up."""

    params: Params
    stimulus: Stimulus
    supply: Supply
    manner: Manner

    def words(
        self, interface: Interface, tally: Tally | None = None
    ) -> Iterator[tuple[Ops, Words, dict[str, Numbers]]]:
        """Each piece with its words, and with what the probes must show."""
        params, registers = self.params, dict[str, Numbers]()
        counted = tally or Tally()
        held = [name for name in ("outstanding",) if name in params.encoder().REGISTERS]

        def asked() -> Iterator[Asked]:
            start, traced = 0, [*interface.probes, "settled", *held]
            for ops, coded in self.stimulus.encoded(params, traced, notice=tally is not None):
                closes = params.ends_segment(ops)
                for name, bits in interface.probes.items():
                    registers[name] = np.where(closes, FREE, coded.registers[name] % (1 << bits))
                # A decoder has used as many bits as have left the encoder's register, and a few.
                left = sum(coded.registers[name] for name in ("settled", *held))
                starts = np.append(start, coded.ends)
                start = starts[-1]
                counted.symbols += int(np.count_nonzero(params.is_symbol(ops)))
                counted.padding += int((8 * coded.ends - coded.end_bits).sum())
                yield Asked(ops, np.maximum(left // 8 - starts[np.cumsum(closes) - closes], 0))

        def supplied() -> Iterator[Bytes]:
            for piece in self.supply():
                counted.segments += len(piece.ends)
                counted.bytes += len(piece.data)
                yield piece

        for ops, words in weave(params, interface, asked(), supplied(), self.manner):
            yield ops, words, registers if len(ops) else {}

    def cut_off(self, interface: Interface, operations: int) -> Payloads:
        """The words up to that of the last of so many operations."""
        parts = []
        for ops, words, _ in self.words(interface):
            parts.append(words.payloads[np.asarray(words.last_ops) < operations])
            operations -= len(ops)
        return np.concatenate(parts)


def as_play(
    params: Params,
    source: Stimulus | OpsLike | Case,
    stall: float = 0.0,
    seed: int = 0,
    forks: float | None = None,
    expect: PathLike | None = None,
) -> Play:
    params.golden_decoder(b"")  # refuses a coder that has none
    case = source if isinstance(source, Case) else Case(params, as_stimulus(source))
    stimulus = case.stimulus
    manner = Manner(Drive(stall).stall, seed, forks, case.pace == STARVED or None)
    supply: Supply = partial(_golden, params, stimulus)
    if expect is not None:
        supply = _from_file(params, stimulus, Path(expect))
    elif case.ending != GOLDEN:
        supply = partial(_ended, case)
    elif stimulus.expect:
        supply = partial(_cut_alike, supply, stimulus.expect)
    return Play(params, stimulus, supply, manner)


def _golden(params: Params, stimulus: Stimulus) -> Iterator[Bytes]:
    start = 0
    for _, coded in stimulus.encoded(params, notice=False):
        yield Bytes(coded.data, coded.ends - start)
        start += len(coded.data)


def _ended(case: Case) -> Iterator[Bytes]:
    return (Bytes(piece.data, piece.ends) for piece in case.pieces(traced=False))


def _cut_alike(golden: Supply, opened: Callable[[], BinaryIO]) -> Iterator[Bytes]:
    """A file's bytes, in segments as long as the golden ones."""
    with opened() as file:
        for data, ends in golden():
            yield Bytes(file.read(len(data)), ends)


def _from_file(params: Params, stimulus: Stimulus, path: Path) -> Supply:
    """Bytes other than the golden ones must first pass the golden decoder: or no core could."""
    golden = partial(_golden, params, stimulus)
    with open_coded(path) as file:
        if all(file.read(len(data)) == data for data, _ in golden()) and not file.read(1):
            return partial(_cut_alike, golden, partial(open_coded, path))
        file.seek(0)
        whole = replace(stimulus, chunks=partial(stimulus.closed, params, False))
        decoding = Decoding(params, whole, file.read(), str(path))
    wanted, done = iter(whole.chunks()), 0
    held = as_ops([], params)
    for ops in decoding.pieces():
        while len(held) < len(ops):
            held = np.concatenate([held, next(wanted)])
        if len(wrong := np.flatnonzero((ops != held[: len(ops)]).any(axis=1))):
            row = ",".join(params.describe(ops[wrong[0]]))
            where = stimulus.where(done + int(wrong[0]))
            raise InputError(f"{path} is no coding of the input: at {where} it has `{row}`")
        held, done = held[len(ops) :], done + len(ops)
    return found_segments(decoding)


def found_segments(decoding: Decoding) -> Supply:
    """The bytes of a decoding that has been through a pass."""
    ends = np.cumsum(decoding.lengths or [], dtype=np.int64)
    return lambda: [Bytes(decoding.data[: ends[-1] if len(ends) else 0], ends)]


def verify_decoder(
    given: Play,
    *,
    sim: str = "auto",
    vcd: PathLike | None = None,
    core: "Core | DecoderCore | Design | Bench | None" = None,
    interrupted: OpsLike = (),
    patience: int = PATIENCE,
    sink: Callable[[bytes], object] | None = None,
    watch: Callable[[Cycles], object] | None = None,
) -> Result:
    started = time.perf_counter()
    params, stimulus, manner = given.params, given.stimulus, given.manner
    next(stimulus.encoded(params, notice=False), None)  # bad input should not wait for a build
    bench = make_bench(params, sim, stimulus.size / (1 - manner.stall), core)
    interface, before = bench.interface, []
    if not interface.coded_bytes:
        raise InputError("the parameters are a decoder's, but the core is an encoder")
    if len(cut := as_ops(interrupted, params)):
        before = [as_play(params, cut, manner.stall, manner.seed).cut_off(interface, len(cut))]
    drive = Drive(manner.stall, manner.seed, reset_after=sum(map(len, before)) or NEVER)
    board, tally = ValueScoreboard(params, interface, patience, sink), Tally()

    def payloads(advance: Callable[[int], object]) -> Iterator[Payloads]:
        for ops, words, registers in given.words(interface, tally):
            board.ask(ops, words, registers)
            advance(len(ops))
            yield words.payloads
        board.close()

    with progress(stimulus.name, stimulus.size, "operations") as advance:
        play(bench, chain(before, payloads(advance)), drive, board, watch)
    failure = explain(given, interface, board.finding) if board.finding else None
    if failure:
        _blame_the_input(params, stimulus, failure.operation)
    if vcd is not None:
        again = (words.payloads for _, words, _ in given.words(interface))
        end = board.finding.cycle if board.finding else board.last_transfer
        write_waveform(bench, chain(before, again), drive, end or 0, vcd)
    return Result(
        params=params,
        input=stimulus.name,
        simulator=bench.NAME,
        symbols=tally.symbols,
        segments=tally.segments,
        bits=8 * tally.bytes - tally.padding,
        bytes=tally.bytes,
        cycles=board.cycles,
        seconds=time.perf_counter() - started,
        entropy=stimulus.entropy,
        failure=failure,
    )


def explain(given: Play, interface: Interface, finding: Finding) -> Failure:
    pieces = ((ops, words) for ops, words, _ in given.words(interface))
    operation, symbol, row = locate(given.params, pieces, finding)
    where = given.stimulus.where(operation)
    return Failure(finding.kind, finding.message, finding.cycle, operation, symbol, row, where)


def locate(
    params: Params, pieces: Iterable[tuple[Ops, Words]], finding: Finding
) -> tuple[int, int, str]:
    """A finding's operation, the symbols before it, and its row."""
    operations = symbols = sent = 0
    place = 0, 0, ""
    for ops, words in filter(lambda piece: len(piece[0]), pieces):
        asks = np.flatnonzero(params.is_symbol(ops))
        marks = (
            (finding.word, sent, np.asarray(words.last_ops)),
            (finding.symbol, symbols, asks),
            (finding.operation, operations, np.arange(len(ops))),
        )
        found = [
            int(indices[mark - first])
            for mark, first, indices in marks
            if mark is not None and mark - first < len(indices)
        ]
        at = min(found, default=len(ops) - 1)
        known = ops[at, 0] in set(params.OPERATIONS)
        row = ",".join(params.describe(ops[at]) if known else map(str, ops[at]))
        place = operations + at, symbols + int(np.searchsorted(asks, at)), row
        if found:
            break
        operations, symbols = operations + len(ops), symbols + len(asks)
        sent += len(words.payloads)
    return place


def _blame_the_input(params: Params, stimulus: Stimulus, operation: int) -> None:
    """Some stimuli can be coded, but not decoded. The traced golden decoder refuses those."""
    if getattr(replay_of(params), "AMBIGUITY", ""):
        for piece in Case(params, stimulus).pieces():
            if piece.first + len(piece.ops) > operation:
                return
