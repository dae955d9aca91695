"""A VCD of a simulation, with a GTKWave save file beside it."""

import math
from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from renorm.host.guard import is_forced
from renorm.host.ledger import looks_like_ours
from renorm.host.output import PathLike, is_stream, output_file
from renorm.sim.bench.cycles import Interface
from renorm.sim.bench.drive import CLOCK_NS, Bench, Drive, Payloads, SimulationStopped

MAX_CYCLES = 50_000  # compiled simulators dump only the last so many
_MARGIN = 16  # cycles shown after the one of interest

Groups = dict[str, dict[str, int]]  # the signals that the save file shows, and their widths


def write_waveform(
    bench: Bench,
    payloads: Payloads,
    drive: Drive,
    cycle: int,
    path: PathLike,
    groups: Groups | None = None,
) -> None:
    """Simulate again up to just past `cycle`. The first run stays fast for not dumping."""
    end = cycle + _MARGIN
    with output_file(path) as draft, suppress(SimulationStopped):
        drive = replace(drive, cycles=end, vcd=draft, vcd_from=max(end - MAX_CYCLES, 0))
        deque(bench.run(payloads, drive), maxlen=0)
    save_file = Path(path).with_suffix(".gtkw")
    # GTKWave saves the user's own layout under the same name.
    is_free = not save_file.exists() or looks_like_ours(save_file) or is_forced()
    if is_free and not is_stream(path) and save_file != Path(path):
        _write_save_file(bench, Path(path), cycle, groups or _our_ports(bench))


def _our_ports(bench: Bench) -> Groups:
    interface = bench.interface
    if interface.coded_bytes:
        return _decoder_ports(interface)
    word_bits = 8 * interface.word_bytes + interface.word_bytes.bit_length() + 1
    return {
        "control": {"clk": 1, "rst": 1, "error": 1},
        "input": {"i__valid": 1, "i__ready": 1, "i__payload": interface.payload_bits},
        "output": {"o__valid": 1, "o__ready": 1, "o__payload": word_bits},
        "registers": {
            name: width
            for register, bits in interface.probes.items()
            for name, width in ((f"probe_{register}_valid", 1), (f"probe_{register}", bits))
        },
    }


def _decoder_ports(interface: Interface) -> Groups:
    """Those of the decoder itself, inside its closed loop."""
    size = interface.coded_bytes
    coded_bits = 8 * size + size.bit_length() + 1
    streams = {
        "requests": ("i", interface.request_bits),
        "bytes": ("coded", coded_bits),
        "values": ("o", interface.value_bits),
    }
    groups = {"control": {"clk": 1, "rst": 1, "error": 1}}
    for title, (port, bits) in streams.items():
        signals = {"valid": 1, "ready": 1, "payload": bits}
        groups[title] = {f"decoder.{port}__{name}": width for name, width in signals.items()}
    return groups


def _write_save_file(bench: Bench, vcd: Path, cycle: int, groups: Groups) -> None:
    from vcd.gtkw import GTKWSave

    with (
        output_file(vcd.with_suffix(".gtkw")) as draft,
        draft.open("w", encoding="utf-8", errors="surrogateescape") as file,
    ):
        save = GTKWSave(file)
        save.dumpfile(vcd.name.replace('"', "").replace("\n", ""), abspath=False)
        period = CLOCK_NS * bench.TICKS_PER_NS
        save.zoom_markers(zoom=-math.log2(4 * period), marker=period * cycle)
        save.timestart(period * max(cycle - _MARGIN, 0))
        for title, signals in groups.items():
            with save.group(title):
                for name, bits in signals.items():
                    span = f"[{bits - 1}:0]" if bits > 1 else ""
                    radix = "dec" if title == "registers" else "hex"
                    save.trace(f"{bench.SCOPE}.{name}{span}", datafmt=radix)
