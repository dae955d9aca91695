"""What the simulators share: a program that takes words and gives rows through pipes.

It is a process of its own, so Python can run the golden model ahead of it and check rows behind it.
"""

import os
import re
import selectors
import shutil
import signal
import subprocess
import tempfile
from abc import abstractmethod
from collections.abc import Generator, Iterator
from contextlib import ExitStack, suppress
from io import FileIO
from pathlib import Path

import numpy as np

from renorm.host.errors import ToolError
from renorm.host.templates import render
from renorm.host.tools import Command, child, telling_lines
from renorm.sim.bench.cycles import Cycles, pieces
from renorm.sim.bench.design import Design
from renorm.sim.bench.drive import NEVER, RESET_CYCLES, Bench, Drive, Payloads, SimulationStopped

HARNESS = Path(__file__).parent / "harness"
SILENCE_SECONDS = 60  # with no cycle simulated: a loop that takes no simulated time
_PIPE_BYTES = 1 << 20


def lay_out(folder: Path, files: dict[str, str]) -> None:
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8", errors="surrogateescape")


class CompiledBench(Bench):
    def __init__(self, design: Design) -> None:
        self.design = design
        self.interface = design.interface
        self.constants = {
            "IN_PIECES": pieces(self.interface.payload_bits),
            "ROW_PIECES": self.interface.columns,
            "RESET_CYCLES": RESET_CYCLES,
        }
        recorder = render(
            HARNESS / "recorder.v.j2", top=design.top, interface=self.interface, pieces=pieces
        )
        self.sources = {**design.sources, "renorm_recorder.v": recorder}
        self.files = design.headers | self.sources
        self.key = [part for file in self.files.items() for part in file]

    @abstractmethod
    def program(self, waveform: bool) -> Command:
        """Build the simulation, unless it is cached, and give the command that runs it."""

    def start(self, program: Command, arguments: dict[str, int], folder: Path) -> Command:
        """The command for one run in `folder`."""
        return [*program, *(f"+{name}={value}" for name, value in arguments.items())]

    def last_words(self, log: str) -> str:
        return telling_lines(log)

    def keep_waveform(self, vcd: Path, target: Path, first_cycle: int) -> None:
        shutil.move(vcd, target)

    def run(self, payloads: Payloads, drive: Drive) -> Generator[Cycles, None, None]:
        command = self.program(drive.vcd is not None)
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="renorm-")))
            lay_out(folder, {**self.design.headers, **drive.files})
            their_words, words = (stack.enter_context(end) for end in _pipe())
            rows, their_rows = (stack.enter_context(end) for end in _pipe())
            arguments = {
                "words_fd": their_words.fileno(),
                "rows_fd": their_rows.fileno(),
                "state": drive.random_state,
                "threshold": drive.threshold,
                "reset_after": drive.reset_after,
                "cycles": drive.cycles,
                "vcd_from": drive.vcd_from if drive.vcd else NEVER,
            }
            log = folder / "renorm.log"
            process = stack.enter_context(
                child(
                    self.start(command, arguments, folder),
                    cwd=folder,
                    pass_fds=(their_words.fileno(), their_rows.fileno()),
                    stdout=stack.enter_context(log.open("wb")),
                    stderr=subprocess.STDOUT,
                )
            )
            their_words.close()
            their_rows.close()

            count, rest, size = 0, b"", 4 * self.interface.columns
            for block in _exchange(payloads, words, rows):
                data = rest + block
                whole = len(data) // size
                rest = data[whole * size :]
                table = np.frombuffer(data, "<u4", whole * size // 4).reshape(whole, size // 4)
                yield Cycles(self.interface, table, count)
                count += whole

            process.wait()
            if drive.vcd and (folder / "wave.vcd").exists():
                self.keep_waveform(folder / "wave.vcd", drive.vcd, drive.vcd_from)
            if count < drive.cycles:
                said = self.last_words(log.read_text(errors="replace"))
                _blame_the_machine(process.returncode, said)
                raise SimulationStopped(f"the simulation ended by itself ({said})")


def _blame_the_machine(status: int, said: str) -> None:
    """A core can stop its simulator, which then exits or aborts, but cannot have it killed."""
    if status < 0 and status != -signal.SIGABRT:
        raise ToolError(f"the simulator was killed ({signal.strsignal(-status)})")
    if re.search(r"bad_alloc|out of memory|No space left|error while loading shared", said):
        raise ToolError(f"the simulator failed: {said}")


def _pipe() -> tuple[FileIO, FileIO]:
    import fcntl

    source, sink = os.pipe()
    # A deep pipe lets the simulator run on while Python checks. Only Linux can resize one.
    with suppress(AttributeError, OSError):
        fcntl.fcntl(sink, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
    return FileIO(source, "r"), FileIO(sink, "w")


def _exchange(payloads: Payloads, words: FileIO, rows: FileIO) -> Iterator[bytes]:
    """Feed `words` while reading `rows` to its end, waiting on neither for the other's sake."""
    blocks = (np.ascontiguousarray(chunk, "<u4").tobytes() for chunk in payloads)
    unsent = memoryview(b"")
    os.set_blocking(words.fileno(), False)
    with selectors.DefaultSelector() as selector:
        selector.register(rows, selectors.EVENT_READ)
        selector.register(words, selectors.EVENT_WRITE)
        while ready := [key.fileobj for key, _ in selector.select(SILENCE_SECONDS)]:
            if words in ready:
                try:
                    unsent = unsent or memoryview(next(blocks))
                    unsent = unsent[words.write(unsent) or 0 :]
                except (StopIteration, BrokenPipeError):
                    selector.unregister(words)
                    words.close()
            if rows in ready:
                if not (block := rows.read(_PIPE_BYTES)):
                    return
                yield block
    raise SimulationStopped(
        f"simulated time stood still for {SILENCE_SECONDS} s: look for a combinational loop"
    )
