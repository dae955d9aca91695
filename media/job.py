"""What the parser of every format is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from renorm.host.errors import InputError
from renorm.media.engine.words import Words, count_bins
from renorm.media.errors import Unconfigured, Unsupported

PATIENCE = 100  # parts with a tool that we lack, before a file with no good part is refused
MAX_NOTICES = 20


class Piece(NamedTuple):
    """A slice or code-block that has passed its checks."""

    words: list[Words]
    data: bytes  # the file's own bytes, with each segment ended as the golden encoder ends it
    segments: int
    other_endings: int  # segments that the file pads or ends in another way
    pcm_blocks: int = 0
    raw_passes: int = 0


@dataclass
class Counts:
    frames: int = 0
    segments: int = 0
    symbols: int = 0
    bytes: int = 0
    other_endings: int = 0
    pcm_blocks: int = 0
    raw_passes: int = 0
    left_out: int = 0  # slices, code-blocks or tiles


@dataclass
class Job:
    """One reading of a file."""

    tell: Callable[[str], object]
    max_frames: int | None = None
    expected_bytes: int = 0
    counts: Counts = field(default_factory=Counts)

    def __post_init__(self) -> None:
        self._begun = False
        self._notices = self._skipped = self._unsupported = 0
        # Until a first part is good, the whole file may yet be refused, with one reason.
        self._held: list[str] = []
        self._reason = ""

    def next_frame(self) -> bool:
        """Count a frame, or say that enough have been read."""
        if self.counts.frames == self.max_frames:
            return False
        self.counts.frames += 1
        return True

    def notice(self, text: str) -> None:
        self._notices += 1
        if self._notices > MAX_NOTICES:
            return
        if self._begun:
            self.tell(text)
        else:
            self._held.append(text)

    def leave_out(self, part: str, error: InputError) -> None:
        self.counts.left_out += 1
        if isinstance(error, Unconfigured) and not self._begun:
            self._skipped += 1
        elif isinstance(error, Unsupported):
            self.notice(f"{part} is left out: {error}")
            self._reason = self._reason if self._unsupported else str(error)
            self._unsupported += 1
            if self._unsupported == PATIENCE and not self._begun:
                self.finish()
        else:
            self.notice(f"{part} is damaged, and left out: {error}")
            self._reason = self._reason or f"nothing can be parsed: {part} is damaged: {error}"

    def accept(self, piece: Piece) -> None:
        counts = self.counts
        counts.segments += piece.segments
        counts.symbols += sum(map(count_bins, piece.words))
        counts.bytes += len(piece.data)
        counts.other_endings += piece.other_endings
        counts.pcm_blocks += piece.pcm_blocks
        counts.raw_passes += piece.raw_passes
        if not self._begun:
            self._begun = True
            if self._skipped:
                self.tell(
                    f"the stream begins in mid-sequence: {self._skipped:,} slice(s) before its "
                    "first parameter sets are left out"
                )
            for text in self._held:
                self.tell(text)

    def finish(self) -> None:
        if not self._begun:
            nothing = "no slice has its parameter sets" if self._skipped else "it has no coded bins"
            reason = self._reason or "; ".join([nothing, *self._held[:1]])
            raise InputError(reason)
        if self._notices > MAX_NOTICES:
            self.tell(
                f"{self._notices - MAX_NOTICES:,} more notices are not shown: "
                f"{self.counts.left_out:,} parts are left out in all"
            )
