"""Writing out the operations and the coded bytes of a video or picture."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from renorm.golden.coders.base import Params
from renorm.host.errors import InputError, check_range
from renorm.host.output import PathLike, output_file
from renorm.host.progress import progress
from renorm.media.engine.encoding import batches
from renorm.media.engine.words import ELEMENT, Words, unpack
from renorm.media.job import Counts
from renorm.sim.stimulus.file import coded_file, stimulus_output


@dataclass(kw_only=True)
class Extracted(Counts):
    format: str
    coder: str


class _Rows(dict[int, str]):
    """Each word's line. Few words differ, so each is spelt once."""

    def __init__(self, params: Params, elements: type[IntEnum]) -> None:
        self._params = params
        self._names = {element.value: element.name for element in elements}

    def __missing__(self, word: int) -> str:
        cells = self._params.describe(unpack(np.array([word], np.int32))[0])
        self[word] = ",".join([*cells, self._names.get(word >> ELEMENT, "")]) + "\n"
        return self[word]


def extract(
    path: PathLike,
    output: PathLike | None = None,
    *,
    bytes_output: PathLike | None = None,
    frames: int | None = None,
) -> Extracted:
    """Parse a coded file, or its first `frames`, and count what it holds.

    `output` gets a stimulus file, and `bytes_output` the file's bytes for those operations.
    """
    if frames is not None:
        check_range("frames", frames, 1, 1 << 62)
    if not (file := coded_file(path)):
        raise InputError(
            f"{path} is not a coded file: it is no H.264, HEVC or JPEG 2000, and no container"
        )
    counts = Extracted(format=file.format, coder=file.params.NAME)
    with ExitStack() as stack:
        enter, rows = stack.enter_context, _Rows(file.params, file.elements)
        text = enter(stimulus_output(output, [*file.params.COLUMNS, "element"])) if output else None
        own = enter(enter(output_file(bytes_output)).open("wb")) if bytes_output else None
        advance = enter(progress(str(path), None if frames else file.size, "bytes"))

        def words() -> Iterator[Words]:
            for piece in file.pieces(frames, counts):
                if own:
                    own.write(piece.data)
                yield from piece.words
                advance(len(piece.data))

        for batch in batches(words()):
            if text:
                text.write("".join(map(rows.__getitem__, batch.tolist())).encode())
    return counts
