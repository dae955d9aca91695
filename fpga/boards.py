"""Bitstreams in which a core tests itself, for boards of amaranth-boards."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from renorm.fpga.place import clock_mhz, place_and_route
from renorm.fpga.targets import TARGETS, Target
from renorm.fpga.tools import run_yosys, tool
from renorm.golden.coders.base import Params
from renorm.host.cache import cached
from renorm.host.errors import InputError, MismatchError, ToolError, require
from renorm.host.integers import plain_integers
from renorm.host.output import PathLike, output_file
from renorm.sim.coders import coder_of

if TYPE_CHECKING:
    from renorm.fpga.gates.board import Pins
    from renorm.fpga.synth import Synthesis
    from renorm.rtl.wrappers.selftest import SelfTest

__all__ = ["BOARDS", "Bitstream", "build_bitstream"]

BAUD = 115_200
# Of input. With the expected output and 1,024 contexts, it fits an iCE40 UP5K.
ROM_BITS = 48 * 1024


@dataclass(frozen=True)
class Flow:
    """The steps from an Amaranth build plan named `top` to the bitstream `top` + `suffix`."""

    like: Target  # gives the family and the synthesis script
    constraints: str
    place: tuple[str, ...]
    pack: tuple[str, ...]
    suffix: str


_ICE40 = Flow(
    TARGETS["up5k"],
    "top.pcf",
    ("--pcf", "top.pcf", "--asc", "top.asc"),
    ("icepack", "top.asc", "top.bin"),
    ".bin",
)
_ECP5 = Flow(
    TARGETS["ecp5"],
    "top.lpf",
    ("--lpf", "top.lpf", "--textcfg", "top.config"),
    ("ecppack", "--compress", "top.config", "top.bit"),
    ".bit",
)


@dataclass(frozen=True)
class Board:
    device: str
    platform: str  # in amaranth_boards, as module.Class
    flow: Flow
    place: tuple[str, ...]
    loader: str  # the command that loads a bitstream
    green_led: int = 1  # LED 0 is the red one

    def make_platform(self) -> Any:
        module, name = self.platform.split(".")
        return getattr(require(f"amaranth_boards.{module}", "fpga"), name)()


def _ulx3s(size: int) -> Board:
    place = (f"--{size}k", "--package", "CABGA381", "--speed", "6")
    platform = f"ulx3s.ULX3S_{size}F_Platform"
    return Board(f"ULX3S {size}F", platform, _ECP5, place, "openFPGALoader -b ulx3s", green_led=2)


BOARDS = {
    "icebreaker": Board(
        "iCEBreaker",
        "icebreaker.ICEBreakerPlatform",
        _ICE40,
        ("--up5k", "--package", "sg48"),
        "iceprog",
    ),
    "ulx3s": _ulx3s(85),
    **{f"ulx3s-{size}f": _ulx3s(size) for size in (12, 25, 45, 85)},
}


@dataclass(frozen=True)
class Bitstream:
    """`synthesis` covers the whole self-test, and its clock rate is at least `clock_mhz`."""

    path: Path
    clock_mhz: float
    synthesis: "Synthesis"


@plain_integers
def build_bitstream(
    params: Params,
    board: str,
    output: PathLike | None = None,
    *,
    seed: int = 1,
    verify: bool = False,
) -> Bitstream:
    """Write the self-test of a core for a board. `output` is a file, or a folder that exists.

    With `verify`, the netlist must first light the LED for a pass in simulation.
    """
    from renorm.fpga.synth import check_seeds, summarise

    if board not in BOARDS:
        raise InputError(f"the board must be one of {', '.join(BOARDS)}, not {board!r}")
    check_seeds([seed])
    chosen, flow = BOARDS[board], BOARDS[board].flow
    path = Path(output or ".")
    if path.is_dir():
        path /= f"renorm_{params.NAME}_{board}{flow.suffix}"

    with output_file(path) as draft:
        hertz = chosen.make_platform().default_clk_frequency
        divisor = round(hertz / BAUD)
        netlist = board_netlist(self_test(params, divisor=divisor), chosen)
        if verify and not run_on_board(self_test(params, divisor=divisor), chosen).passed:
            raise MismatchError(f"the netlist for the {chosen.device} fails its own self-test")
        folder = _place_and_pack(netlist, chosen, hertz / 1e6, seed)
        shutil.copyfile(folder / f"top{flow.suffix}", draft)
    reports = {seed: json.loads((folder / "report.json").read_text())}
    synthesis = summarise(board, chosen.device, flow.like.family, netlist / "netlist.json", reports)
    return Bitstream(path, hertz / 1e6, synthesis)


def self_test(params: Params, *, divisor: int, rom_bits: int = ROM_BITS) -> "SelfTest":
    """The core for `params` with golden vectors of about `rom_bits`."""
    from renorm.fpga.vectors import port_vectors
    from renorm.rtl.wrappers.selftest import SelfTest

    if params.decoder:
        raise InputError("a board's self-test is for encoders: leave out --decoder or --board")
    core = coder_of(params).core(params)
    # Block RAM comes in powers of two.
    depth = 1 << (rom_bits // core.i.payload.shape().size).bit_length() - 1
    vectors = port_vectors(params, depth)
    word = core.o.payload.shape()
    outputs = [
        word.const({"data": int.from_bytes(data, "little"), "count": len(data), "last": last})
        for data, last in vectors.outputs(core.word_bytes)
    ]
    expected = [output.as_bits() for output in outputs]
    return SelfTest(core, vectors.inputs, expected, label=f"renorm {params.NAME}", divisor=divisor)


def board_netlist(test: "SelfTest", board: Board) -> Path:
    """A folder with the board's constraints and its whole design, as netlist.json and gates.v."""
    from renorm.fpga.gates import WRITE_GATES
    from renorm.rtl.wrappers.board import BoardTop

    top = BoardTop(test, green_led=board.green_led)
    plan = board.make_platform().prepare(top, "top", emit_src=False)
    files = {name: plan.files[name] for name in ("top.il", board.flow.constraints)}
    script = (
        f"read_rtlil top.il\n{board.flow.like.synth} -top top -json netlist.json\n{WRITE_GATES}"
    )

    def build(folder: Path) -> None:
        for name, text in files.items():
            (folder / name).write_text(text)
        run_yosys(script, folder)

    return cached("board-netlist", [tool("yosys").version, script, *files.values()], build)


def run_on_board(test: "SelfTest", board: Board, *, linger: int = 0) -> "Pins":
    """Simulate the board's synthesized design, at its pins."""
    from renorm.fpga.gates.board import simulate_board

    netlist, family = board_netlist(test, board), board.flow.like.family
    return simulate_board(
        test, netlist, board.make_platform(), family, linger=linger, green_led=board.green_led
    )


def _place_and_pack(netlist: Path, board: Board, mhz: float, seed: int) -> Path:
    flow = board.flow
    options = (*board.place, *flow.place, "--freq", f"{mhz:g}", "--seed", str(seed))

    def build(folder: Path) -> None:
        for name in ("netlist.json", flow.constraints):
            shutil.copy(netlist / name, folder)
        report = place_and_route(
            folder, flow.like.family, board.device, *options, "--json", "netlist.json"
        )
        if clock_mhz(report) < mhz:
            raise ToolError(
                f"the design reaches {clock_mhz(report):.1f} MHz, and the {board.device} has a "
                f"clock of {mhz:g} MHz: choose smaller parameters or another board"
            )
        tool(flow.pack[0]).run(*flow.pack[1:], cwd=folder)

    key = [tool(f"nextpnr-{flow.like.family.name}").version, netlist.name, *options]
    return cached("bitstream", key, build)
