"""Corners of the MQ decoder."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import product

from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.tables import MQ_QE
from renorm.sim.coders.mq import corners as encoder
from renorm.sim.coders.mq.script import RAREST, UNIFORM
from renorm.sim.coders.mq.steered_script import SteeredMq
from renorm.sim.corners.contexts import MPS
from renorm.sim.corners.script import OutOfReach, Recipe
from renorm.sim.corners.steered import either_mps
from renorm.sim.decoding import corners as shared

FRACTION = 64  # bits of a point that lie below the C register
MOST_STEPS = 400
SHIFTS = sorted({16 - qe.bit_length() for qe in MQ_QE})


def _toward(script: SteeredMq, gap: int, bits: int) -> Iterator[int]:
    """Decode the point `gap` above C, and code those bins until so many bits have been shifted.

    Gives the gap after each bin.
    """
    script.load(2 * UNIFORM, script.reserved)
    for _ in range(MOST_STEPS):
        spares = script.spares(20 if not script.loadable else 2) or script.kept
        ctx = max(spares, key=script.qe) if script.dice.below(4) else script.dice.pick(spares)
        qe = script.qe(ctx)
        upper = gap >= qe << FRACTION
        shift = 16 - (script.encoder.width - qe if upper else qe).bit_length()
        script.code_part(ctx, upper)
        gap, bits = gap - upper * (qe << FRACTION) << shift, bits - shift
        yield gap
        if bits <= 0:
            return


def follow(script: SteeredMq, gap: int, bits: int) -> None:
    for _ in _toward(script, gap, bits):
        pass


def hug(script: SteeredMq, top: bool) -> None:
    """Pin the coded value to the top or the bottom of the interval."""
    follow(script, top * ((script.encoder.width << FRACTION) - 1), 17)


def _round_value(script: SteeredMq, later: int) -> int:
    """The gap to a point that ends with the next byte, or with one so many bytes `later`.

    If the interval holds none, the point ends with the first byte that gives one.
    """
    state = script.encoder
    unit, low = 1 << FRACTION + 19 - state.countdown - 8 * later, state.low << FRACTION
    choices = range(low // unit + 1, -(-(low + (state.width << FRACTION)) // unit))
    return script.dice.pick(choices) * unit - low if choices else _round_value(script, later + 1)


def _reach_bit(script: SteeredMq, bit: int, modulus: int) -> None:
    """By bins that shift one bit each. A stuffed byte on the way makes it miss."""
    state = script.encoder
    start = state.output.end_bits[-1] if state.output.end_bits else 0
    with suppress(OutOfReach):
        helper = script.lively({*script.kept})
        script.keep(helper)
        for _ in range(2 * modulus):
            if (
                state.output.position - start + 8 * state.holding - state.countdown
            ) % modulus == bit:
                break
            if script.qe(helper) < 0x4000 or script.dice.below(2):
                script.adapt(helper, MPS)
            else:
                script.code_part(helper, False)
        script.kept.remove(helper)


def _shifting(shift: int) -> tuple[int, ...]:
    return either_mps(*(k for k, qe in enumerate(MQ_QE) if 16 - qe.bit_length() == shift))


def boundaries(script: SteeredMq) -> None:
    for index, upper, wide in product(range(len(MQ_QE)), (True, False), (False, True)):
        with script.goal():
            ctx = script.obtain(*either_mps(index))
            if wide:
                script.widen(0x8000 + MQ_QE[index])
            elif 2 * MQ_QE[index] > 0x8000:  # where the parts may be exchanged
                script.descend(0x8000, 2 * MQ_QE[index] - 0x8000, most=64)
            script.code_part(ctx, upper)
            hug(script, not upper)
    for top in (False, True):
        with script.goal():
            hug(script, top)
            hug(script, top)


def fills(script: SteeredMq) -> None:
    for shift in SHIFTS[::-1]:
        modulus = shared.FILLS if shift == SHIFTS[-1] else 8
        for _, bit in product(range(2), range(modulus)):
            with script.goal():
                ctx = script.obtain(*_shifting(shift))
                _reach_bit(script, bit, modulus)
                script.code_part(ctx, False)


def _long_shift(script: SteeredMq, bit: int) -> None:
    """What a decoder reads during this shift is left for the bins after it to choose."""
    ctx = script.obtain(*either_mps(RAREST))
    _reach_bit(script, bit, 8)
    script.code_part(ctx, False)
    script.kept.remove(ctx)


def stuffing(script: SteeredMq) -> None:
    for _ in range(2):
        with script.goal():
            _highest_stuffed_byte(script)
    # Just below a round value the bytes are 0xFF 0x7F. Just above it, a carry makes 0x80 of that.
    for rare, later, beside, bit in product((False, True), range(3), (-1, 1), range(8)):
        with script.goal():
            if rare:
                _long_shift(script, bit)
            else:
                script.stir(bit)
            nudge = beside * script.dice.between(1, 1 << 8) << FRACTION - 14 - 8 * later
            follow(script, max(0, _round_value(script, later) + nudge), 40)
    for nudge in (0, 1 << FRACTION + 6, 1 << FRACTION - 2):  # 0xFF as the first and second byte
        script.close()
        follow(script, (script.encoder.width << FRACTION) - 1 - nudge, 30)
    script.close()
    follow(script, (0x5500 << FRACTION) - (1 << FRACTION - 3), 30)


def _highest_stuffed_byte(script: SteeredMq) -> None:
    """0xFF 0x8F, one short of a marker, needs a wide A with the carry at its very bottom.

    So when one shift is left before 0xFF goes out, the top must lie just right. Then a rare MPS
    halves A from below, and renormalises.
    """
    state, unit = script.encoder, script.obtain(*either_mps(RAREST))
    script.park(1)
    for _ in range(600 if script.spares(1) else 0):
        start = script.mark()
        follow(script, script.dice.below(state.width) << FRACTION, 12)
        for _ in _toward(script, _round_value(script, 1), 24):
            beyond = state.low % (1 << 26) + state.width - (1 << 26)
            if state.countdown == 1 and state.held < 0xFE and 0x7810 < beyond < 0x7FF0:
                script.adapt(unit, MPS)
                return hug(script, True)
        script.rewind(start)


def ends(script: SteeredMq) -> None:
    script.close()
    for count in range(24):
        script.stir(count)
        script.close()
    # These end in ones that an encoder may leave out, so that many bins depend on what follows.
    for rare, later, bit in product((False, True), range(2), range(8)):
        with suppress(OutOfReach):
            if rare:
                _long_shift(script, bit)
            else:
                script.stir(bit)
            follow(script, _round_value(script, later) - 1, 48)
        script.kept = []
        script.close()
    for bit in range(8):
        with suppress(OutOfReach):
            _long_shift(script, bit)
        script.kept = []
        script.close()


def recipes(params: MqParams, max_run: int) -> Iterator[Recipe]:
    recipe = partial(shared.steered, SteeredMq)
    *simple, random, long = shared.from_encoder(encoder.recipes(params, max_run), ["shifts"])
    yield from simple
    yield recipe(
        "boundaries",
        "Chigh just below Qe and equal to it, in every state.",
        boundaries,
        45_000,
        ["boundaries", "exchanged-boundaries", "offset-ends"],
    )
    for each in (
        recipe("fills", shared.FILLED, fills, 45_000, shared.FILL_AIMS),
        recipe(
            "stuffing",
            "0xFF, then a stuffed byte with and without a carry, in short and long shifts.",
            stuffing,
            25_000,
            ["byte-ins", "double-byte-ins", "first-bytes"],
        ),
    ):
        yield from shared.at_each_pace(each)
    aims = ["last-bit", "byte-ins: *marker*", "byte-ins: end*", "ones"]
    yield from shared.with_each_ending(params, recipe("", "", ends, 3_000, aims))
    yield from (random, long)
