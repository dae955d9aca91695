"""The coders that the commands offer: every folder here, whose package defines `CODER`."""

import importlib
import pkgutil
from functools import cache
from typing import Any

from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.sim.coders.base import Coder


@cache
def coders() -> dict[str, Coder[Any]]:
    names = (f"{__name__}.{module.name}" for module in pkgutil.iter_modules(__path__))
    found = (getattr(importlib.import_module(name), "CODER", None) for name in names)
    return {coder.params_type.NAME: coder for coder in found if coder}


def coder_of(params: Params) -> Coder[Any]:
    if params.NAME not in coders():
        raise InputError(f"the coder {params.NAME} has no corner suite: no folder in sim/coders")
    return coders()[params.NAME]
