"""A core in a simulator against the golden model.

                           ┌─► pack into words ─► Bench ─► Cycles ─┐
    Stimulus ─► operations ┤                                       ├─► Scoreboard ─► Result
                           └─► golden Encoder ─► bytes, registers ─┘

A stimulus comes in pieces and can be read again, so a run keeps no history and its memory does not
grow: a failure is traced to its operation by coding again. A bench only drives and records. Foreign
cores, netlists and dumps are brought into the same rows, so that one scoreboard judges them all.
Only the testbenches of a vector suite have checks of their own, as they run without Python.
"""

import io
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Coded, Ops, OpsLike, Params, as_ops
from renorm.host.errors import InputError, MismatchError
from renorm.host.integers import plain_integers
from renorm.host.output import PathLike
from renorm.host.progress import progress
from renorm.sim.bench.choose import make_bench
from renorm.sim.bench.cycles import Cycles
from renorm.sim.bench.design import Design
from renorm.sim.bench.drive import NEVER, Bench, Drive
from renorm.sim.bench.waveform import write_waveform
from renorm.sim.coders import check_core, coder_of
from renorm.sim.coders.words import Pack
from renorm.sim.stimulus import Stimulus, as_stimulus
from renorm.sim.verification.play import play
from renorm.sim.verification.result import Result, explain
from renorm.sim.verification.scoreboard import (
    FREE,
    PATIENCE,
    Finding,
    Kind,
    Scoreboard,
    byte_finding,
)

if TYPE_CHECKING:
    from renorm.rtl.core import Core
    from renorm.rtl.decoder import DecoderCore
    from renorm.sim.decoding.cases import Case


class Feed:
    """Runs the golden model a piece ahead of the core, and tells the scoreboard what to expect."""

    def __init__(
        self,
        params: Params,
        board: Scoreboard,
        expect: BinaryIO | None = None,
        pack: Pack | None = None,
    ) -> None:
        self.params = params
        self.pack = pack or partial(coder_of(params).pack, params)
        self.board = board
        self.expect = expect
        self.symbols = self.segments = self.bits = self.bytes = 0
        self.finding: Finding | None = None  # the first difference from `expect`
        self._segment_start = 0

    def payloads(
        self, stimulus: Stimulus, advance: Callable[[int], object] = lambda done: None
    ) -> Iterator[NDArray[np.uint32]]:
        probes = self.board.interface.probes
        for ops, coded in stimulus.encoded(self.params, list(probes)):
            words = self.pack(ops)
            at = slice(None) if words.last_ops is None else words.last_ops
            free = np.flatnonzero(self.params.ends_segment(ops)[at])
            registers = {}
            for register, bits in probes.items():
                registers[register] = coded.registers[register][at] & ((1 << bits) - 1)
                registers[register][free] = FREE
            self.board.expect(len(words.payloads), coded.data, coded.ends, registers)
            self._compare(coded.data)
            self._count(ops, coded)
            advance(len(ops))
            yield words.payloads
        self.board.close()
        if self.expect and not self.finding and self.expect.read(1):
            message = f"the file goes on after the {self.bytes} bytes that were coded"
            self.finding = Finding(Kind.EXPECT, None, message, bit=8 * self.bytes)

    def _count(self, ops: Ops, coded: Coded) -> None:
        self.symbols += int(np.count_nonzero(self.params.is_symbol(ops)))
        self.bytes += len(coded.data)
        if len(coded.end_bits):
            self.segments += len(coded.end_bits)
            starts = self._segment_start + 8 * int(coded.ends[:-1].sum())
            self.bits += int(coded.end_bits.sum()) - starts
            self._segment_start = 8 * int(coded.ends[-1])

    def _compare(self, data: bytes) -> None:
        if not self.expect or self.finding or (theirs := self.expect.read(len(data))) == data:
            return
        at = next((k for k, byte in enumerate(theirs) if byte != data[k]), len(theirs))
        offset = self.bytes + at
        if at < len(theirs):
            self.finding = byte_finding(Kind.EXPECT, None, offset, theirs[at], data[at])
        else:
            message = f"the file ends after {offset} bytes, and more were coded"
            self.finding = Finding(Kind.EXPECT, None, message, bit=8 * offset)


@plain_integers
def verify(
    params: Params,
    source: "Stimulus | OpsLike | Case",
    *,
    sim: str = "auto",
    stall: float = 0.0,
    seed: int = 0,
    expect: PathLike | None = None,
    vcd: PathLike | None = None,
    core: "Core | DecoderCore | Design | Bench | None" = None,
    interrupted: OpsLike = (),
    patience: int = PATIENCE,
    sink: Callable[[bytes], object] | None = None,
    watch: Callable[[Cycles], object] | None = None,
    packer: Callable[[], Pack] | None = None,
    forks: float | None = None,
) -> Result:
    """Simulate a core on `source` and check it against the golden model.

    `expect` names a file of bytes that the output must also equal. `vcd` gets a waveform. `core`
    stands in for ours. `interrupted` operations go in first, cut off by a reset. A hang is
    `patience` cycles without a transfer. `sink` gets the core's bytes, and `watch` all cycles.
    `packer` serves a core whose words are not ours: it is called for each pass over the input.

    With `params.decoder` the streams are exchanged: the core gets the golden bytes, or those of
    `expect`, and `sink` its values. `forks` is the chance that a request after a bin is forked.
    """
    if params.decoder:
        from renorm.sim.verification.decoder.run import as_play, verify_decoder

        if core is None:
            check_core(params)
        return verify_decoder(
            as_play(params, source, stall, seed, forks, expect),
            sim=sim,
            vcd=vcd,
            core=core,
            interrupted=interrupted,
            patience=patience,
            sink=sink,
            watch=watch,
        )
    if forks is not None:
        raise InputError("only a decoder takes forked requests")
    started = time.perf_counter()
    stimulus = as_stimulus(getattr(source, "stimulus", source))  # type: ignore[arg-type]
    packer = packer or (lambda: partial(coder_of(params).pack, params))
    before = packer()(as_ops(interrupted, params)).payloads
    drive = Drive(stall, seed, reset_after=len(before) or NEVER)
    with ExitStack() as stack:
        theirs: BinaryIO | None
        try:
            theirs = None if expect is None else stack.enter_context(open(expect, "rb"))
        except OSError as error:
            raise InputError(f"cannot read {expect}: {error.strerror}") from error
        if not theirs and stimulus.expect and core is None:
            theirs = stack.enter_context(stimulus.expect())
        # Most bad input shows at once, and should not wait for a build.
        next(stimulus.encoded(params, notice=False), None)
        bench = make_bench(params, sim, stimulus.size / (1 - stall), core)
        board = Scoreboard(bench.interface, patience, sink)
        feed = Feed(params, board, theirs, packer())
        advance = stack.enter_context(progress(stimulus.name, stimulus.size, "operations"))
        payloads = chain([before], feed.payloads(stimulus, advance))
        play(bench, payloads, drive, board, watch)

    finding = board.finding or feed.finding
    if vcd is not None:
        pack = packer()
        again = (pack(ops).payloads for ops in stimulus.closed(params, notice=False))
        end = board.finding.cycle if board.finding else board.last_transfer
        write_waveform(bench, chain([before], again), drive, end or 0, vcd)
    return Result(
        params=params,
        input=stimulus.name,
        simulator=bench.NAME,
        symbols=feed.symbols,
        segments=feed.segments,
        bits=feed.bits,
        bytes=board.delivered,
        cycles=board.cycles,
        seconds=time.perf_counter() - started,
        entropy=stimulus.entropy,
        failure=explain(params, stimulus, finding, packer()) if finding else None,
    )


@plain_integers
def simulate(
    params: Params,
    source: Stimulus | OpsLike,
    *,
    sim: str = "auto",
    stall: float = 0.0,
    seed: int = 0,
) -> bytes:
    """The bytes, or the values, that the core gives. A failed check raises `MismatchError`."""
    output = io.BytesIO()
    result = verify(params, source, sim=sim, stall=stall, seed=seed, sink=output.write)
    if result.failure:
        raise MismatchError(str(result.failure))
    return output.getvalue()


def record(
    params: Params,
    ops: OpsLike,
    cycles: int,
    *,
    sim: str = "auto",
    stall: float = 0.0,
    seed: int = 0,
    core: "Core | Design | Bench | None" = None,
) -> Cycles:
    """The first `cycles` of a simulation, unjudged. The operations need not be legal."""
    bench = make_bench(params, sim, cycles, core)
    payloads = coder_of(params).pack(params, as_ops(ops, params)).payloads
    batches = bench.run([payloads], Drive(stall, seed, cycles=cycles))
    return Cycles(bench.interface, np.concatenate([batch.rows for batch in batches]))
