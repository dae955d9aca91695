"""The options of the commands that can spread their work."""

from argparse import ArgumentParser


def add_workers(parser: ArgumentParser, default: str = "one a core") -> None:
    group = parser.add_argument_group("where to run")
    group.add_argument(
        "--workers", type=int, metavar="N", help=f"local processes (default: {default})"
    )
    group.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on a Dask cluster, as tcp://HOST:8786"
    )
