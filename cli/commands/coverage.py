"""Show which corners a stimulus reaches, and which it misses.

With no input, the default suite is scored. --sim measures back-pressure on the simulated core.
"""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from renorm.cli.inputs import add_input, optional_input
from renorm.cli.options import add_coder, add_decoder, add_json, add_simulation, params_from
from renorm.cli.printing import print_json, print_table
from renorm.host.errors import InputError, MismatchError

if TYPE_CHECKING:
    from renorm.sim.coverage import Coverage

_SHOWN = 3
_SUITE = "the default suite"


def configure(parser: ArgumentParser) -> None:
    add_coder(parser)
    add_decoder(parser)
    add_input(parser)
    add_simulation(parser, optional=True)
    parser.set_defaults(stall=None)
    parser.add_argument("--all", action="store_true", help="list every missing case")
    add_json(parser)


def _score(args: Namespace) -> tuple[str, "Coverage"]:
    from renorm.sim.corners import joined, suite
    from renorm.sim.coverage import Scorer, measure_corners
    from renorm.sim.stimulus import as_stimulus
    from renorm.sim.vectors.scenes import STALL_PERCENT
    from renorm.sim.verification import verify

    params = params_from(args)
    if params.decoder and (args.sim or args.stall is not None):
        raise InputError("--sim and --stall measure back-pressure, which is no point of a decoder")
    stimulus, stall = optional_input(args, params), args.stall or 0.0
    if stimulus is None:
        corners = suite(params, seed=args.seed)
        if params.decoder:
            return _SUITE, measure_corners(params, corners)
        stimulus = as_stimulus(joined(corners), _SUITE)
        stall = STALL_PERCENT / 100 if args.stall is None else args.stall
    scorer = Scorer(params, None if args.sim else stall)
    scorer.read(stimulus)
    if args.sim:
        result = verify(
            params, stimulus, sim=args.sim, stall=stall, seed=args.seed, watch=scorer.watch
        )
        if result.failure:
            raise MismatchError(str(result.failure))
    return stimulus.name, scorer.coverage()


def run(args: Namespace) -> int:
    source, coverage = _score(args)
    if args.json:
        print_json({"input": source, **coverage.as_dict()})
        return 0
    rows = (
        (name, point.reached, len(point.counts), point.meaning)
        for name, point in coverage.points.items()
    )
    print_table(("point", "reached", "of", "meaning"), rows, left=(0, 3))
    if coverage.missing:
        print("\nMissing:")
    for name, cases in coverage.missing.items():
        shown = cases if args.all else cases[:_SHOWN]
        more = f"; and {len(cases) - len(shown)} more" if len(shown) < len(cases) else ""
        print(f"  {name}: {'; '.join(shown)}{more}")
    print(
        f"\n{source}: {coverage.operations:,} operations reach {coverage.reached:,} of "
        f"{coverage.cases:,} cases, and {len(coverage.points) - len(coverage.missing)} of "
        f"{len(coverage.points)} points in full."
    )
    return 0
