"""Print the textbook codes of a PMF, and how good each one is."""

from argparse import ArgumentParser, Namespace
from typing import Any

from renorm.cli.messages import PMF_HELP, add_text_options, message_from
from renorm.cli.options import add_json
from renorm.cli.printing import print_json, print_table
from renorm.golden import codes
from renorm.golden.pmf import Pmf, quantise
from renorm.host.errors import InputError
from renorm.study.message import shown
from renorm.study.methods import SCALAR_CODES
from renorm.study.pmf import load_pmf

_MEASURES = ("mean_length", "redundancy", "efficiency", "kraft_sum")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--pmf", help=PMF_HELP)
    add_text_options(parser)
    parser.add_argument("--block", type=int, metavar="N", help="add Huffman on blocks of N letters")
    parser.add_argument("-V", type=int, metavar="N", help="add the U/V coder's masses of N bits")
    parser.add_argument(
        "--classify", nargs="+", metavar="WORD", help="only say what kind of code these words form"
    )
    add_json(parser)


def _pmf(args: Namespace) -> Pmf:
    message = message_from(args)
    if message is not None:
        return message.pmf or Pmf(message.letters, tuple(message.histogram.tolist()))
    if args.pmf is None:
        raise InputError("give the probabilities with --pmf, or a message with --text or --data")
    return load_pmf(args.pmf)


def _judged(code: codes.PrefixCode, pmf: Pmf) -> dict[str, Any]:
    return {
        "codewords": code.codewords,
        "mean_length": float(codes.mean_length(pmf.probabilities, code.lengths)),
        "redundancy": codes.redundancy(pmf.probabilities, code.lengths),
        "efficiency": codes.efficiency(pmf.probabilities, code.lengths),
        "kraft_sum": float(codes.kraft_sum(len(w) for w in code.codewords if w is not None)),
    }


def _print(pmf: Pmf, report: dict[str, Any]) -> None:
    columns = {
        "letter": list(map(shown, pmf.letters)),
        "probability": [f"{float(p):.6g}" for p in pmf.probabilities],
        "information": [f"{codes.information(p):.4f}" for p in pmf.probabilities],
    }
    if "masses" in report:
        columns["mass"] = report["masses"]
    words = range(len(columns), len(columns) + len(report["codes"]))
    for name, code in report["codes"].items():
        columns[name] = ["-" if word is None else word or "(empty)" for word in code["codewords"]]
    print_table(list(columns), zip(*columns.values(), strict=True), left=(0, *words))
    print(f"\nentropy {report['entropy']:.4f} bits\n")
    print_table(
        ["code", "mean length", "redundancy", "efficiency", "Kraft sum"],
        (
            [name, *(f"{code[key]:{'.1%' if key == 'efficiency' else '.4f'}}" for key in _MEASURES)]
            for name, code in report["codes"].items()
        ),
    )
    if block := report.get("block"):
        print(f"\nHuffman, blocks of {block['size']}: {block['mean_length']:.4f} bits a letter")


def _classify(args: Namespace) -> None:
    words = " ".join(args.classify).replace(",", " ").split()
    kind, total = codes.classify(words), codes.kraft_sum(map(len, words))
    if args.json:
        print_json({"class": kind, "kraft_sum": float(total)})
    else:
        print(f"{kind}; Kraft sum {float(total):.6g}")


def run(args: Namespace) -> int:
    if args.classify:
        _classify(args)
        return 0
    pmf = _pmf(args)
    report: dict[str, Any] = {"letters": pmf.letters}
    if args.block is not None:
        mean = codes.block_huffman(pmf.probabilities, args.block).bits_per_symbol
        report["block"] = {"size": args.block, "mean_length": mean}
    if args.V is not None:
        report["masses"] = quantise(pmf.probabilities, args.V)
    report |= {
        "probabilities": list(map(float, pmf.probabilities)),
        "entropy": codes.entropy(pmf.probabilities),
        "codes": {
            name: _judged(make(pmf.probabilities), pmf) for name, make in SCALAR_CODES.items()
        },
    }
    if args.json:
        print_json(report)
    else:
        _print(pmf, report)
    return 0
