"""Corners of VVC's decoder."""

from collections.abc import Iterator

from renorm.golden.coders.vvc import VvcParams
from renorm.sim.coders.cabac.decoding.corners import shared_recipes
from renorm.sim.coders.vvc import corners as encoder
from renorm.sim.coders.vvc.steered import SteeredVvc
from renorm.sim.corners.script import Recipe


def recipes(params: VvcParams, max_run: int) -> Iterator[Recipe]:
    return shared_recipes(params, SteeredVvc, encoder.recipes(params, max_run))
