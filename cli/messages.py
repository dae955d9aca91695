"""The options that give a message and its model, in place of a stimulus file."""

from argparse import ArgumentParser, Namespace, _ActionsContainer
from dataclasses import fields

from renorm.golden.coders.base import Params
from renorm.golden.coders.uv import UvParams, UvTermination
from renorm.golden.models.choice import BinarisationKind, ModelChoice, ModelKind
from renorm.golden.pmf import Pmf
from renorm.host.errors import InputError, check_range
from renorm.sim.stimulus import Stimulus
from renorm.study.message import Message, file_message, model_stimulus, text_message, uv_params
from renorm.study.pmf import load_pmf

SAMPLE_BYTES = 100_000
PMF_HELP = "letters and probabilities, as M=1/11,I=4/11,... or in a CSV or JSON file"
MARKOV_HELP = "transition probabilities, as '.9 .1 / .3 .7' or in a file with a row a line"
_MODEL_OPTIONS = [field.name for field in fields(ModelChoice) if field.name != "kind"]


def add_message_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("a message in place of INPUT (uv and uv-table)")
    add_text_options(group)
    group.add_argument("--pmf", help=f"{PMF_HELP} (default: the message's own histogram)")
    add_model_options(parser)


def add_text_options(parser: _ActionsContainer) -> None:
    parser.add_argument("--text", metavar="STRING", help="its characters are the symbols")
    parser.add_argument("--data", metavar="FILE", help="its bytes are the symbols")


def add_sample_options(parser: ArgumentParser) -> None:
    """The data of a study, which codes it many times over."""
    parser.add_argument("file", metavar="FILE", nargs="?", help="the same as --data FILE")
    add_text_options(parser)
    parser.add_argument(
        "--limit",
        type=int,
        default=SAMPLE_BYTES,
        metavar="N",
        help=f"use the first N bytes (default {SAMPLE_BYTES:,}); 0 for all",
    )


def add_termination(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--termination",
        type=str.lower,
        default=UvParams.termination,
        metavar="NAME",
        help=f"{', '.join(UvTermination)} (default {UvParams.termination})",
    )


def add_uv_options(parser: ArgumentParser) -> None:
    """For the commands that know no coder but the U/V one."""
    for name, meaning in (("U", "the interval width"), ("V", "a probability mass")):
        default = getattr(UvParams, name)
        described = f"bits of {meaning} (default {default})"
        parser.add_argument(f"-{name}", type=int, default=default, metavar="N", help=described)
    add_termination(parser)


def uv_from(args: Namespace) -> UvParams:
    return UvParams(U=args.U, V=args.V, termination=args.termination)


def add_model_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("probability model")
    group.add_argument(
        "--model", type=str.lower, metavar="NAME", help=f"{', '.join(ModelKind)} (default static)"
    )
    group.add_argument(
        "--order",
        type=int,
        metavar="N",
        help="earlier symbols in the context (conditional: default 1; adaptive: default 0)",
    )
    group.add_argument(
        "--packet", type=int, metavar="N", help="symbols a packet (forward, packet: default 4096)"
    )
    group.add_argument(
        "--binarisation",
        type=str.lower,
        metavar="NAME",
        help=f"{', '.join(BinarisationKind)} (binary, binary-adaptive: default fixed-length)",
    )
    group.add_argument(
        "--suffix-bits", type=int, metavar="K", help="the k of rice and exp-golomb (default 0)"
    )


def model_from(args: Namespace) -> ModelChoice:
    options = {name: getattr(args, name) for name in _MODEL_OPTIONS}
    return ModelChoice(args.model or ModelKind.STATIC, **options)


def message_from(
    args: Namespace, pmf: Pmf | None = None, limit: int | None = None
) -> Message | None:
    """The message of --text or --data, with its --pmf."""
    if args.text is None and args.data is None:
        return None
    if args.text is not None and args.data is not None:
        raise InputError("give --text or --data, not both")
    if pmf is None and args.pmf is not None:
        pmf = load_pmf(args.pmf)
    if args.text is not None:
        return text_message(args.text, pmf)
    return file_message(args.data, pmf, limit)


def sample_from(args: Namespace) -> Message:
    if args.file is not None and args.data is not None:
        raise InputError("give FILE or --data, not both")
    check_range("--limit", args.limit, 0, 1 << 40)
    given = Namespace(text=args.text, data=args.file or args.data, pmf=args.pmf)
    if (message := message_from(given, limit=args.limit or None)) is None:
        raise InputError("nothing to measure: give a FILE or --text")
    return message


def message_stimulus(args: Namespace, params: Params) -> Stimulus | None:
    """The stimulus of --text or --data, or None if neither is given."""
    if args.text is not None or args.data is not None:
        uv_params(params)
    message = message_from(args)
    if message is not None:
        return model_stimulus(params, message, model_from(args))
    for name in ("pmf", "model", *_MODEL_OPTIONS):
        if getattr(args, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} goes with --text or --data")
    return None
