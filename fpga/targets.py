"""The devices that designs are measured on, and the options of each flow."""

from dataclasses import dataclass

from renorm.host.errors import InputError


@dataclass(frozen=True)
class Family:
    """What the devices of a family share. The first three cell types are those of nextpnr."""

    name: str
    lut: str
    bram: str
    dsp: str
    flip_flop: str  # the prefix of Yosys's cell types
    models: tuple[str, ...]  # Yosys's files of simulation models


ECP5 = Family(
    "ecp5", "TRELLIS_COMB", "DP16KD", "MULT18X18D", "TRELLIS_FF", ("common_sim.vh", "ccu2c_sim.vh")
)
ICE40 = Family("ice40", "ICESTORM_LC", "ICESTORM_RAM", "ICESTORM_DSP", "SB_DFF", ("cells_sim.v",))


@dataclass(frozen=True)
class Target:
    name: str
    device: str
    family: Family
    synth: str  # a Yosys script, whose last command takes more options
    place: tuple[str, ...]


def _synth_ice40(device: str) -> str:
    """`synth_ice40`, stopped half-way to fill the unused bits of block RAMs with zeros.

    Yosys 0.71 permutes a RAM's contents by XOR, so that an undefined bit spoils a defined one.
    """
    return (
        f"synth_ice40 -device {device} -top top -run :map_ram\n"
        "memory_libmap -lib +/ice40/brams.txt\n"
        "setundef -zero -params t:$__ICE40_RAM4K_\n"
        f"synth_ice40 -device {device} -run map_ram:"
    )


TARGETS = {
    target.name: target
    for target in (
        Target(
            "ecp5",
            "ECP5 LFE5U-45F, speed grade 6",
            ECP5,
            "synth_ecp5",
            ("--45k", "--package", "CABGA381", "--speed", "6", "--out-of-context"),
        ),
        Target("hx8k", "iCE40 HX8K", ICE40, _synth_ice40("hx"), ("--hx8k", "--package", "ct256")),
        # Without -dsp: nextpnr gives the UP5K's multipliers no delay, so the clock would be false.
        Target("up5k", "iCE40 UP5K", ICE40, _synth_ice40("u"), ("--up5k", "--package", "sg48")),
    )
}


def targets_named(name: str) -> list[Target]:
    """One device, or all the devices of a family."""
    found = [target for target in TARGETS.values() if name in (target.name, target.family.name)]
    if not found:
        raise InputError(f"the target must be one of ice40, {', '.join(TARGETS)}, not {name!r}")
    return found
