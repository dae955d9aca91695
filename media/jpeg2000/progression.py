"""The order of a tile's packets (B.12). It is found as it is needed, as a header can ask for any
number of packets, but each one that is read takes a byte of the file."""

import heapq
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from renorm.media.jpeg2000.markers import Progression
from renorm.media.jpeg2000.partition import Resolution

_LRCP, _RLCP, _RPCL, _PCRL, _CPRL = range(5)


class Packet(NamedTuple):
    resolution: Resolution
    column: int  # of its precinct
    row: int
    layer: int


def packets(resolutions: list[Resolution], progression: Progression) -> Iterator[Packet]:
    """With those that an earlier progression has already given."""
    order, layers = progression.order, range(progression.layers)
    chosen = [
        resolution
        for resolution in resolutions
        if resolution.level in progression.resolutions
        and resolution.component in progression.components
    ]
    if not layers:
        return
    if order in (_LRCP, _RLCP):
        for _, members in groupby(chosen, lambda resolution: order == _RLCP and resolution.level):
            group = list(members)
            for layer in layers:
                for resolution in group:
                    for *_, column, row in resolution.precincts():
                        yield Packet(resolution, column, row, layer)
    else:
        ranked = (_ranked(resolution, order) for resolution in chosen)
        for _, resolution, column, row in heapq.merge(*ranked):
            for layer in layers:
                yield Packet(resolution, column, row, layer)


def _ranked(
    resolution: Resolution, order: int
) -> Iterator[tuple[tuple[int, ...], Resolution, int, int]]:
    r, c = resolution.level, resolution.component
    for y, x, column, row in resolution.precincts():
        rank = {_RPCL: (r, y, x, c), _PCRL: (y, x, c, r), _CPRL: (c, y, x, r)}[order]
        yield rank, resolution, column, row
