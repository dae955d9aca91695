"""Prove the cores' components with SymbiYosys.

Without parameter flags, the proofs cover the defaults, every termination and every lane count.
With any, they are of that one core.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING

from renorm.cli.options import add_coder, add_decoder, add_json, every_params_from
from renorm.cli.printing import print_json
from renorm.host.errors import InputError
from renorm.host.progress import progress
from renorm.sim.coders import coders

if TYPE_CHECKING:
    from renorm.fpga.formal import Outcome, Proof


def configure(parser: ArgumentParser) -> None:
    add_coder(parser, optional=True)
    add_decoder(parser)
    parser.add_argument("--quick", action="store_true", help="only the proofs that take seconds")
    parser.add_argument(
        "--only",
        action="append",
        type=str.lower,
        metavar="NAME",
        help="only this claim; repeatable",
    )
    parser.add_argument("--list", action="store_true", help="show the claims, and prove nothing")
    parser.add_argument(
        "--timeout", type=int, default=900, metavar="S", help="for each solver run (default 900)"
    )
    parser.add_argument(
        "-o", "--output", type=Path, default=Path(), metavar="DIR", help="for failures' waveforms"
    )
    add_json(parser)


def _chosen(args: Namespace) -> "list[Proof]":
    from renorm.fpga.formal import STANDARD, proofs

    cores = every_params_from(args)
    flags = (field.name for coder in coders().values() for field in coder.params_type.options())
    if all(getattr(args, flag) is None for flag in flags):
        kinds = [(params.NAME, params.decoder) for params in cores]
        cores = [params for params in STANDARD if (params.NAME, params.decoder) in kinds]
    every = proofs(cores)
    known = dict.fromkeys(proof.name for proof in every)
    for name in args.only or ():
        if name not in known:
            raise InputError(f"no claim {name!r} for these cores: use one of {', '.join(known)}")
    named = [proof for proof in every if proof.name in (args.only or known)]
    if chosen := [proof for proof in named if proof.quick or not args.quick]:
        return chosen
    raise InputError("none of these proofs is quick: leave out --quick")


def _list(chosen: "list[Proof]") -> None:
    for claim in dict.fromkeys(proof.claim for proof in chosen):
        text = f"{claim.text} Unbounded, by induction. It assumes {claim.assumes}."
        print(claim.name, fill(text, 100, initial_indent="  ", subsequent_indent="  "), sep="\n")
        for proof in chosen:
            if proof.claim is claim:
                print(f"    {proof.setting or 'no parameters'}{' (quick)' * proof.quick}")


def _report(outcome: "Outcome") -> None:
    proof = outcome.proof
    status = "proved, unbounded" if outcome.passed else outcome.status.upper()
    print(f"{status:<18}{outcome.seconds:6.1f} s  {proof.name:<15}{proof.setting}".rstrip())
    if outcome.culprits:
        print(f"  {'broken' if outcome.waveform else 'not reached'}: {', '.join(outcome.culprits)}")
    if outcome.waveform:
        print(f"  waveform: {outcome.waveform}")
    print(end="", flush=True)


def run(args: Namespace) -> int:
    from renorm.fpga.formal import prove

    chosen = _chosen(args)
    if args.list:
        if args.json:
            print_json({"proofs": [proof.as_dict() for proof in chosen]})
        else:
            _list(chosen)
        return 0
    if args.output.exists() and not args.output.is_dir():
        raise InputError(f"{args.output} is not a folder: -o names the folder for waveforms")

    outcomes = []
    with progress("prove", len(chosen), "proofs") as advance:
        for proof in chosen:
            outcomes.append(prove(proof, waves=args.output, timeout=args.timeout))
            if args.json:
                advance(1)
            else:  # the lines show the progress, and a bar would break them up
                _report(outcomes[-1])
    proved = sum(outcome.passed for outcome in outcomes)
    passed = proved == len(outcomes)
    if args.json:
        print_json({"passed": passed, "proofs": [outcome.as_dict() for outcome in outcomes]})
    else:
        print(
            f"\n{'PASS' if passed else 'FAIL'}: {proved} of {len(outcomes)} proved, for any number "
            "of cycles, at the parameters shown. --list gives the claims and their assumptions."
        )
    return 0 if passed else 1 if any(outcome.refuted for outcome in outcomes) else 2
