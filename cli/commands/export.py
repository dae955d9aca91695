"""A core as Verilog with AXI4-Stream ports, a testbench and a FuseSoC core file."""

from argparse import ArgumentParser, Namespace

from renorm.cli.options import add_coder, add_decoder, add_json, params_from
from renorm.cli.printing import print_json


def configure(parser: ArgumentParser) -> None:
    add_coder(parser)
    add_decoder(parser)
    parser.add_argument("-o", "--output", metavar="DIR", required=True, help="the folder to fill")
    parser.add_argument(
        "--name", help="of the top module and the files (renorm_CODER, or renorm_CODER_decoder)"
    )
    add_json(parser)


def run(args: Namespace) -> int:
    from renorm.fpga.export import export

    files = export(params_from(args), args.output, name=args.name)
    if args.json:
        print_json({"top": files[0].stem, "files": files})
    else:
        print(*files, sep="\n")
    return 0
