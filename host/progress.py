"""Progress of long work, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(name: str, total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
    """Gives a function that takes the amount of work newly done."""
    if not sys.stderr.isatty():
        yield lambda done: None
        return

    from tqdm import tqdm

    with tqdm(
        desc=name, total=total, unit=f" {unit}", unit_scale=True, delay=1, leave=False
    ) as bar:
        yield bar.update
