"""Print the golden registers after every operation.

`renorm trace elias` shows the exact nested intervals of Elias coding instead.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from itertools import islice

from renorm.cli.elias import add_elias_options, trace_elias
from renorm.cli.inputs import add_input, required_input
from renorm.cli.options import add_coder, add_json, params_from
from renorm.cli.printing import print_json, print_table
from renorm.host.errors import InputError
from renorm.sim.stimulus.tracing import Step, trace

_PAGE = 10_000  # rows that are aligned together, so that a long trace needs little memory
_MAX_JSON_STEPS = 1_000_000
_SHOWN_BITS = 256


def configure(parser: ArgumentParser) -> None:
    add_coder(parser, also=["elias"])
    add_input(parser)
    add_elias_options(parser)
    add_json(parser)


def _row(step: Step, labelled: bool) -> list[object]:
    if not labelled:
        return [*step.operation, *step.registers.values(), step.output]
    if step.label is None:  # the registers have only gone back to their start
        return [step.operation[0], *[""] * len(step.registers), step.output]
    letter = step.label if step.label.strip() and step.label.isprintable() else repr(step.label)
    return [letter, *step.registers.values(), step.output]


def _print(steps: Iterator[Step], columns: tuple[str, ...], labelled: bool) -> None:
    codewords: list[str] = []
    while page := list(islice(steps, _PAGE)):
        header = [*(["symbol"] if labelled else columns), *page[0].registers, "output"]
        print_table(header, (_row(step, labelled) for step in page), left=(0, len(header) - 1))
        for word in filter(None, (step.codeword for step in page)):
            shown = word if len(word) <= _SHOWN_BITS else f"{word[:_SHOWN_BITS]}..."
            codewords.append(f"codeword {shown} ({len(word)} bits)")
    print("", *codewords, sep="\n")


def run(args: Namespace) -> int:
    if args.coder == "elias":
        return trace_elias(args)
    params = params_from(args)
    stimulus = required_input(args, params)
    steps = trace(params, stimulus)
    if not args.json:
        _print(steps, params.header(), stimulus.labels is not None)
        return 0
    listed = list(islice(steps, _MAX_JSON_STEPS + 1))
    if len(listed) > _MAX_JSON_STEPS:
        raise InputError(
            f"--json takes at most {_MAX_JSON_STEPS:,} operations; the table has no limit"
        )
    codewords = [step.codeword for step in listed if step.codeword]
    print_json({"steps": [step._asdict() for step in listed], "codewords": codewords})
    return 0
