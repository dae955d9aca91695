"""The coders that the commands offer: every folder here, whose package defines `CODER`."""

import importlib
import pkgutil
from functools import cache
from typing import Any

from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.sim.coders.base import Coder

OF_ENCODERS_ONLY = ("lanes", "counter_bits")


@cache
def coders() -> dict[str, Coder[Any]]:
    names = (f"{__name__}.{module.name}" for module in pkgutil.iter_modules(__path__))
    found = (getattr(importlib.import_module(name), "CODER", None) for name in names)
    return {coder.params_type.NAME: coder for coder in found if coder}


def coder_of(params: Params) -> Coder[Any]:
    if params.NAME not in coders():
        raise InputError(f"the coder {params.NAME} has no corner suite: no folder in sim/coders")
    return coders()[params.NAME]


def check_core(params: Params) -> None:
    """Refuse a decoder that renorm has no core for."""
    if not params.decoder:
        return
    if not coder_of(params).has_decoder:
        others = ", ".join(name for name, coder in coders().items() if coder.has_decoder)
        raise InputError(f"there is no decoder core for {params.NAME}, only for {others}")
    for option in params.options():
        if option.name in OF_ENCODERS_ONLY and getattr(params, option.name) != option.default:
            raise InputError(f"{option.metadata['flag']} is for the encoder core, not the decoder")


def core_of(params: Params) -> Any:
    """A new instance of the encoder, or of the decoder if `params.decoder` is set."""
    check_core(params)
    coder = coder_of(params)
    return coder.decoder(params) if params.decoder else coder.core(params)
