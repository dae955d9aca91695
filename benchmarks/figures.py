"""Measure the cores, and rewrite the marked tables in docs/.

Recorded streams in the folder that RENORM_TRACES names join the bundled ones.
"""

import argparse
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from renorm.fpga.place import DoesNotFitError
from renorm.fpga.synth import SEEDS, Synthesis, mapped_netlist, synthesize
from renorm.fpga.targets import targets_named
from renorm.golden.coders.av1 import Av1Params
from renorm.golden.coders.av1_cdf import Av1CdfParams
from renorm.golden.coders.base import Params
from renorm.golden.coders.cabac import MAX_LANES, CabacParams
from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.table import TableParams
from renorm.golden.coders.uv import UvParams
from renorm.golden.coders.vvc import VvcParams
from renorm.host.errors import InputError, MismatchError, RenormError
from renorm.host.output import write_text
from renorm.sim.coders import coder_of
from renorm.sim.samples import Sample, load_sample, samples
from renorm.sim.stimulus.file import read_stimulus
from renorm.sim.verification import verify
from renorm.sim.verification.result import Result

DOCS = Path(__file__).parent.parent / "docs"
LANES = [CabacParams(lanes=lanes) for lanes in range(1, MAX_LANES + 1)]
ONE_LANE: dict[str, Params] = {"uv": UvParams(), "mq": MqParams(), "cabac": LANES[0]}
ONLY_ON_ECP5: dict[str, Params] = {
    "vvc": VvcParams(),
    "av1": Av1Params(),
    "av1-cdf": Av1CdfParams(),
}
# Each with the bundled sample that it is measured on.
DECODERS: dict[Params, str] = {
    CabacParams(contexts=256, decoder=True): "hevc_intra_qp22",
    MqParams(contexts=32, decoder=True): "j2k_lossless",
    TableParams(decoder=True): "hevc_intra_qp22.csv",
}

Seeds = tuple[int, ...]


@cache
def synthesis(params: Params, target: str, seeds: Seeds) -> Synthesis:
    print(f"synthesizing {params} for {target}", file=sys.stderr)
    return synthesize(params, target=target, seeds=seeds)


def block_rams(params: Params) -> int:
    """On the ECP5, without placing anything."""
    target = targets_named("ecp5")[0]
    cells = json.loads(mapped_netlist(params, target).read_text())["modules"]["top"]["cells"]
    return sum(cell["type"] == target.family.bram for cell in cells.values())


def simulation(params: Params, sample: Sample) -> Result:
    print(f"simulating {params} on {sample.stimulus.name}", file=sys.stderr)
    result = verify(params, sample.stimulus, sim="verilator", expect=sample.expect)
    if result.failure:
        raise MismatchError(f"{params}: {result.failure}")
    return result


@cache
def per_cycle(params: Params) -> float:
    """Symbols a cycle over a decoder's sample, or an encoder's large samples together."""
    if params in DECODERS:
        return simulation(params, load_sample(params, DECODERS[params])).symbols_per_cycle
    large = samples(params, large=True)[len(coder_of(params).small_samples) :]
    results = [simulation(params, sample) for sample in large]
    return sum(each.symbols for each in results) / sum(each.cycles for each in results)


def cabac_streams() -> list[Sample]:
    found = {sample.stimulus.name: sample for sample in samples(LANES[0], large=True)}
    folder = os.environ.get("RENORM_TRACES")
    for path in Path(folder).glob("*.csv.gz") if folder else ():
        name = path.name.removesuffix(".csv.gz")
        if name not in found:
            try:
                stimulus = replace(read_stimulus(LANES[0], path), name=name)
                stimulus.load()
            except InputError:  # another coder's
                continue
            found[name] = Sample(stimulus, path.with_name(f"{name}.bin"))
    return [found[name] for name in sorted(found)]


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---|" + "--:|" * (len(header) - 1), *lines[1:]])


def method(measured: Synthesis) -> str:
    tools = ", ".join(f"{name} {version}" for name, version in measured.tools.items())
    return f"Placer seeds: {', '.join(map(str, measured.clocks_mhz))}. Tools: {tools}."


def spread(measured: Synthesis) -> str:
    clocks = measured.clocks_mhz.values()
    return f"{min(clocks):.0f} to {max(clocks):.0f}"


def ecp5_table(seeds: Seeds) -> str:
    cores = ONE_LANE | ONLY_ON_ECP5
    return rates_table({f"`{name}`": params for name, params in cores.items()}, seeds)


def rates_table(cores: dict[str, Params], seeds: Seeds) -> str:
    rows = []
    for name, params in cores.items():
        got, pace = synthesis(params, "ecp5", seeds), per_cycle(params)
        speed = [f"{got.fmax_mhz:.1f}", spread(got), f"{pace:.3f}"]
        area = [f"{got.luts:,}", f"{got.ffs:,}", got.brams, got.dsps]
        rows.append([name, *speed, f"**{got.fmax_mhz * pace:.1f}**", *area])
    header = ["core", "MHz", "over the seeds", "per cycle", "million/s"]
    return f"{table([*header, 'LUT4', 'flip-flops', 'block RAMs', 'DSPs'], rows)}\n\n{method(got)}"


def decoders_table(seeds: Seeds) -> str:
    labels = (f"`{' '.join(params.flags())}` on {name}" for params, name in DECODERS.items())
    return rates_table(dict(zip(labels, DECODERS, strict=True)), seeds)


def lanes_table(seeds: Seeds) -> str:
    def rate(params: Params, stream: Sample) -> str:
        pace = simulation(params, stream).symbols_per_cycle
        return f"{synthesis(params, 'ecp5', seeds).fmax_mhz * pace:.0f} ({pace:.2f})"

    header = ["", *(f"{params.lanes} lane{'s' * (params.lanes > 1)}" for params in LANES)]
    rows = [
        [stream.stimulus.name, *(rate(params, stream) for params in LANES)]
        for stream in cabac_streams()
    ]
    built = [synthesis(params, "ecp5", seeds) for params in LANES]
    rows += [
        ["MHz", *(f"{got.fmax_mhz:.1f}" for got in built)],
        ["over the seeds", *map(spread, built)],
        ["LUT4", *(f"{got.luts:,}" for got in built)],
        ["flip-flops", *(f"{got.ffs:,}" for got in built)],
        ["block RAMs, DSPs", *(f"{got.brams}, {got.dsps}" for got in built)],
        ["block RAMs at 256 contexts", *(block_rams(replace(p, contexts=256)) for p in LANES)],
    ]
    return f"{table(header, rows)}\n\n{method(built[0])}"


def mq_lanes_table(seeds: Seeds) -> str:
    few, default = MqParams(lanes=2, contexts=32), MqParams(lanes=2)
    return rates_table({f"{each.contexts:,} contexts": each for each in (few, default)}, seeds)


def ice40_table(seeds: Seeds) -> str:
    rows, note = [], ""
    for target in ("hx8k", "up5k"):
        for name, params in ONE_LANE.items():
            label = f"`{name}` on {target.upper()}"
            try:
                got = synthesis(params, target, seeds)
            except DoesNotFitError:
                rows.append([label, "does not fit", "", "", ""])
                continue
            speed = [f"{got.fmax_mhz:.1f}", f"{got.fmax_mhz * per_cycle(params):.1f}"]
            rows.append([label, *speed, f"{got.luts:,}", str(got.brams)])
            note = method(got)
    return f"{table(['core', 'MHz', 'million/s', 'logic cells', 'block RAMs'], rows)}\n\n{note}"


TABLES: dict[str, tuple[str, Callable[[Seeds], str]]] = {
    "ecp5": ("performance.md", ecp5_table),
    "decoders": ("performance.md", decoders_table),
    "lanes": ("cores/cabac-lanes.md", lanes_table),
    "mq-lanes": ("cores/mq-lanes.md", mq_lanes_table),
    "ice40": ("performance.md", ice40_table),
}


def rewrite(page: str, name: str, text: str) -> str:
    """`page` with `text` between the two marks of the table `name`."""
    marked = rf"(?s)(<!-- figures: {name} -->\n).*?(<!-- end of figures -->)"
    page, count = re.subn(marked, lambda marks: f"{marks[1]}{text}\n{marks[2]}", page)
    if count != 1:
        raise InputError(f"the page must mark the table {name} once, not {count} times")
    return page


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    parser.add_argument("--docs", type=Path, default=DOCS, help="the folder of the pages")
    args = parser.parse_args()
    try:
        for name in args.tables:
            page, measure = TABLES[name]
            text = measure(tuple(args.seeds))
            write_text(args.docs / page, rewrite((args.docs / page).read_text("utf-8"), name, text))
            print(text, end="\n\n")
    except RenormError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
