"""Options that several commands share."""

import enum
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import Field
from typing import Any

from renorm.golden.coders.base import Params
from renorm.host.errors import InputError
from renorm.sim.bench.choose import SIMULATORS
from renorm.sim.coders import check_core, coders


def _parameters() -> dict[str, dict[str, Field[Any]]]:
    """Every parameter, with its field in each coder that has it."""
    found: dict[str, dict[str, Field[Any]]] = {}
    for name, coder in coders().items():
        for field in coder.params_type.options():
            found.setdefault(field.name, {})[name] = field
    return found


def _values(field: Field[Any]) -> str:
    if isinstance(field.default, enum.Enum):
        others = [value for value in type(field.default) if value != field.default]
        return " or ".join([f"{field.default} (default)", *map(str, others)])
    return f"default {field.default}"


def add_coder(parser: ArgumentParser, optional: bool = False, also: Sequence[str] = ()) -> None:
    """CODER, and a flag for each parameter of any coder."""
    names = [*coders(), *also]
    parser.add_argument(
        "coder", metavar="CODER", nargs="?" if optional else None, help=", ".join(names)
    )
    add_parameters(parser)


def add_decoder(parser: ArgumentParser) -> None:
    """--decoder, which sets the `decoder` of the parameters."""
    parser.add_argument("--decoder", action="store_true", help="the decoder, not the encoder")


def add_parameters(parser: ArgumentParser, title: str = "coder parameters") -> None:
    group = parser.add_argument_group(title)
    for name, by_coder in _parameters().items():
        field = next(iter(by_coder.values()))
        values = "; ".join(f"{coder}: {_values(each)}" for coder, each in by_coder.items())
        is_number = isinstance(field.default, int)
        group.add_argument(
            field.metadata["flag"],
            dest=name,
            type=int if is_number else str.lower,
            metavar="N" if is_number else "NAME",
            help=f"{field.metadata['help']} ({values})",
        )


def flag_of(parameter: str) -> str:
    flag: str = next(iter(_parameters()[parameter].values())).metadata["flag"]
    return flag


def given_parameters(args: Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in _parameters() if getattr(args, name) is not None}


def params_from(args: Namespace, coder: str | None = None) -> Params:
    """The parameters that the flags ask for, of `coder` or else of the CODER given."""
    coder = (coder or args.coder).lower()
    if coder not in coders():
        raise InputError(f"unknown coder {coder!r}: use one of {', '.join(coders())}")
    given = given_parameters(args)
    for name in given:
        if coder not in (by_coder := _parameters()[name]):
            owners = ", ".join(by_coder)
            raise InputError(f"{flag_of(name)} is a parameter of {owners}, not of {coder}")
    decoder = getattr(args, "decoder", False)
    params: Params = coders()[coder].params_type(**given, decoder=decoder)
    return params


def every_params_from(args: Namespace) -> list[Params]:
    """The parameters of the CODER given, or else of every core that the flags suit."""
    if args.coder:
        return [params_from(args)]
    suited, refusals = [], []
    for coder in coders():
        try:
            params = params_from(args, coder)
            check_core(params)
            suited.append(params)
        except InputError as refusal:
            refusals.append(f"{coder}: {refusal}")
    if not suited:
        raise InputError("the parameters suit no coder. " + "; ".join(refusals))
    return suited


def decoders_from(args: Namespace) -> list[Params]:
    """The parameters of every decoder core that the flags suit, which may be none."""
    try:
        return every_params_from(Namespace(**vars(args) | {"decoder": True}))
    except InputError:
        return []


def add_simulation(parser: ArgumentParser, optional: bool = False) -> None:
    """--sim, --stall and --seed. If `optional`, nothing is simulated without --sim."""
    group = parser.add_argument_group("simulation")
    group.add_argument(
        "--sim",
        choices=SIMULATORS,
        help="take the output from the simulated core" if optional else "the simulator",
        **{"nargs": "?", "const": "auto"} if optional else {"default": "auto"},  # type: ignore[arg-type]
    )
    group.add_argument(
        "--stall",
        type=float,
        default=0.0,
        metavar="P",
        help="chance per cycle of a gap on the input, and of back-pressure on the output",
    )
    group.add_argument("--seed", type=int, default=0, help="seed of the random choices")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object and no more")
