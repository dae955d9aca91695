"""Run encoder_tests.py under Icarus, on renorm's CABAC core or on Verilog with the same ports."""

import argparse
import sys
from pathlib import Path

from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

from renorm.fpga.export import export
from renorm.golden.coders.cabac import CabacParams

TOP = "renorm_cabac"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="*", type=Path, help=f"Verilog of a module {TOP}")
    parser.add_argument("--build", type=Path, default=Path("sim_build"), help="a working folder")
    parser.add_argument(
        "--corners",
        default="one-bin empty adaptation hazard-1 first-carry run-256",
        help='names of corners, or "*" for the whole suite',
    )
    args = parser.parse_args()

    sources = args.sources or export(CabacParams(), args.build / "core")[:1]
    runner = get_runner("icarus")
    runner.build(
        sources=sources,
        hdl_toplevel=TOP,
        build_dir=args.build,
        timescale=("1ns", "1ps"),
        always=True,
    )
    results = runner.test(
        test_module="encoder_tests", hdl_toplevel=TOP, extra_env={"CORNERS": args.corners}
    )
    tests, failures = get_results(results)
    return 0 if tests and not failures else 1


if __name__ == "__main__":
    sys.exit(main())
