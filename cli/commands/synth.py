"""Area, clock rate and critical path of a core on an FPGA, or a self-test for a board."""

import shlex
from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import Any

from renorm.cli.options import add_coder, add_decoder, add_json, params_from
from renorm.cli.printing import print_json
from renorm.fpga.boards import BAUD, BOARDS, build_bitstream
from renorm.fpga.place import DoesNotFitError
from renorm.fpga.synth import SEEDS, synthesize
from renorm.fpga.targets import TARGETS, targets_named
from renorm.golden.coders.base import Params
from renorm.host.errors import InputError


def configure(parser: ArgumentParser) -> None:
    add_coder(parser)
    add_decoder(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--target",
        type=str.lower,
        choices=[*TARGETS, "ice40"],
        help="the device (default ecp5); ice40 is both hx8k and up5k",
    )
    where.add_argument(
        "--board", type=str.lower, choices=BOARDS, help="build a bitstream that tests the core"
    )
    parser.add_argument(
        "--seeds",
        "--seed",
        type=int,
        nargs="+",
        metavar="N",
        help="of the placer; the clock is their median (default 1 2 3, and 1 for a board)",
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="where a board's bitstream goes")
    parser.add_argument(
        "--verify", action="store_true", help="also simulate the netlist against the golden model"
    )
    add_json(parser)


def run(args: Namespace) -> int:
    params = params_from(args)
    return _build_board(params, args) if args.board else _measure(params, args)


def _measure(params: Params, args: Namespace) -> int:
    if args.output:
        raise InputError("only a board has a bitstream to write: add --board, or leave out -o")
    results: list[dict[str, Any]] = []
    texts, misfits, passed = [], [], True
    for target in targets_named(args.target or "ecp5"):
        try:
            synthesis = synthesize(params, target=target.name, seeds=args.seeds or SEEDS)
        except DoesNotFitError as misfit:
            misfits.append(str(misfit))
            continue
        results.append(asdict(synthesis))
        texts.append(str(synthesis))
        if params.decoder:
            from renorm.fpga.rates import closed_loop_rates

            rates = closed_loop_rates(params, synthesis.fmax_mhz)
            results[-1]["rates"] = list(map(asdict, rates))
            texts.append("\n".join(map(str, rates)) or "No recorded stream fits this core.")
        if args.verify:
            from renorm.fpga.gates import verify_netlist

            result = verify_netlist(params, target=target.name)
            results[-1]["netlist"] = result.as_dict()
            verdict = f"FAIL: {result.failure}" if result.failure else "PASS"
            texts.append(f"Netlist in {result.simulator}, {result.symbols:,} symbols: {verdict}")
            passed &= result.passed
    if not results:
        raise DoesNotFitError("\n".join(misfits))

    if args.json:
        print_json({"passed": passed, **results[0], "others": results[1:], "misfits": misfits})
    else:
        print(*texts, *(misfit[0].upper() + misfit[1:] for misfit in misfits), sep="\n\n")
    return 0 if passed else 1


def _build_board(params: Params, args: Namespace) -> int:
    seed, *more = args.seeds or SEEDS[:1]
    if more:
        raise InputError("a board takes one seed")
    bitstream = build_bitstream(params, args.board, args.output, seed=seed, verify=args.verify)
    if args.json:
        extra = {"bitstream": bitstream.path, "clock_mhz": bitstream.clock_mhz}
        print_json({"passed": True, **asdict(bitstream.synthesis), **extra})
    else:
        simulated = "The netlist passes its self-test in simulation.\n" if args.verify else ""
        print(
            f"{bitstream.synthesis}\n\n{simulated}"
            f"It meets the board's {bitstream.clock_mhz:g} MHz. Load it "
            f"with `{BOARDS[args.board].loader} {shlex.quote(str(bitstream.path))}`.\n"
            f"LED 1 shows a pass and LED 0 a failure, as does the serial port at {BAUD} baud."
        )
    return 0
