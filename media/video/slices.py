"""Going through a stream's slices, and letting only the sound ones out."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import ClassVar, NamedTuple

from renorm.golden.coders.cabac import CabacParams
from renorm.host.errors import InputError
from renorm.media.engine.choice import Machines
from renorm.media.engine.encoding import golden_segments
from renorm.media.engine.machine import Machine, Syntax
from renorm.media.errors import Damaged
from renorm.media.job import Job, Piece
from renorm.media.video.nal import Nal

PARAMS = CabacParams()


class Extent(NamedTuple):
    """In macroblocks or coding tree units, in the order of coding."""

    start: int
    end: int
    picture_size: int


class Slice(NamedTuple):
    piece: Piece
    extent: Extent | None  # None if the next slice need not go on where this one ends


class Stream(ABC):
    """The state of a stream between its NAL units."""

    SYNTAX: ClassVar[Syntax]
    UNIT: ClassVar[str]

    def __init__(self, job: Job) -> None:
        self.job = job
        self.machines = Machines(self.SYNTAX, job.expected_bytes)
        self._last_was_whole_picture = self._has_other_layers = False

    @abstractmethod
    def is_slice(self, nal: Nal) -> bool:
        """Whether it is a slice of the base layer. Any other unit is taken in here."""

    @abstractmethod
    def read_header(self, nal: Nal) -> bool:
        """Parse a slice's header, and say whether it begins a frame."""

    @abstractmethod
    def read_data(self) -> Slice:
        """Parse the data after that header."""

    def note_other_layer(self) -> None:
        if not self._has_other_layers:
            self.job.notice("the stream has several layers or views: only the base is taken")
        self._has_other_layers = True

    def pieces(self, nals: Iterable[Nal]) -> Iterator[Piece]:
        """Each slice waits for the next, which tells where it should have ended."""
        waiting: list[tuple[str, Slice]] = []
        for number, nal in enumerate(filter(self.is_slice, nals), 1):
            name = f"slice {number:,} at byte {nal.offset:,}"
            try:
                begins_frame = self.read_header(nal) or not self.job.counts.frames
                if begins_frame and not self.job.next_frame():
                    break
                parsed = self.read_data()
            except InputError as error:
                if waiting:
                    yield from self._release(*waiting.pop(), None)
                self.job.leave_out(name, error)
                continue
            if waiting:
                yield from self._release(*waiting.pop(), parsed.extent and parsed.extent.start)
            waiting.append((name, parsed))
        if waiting:
            yield from self._release(*waiting.pop(), 0)

    def _release(self, name: str, parsed: Slice, next_start: int | None) -> Iterator[Piece]:
        if parsed.extent:
            start, end, size = parsed.extent
            due = next_start if next_start and next_start > start else size
            alone = self._last_was_whole_picture and (start, due) == (0, size)
            if end > due or (end < due and alone):
                reason = f"it ends at {self.UNIT} {end - 1}, and its last is {due - 1}"
                self._last_was_whole_picture = False
                self.job.leave_out(name, Damaged(reason))
                return
            if end < due and next_start is not None:
                self.job.notice(f"{self.UNIT}s {end} to {due - 1} are missing after {name}")
            self._last_was_whole_picture = (start, end) == (0, size)
        yield parsed.piece


def coded_back(machine: Machine, data: bytes) -> Piece:
    """What `machine` has parsed, if it codes back to `data` and ends on its stop bit."""
    words, sizes = machine.take(), machine.raw_sizes
    own = bytearray()
    position = other_endings = 0
    for ours, raw_size in zip(golden_segments(PARAMS, words), sizes, strict=True):
        theirs = bytearray(data[position : position + len(ours)])
        other_endings += theirs != ours
        if len(theirs) == len(ours):
            theirs[-1] &= -(ours[-1] & -ours[-1])  # what follows the stop bit is padding
        if theirs != ours:
            raise Damaged("its bins do not code back to its bytes")
        own += theirs
        position += len(ours) + raw_size
    if left := len(data[position:].rstrip(b"\0")):
        raise Damaged(f"its bins end {left:,} byte(s) before its stop bit")
    return Piece(words, bytes(own), len(sizes), other_endings, sum(map(bool, sizes)))
