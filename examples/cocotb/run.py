"""Under Icarus, run encoder_tests.py on renorm's CABAC core or decoder_tests.py on a decoder.

Verilog with the same ports may stand in for either.
"""

import argparse
import sys
from pathlib import Path

from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from renorm.fpga.export import export
from renorm.golden.coders.cabac import CabacParams

EXAMPLES = Path(__file__).resolve().parents[1]
DECODER = [EXAMPLES / "faulty_decoder" / "decoder.v", EXAMPLES / "faulty" / "tables.v"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "sources", nargs="*", type=Path, help="Verilog of a module renorm_cabac, or cabac_decoder"
    )
    parser.add_argument("--decoder", action="store_true", help="test the decoder")
    parser.add_argument("--fault", type=int, help="the decoder's FAULT parameter")
    parser.add_argument("--build", type=Path, default=Path("sim_build"), help="a working folder")
    parser.add_argument("--corners", help='names of corners, or "*" for the whole suite')
    args = parser.parse_args()

    if args.decoder:
        top, module, corners = "cabac_decoder", "decoder_tests", "one-bin edges fills-starved"
        sources = args.sources or DECODER
    else:
        top, module = "renorm_cabac", "encoder_tests"
        corners = "one-bin empty adaptation hazard-1 first-carry run-256"
        sources = args.sources or export(CabacParams(), args.build / "core")[:1]
    runner = get_runner("icarus")
    runner.build(
        sources=sources,
        hdl_toplevel=top,
        parameters={"FAULT": args.fault} if args.fault else {},
        build_dir=args.build,
        timescale=("1ns", "1ps"),
        always=True,
    )
    environment = {"CORNERS": args.corners or corners}
    tests, failures = get_results(runner.test(module, top, extra_env=environment))
    return 0 if tests and not failures else 1


if __name__ == "__main__":
    sys.exit(main())
