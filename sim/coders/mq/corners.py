"""Corners of the MQ-coder."""

from collections.abc import Iterator
from itertools import product

from renorm.golden.coders.base import Ops
from renorm.golden.coders.mq import MqParams
from renorm.golden.coders.tables import MQ_QE
from renorm.sim.coders.mq import byte_corners, lanes
from renorm.sim.coders.mq.script import RAREST, UNIFORM, MqScript
from renorm.sim.corners import contexts
from renorm.sim.corners.contexts import LPS, MPS
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import EMPTY, LENGTHS, TINY, Recipe


def one_bin(script: MqScript) -> None:
    for index, mps, kind in product((0, RAREST, UNIFORM), (0, 1), (MPS, LPS)):
        script.init(0, 2 * index + mps)
        script.code(0, kind)
        script.close()


def qe_table(script: MqScript) -> None:
    for index, kind, wide in product(range(len(MQ_QE)), (MPS, LPS), (False, True)):
        if wide:
            script.reach_width(0xFFFE)
        script.init(0, 2 * index + script.dice.below(2))
        script.code(0, kind)
        script.finish()


def transitions(script: MqScript) -> None:
    # Several states share a Qe, and differ only in where they lead: so follow both ways on.
    for index, kind, mps, onward in product(range(len(MQ_QE)), (MPS, LPS), (0, 1), (MPS, LPS)):
        script.init(0, 2 * index + mps)
        for step in (kind, onward, MPS, MPS):
            if step == MPS:
                script.narrow()
            script.code(0, step)
        script.finish()


def no_transition(script: MqScript) -> None:
    for index in range(len(MQ_QE)):
        script.reach_width(0xFFFE)
        script.init(0, 2 * index + script.dice.below(2))
        script.code(0, MPS)
        script.probe(0)
        script.finish()


def comparisons(script: MqScript) -> None:
    for qe in sorted(set(MQ_QE)):
        # Where the MPS starts to renormalise, to exchange, and to shift two bits.
        edges = [edge for edge in (0x8000 + qe, 2 * qe, 0x4000 + qe) if edge > 0x8000]
        for edge, less, kind in product(edges, (0, 1), (MPS, LPS)):
            if kind == MPS or edge == 2 * qe:
                script.reach_width(edge - less)
                script.init(0, 2 * MQ_QE.index(qe) + script.dice.below(2))
                script.code(0, kind)
                script.code(0, MPS)
                script.finish()


def shifts(script: MqScript) -> None:
    by_shift = {16 - qe.bit_length(): index for index, qe in enumerate(MQ_QE)}
    for index, countdown, later in product(by_shift.values(), range(1, 13), (False, True)):
        if later and countdown > 8:
            continue
        script.stir(12 * later)
        while script.encoder.countdown != countdown:
            script.init(0, 2 * by_shift[1])
            # The lower part is Qe wide, and shifts one bit.
            script.code(0, LPS if script.encoder.width >= 2 * MQ_QE[UNIFORM] else MPS)
        script.init(0, 2 * index)
        script.code(0, LPS)
        script.stir(6)
        script.close()


def bursts(script: MqScript) -> None:
    for count in (*range(1, 20), 64, 300):
        chosen = script.some_contexts(count)
        script.stir(4)
        for _ in range(count // len(chosen)):
            for ctx in chosen:
                script.init(ctx, 2 * script.dice.between(RAREST - 2, RAREST) + ctx % 2)
            for ctx in chosen * 2:
                script.code(ctx, LPS)
        script.close()


def long_segment(script: MqScript) -> None:
    script.expose(4000)
    script.extend(random_ops(script.params, 20_000, script.dice, 1 << 31).tolist())


def random(script: MqScript) -> None:
    script.extend(random_ops(script.params, 12_000, script.dice, 300).tolist())


def random_ops(params: MqParams, count: int, dice: Dice, segment: int) -> Ops:
    ops, rolls = contexts.random_bins(MqScript, params, count, dice)
    ops[(rolls < 100) & (dice.array(segment, count) == 0)] = params.CLOSE
    ops[-1] = params.CLOSE
    return ops


SCRIPT = MqScript


def recipes(params: MqParams, max_run: int) -> Iterator[Recipe]:
    yield Recipe("one-bin", "Segments of one bin.", one_bin, aims=["short-segments: 1 symbol"])
    yield EMPTY
    yield contexts.ADAPTATION
    yield Recipe(
        "qe-table",
        "Every Qe, by MPS and by LPS, from a narrow and a wide A.",
        qe_table,
        aims=["no-transition"],
    )
    yield Recipe(
        "transitions",
        "Every state transition, and bins that show it.",
        transitions,
        aims=["transitions"],
    )
    yield Recipe(
        "no-transition",
        "An MPS that does not renormalise, in each state.",
        no_transition,
        aims=["no-transition"],
    )
    yield Recipe(
        "comparisons",
        "A on both sides of renormalisation and exchange.",
        comparisons,
        aims=["exchange", "thresholds"],
    )
    yield Recipe(
        "shifts", "Every shift of 1 to 15 bits at every value of CT.", shifts, aims=["shifts"]
    )
    yield from byte_corners.RECIPES
    yield LENGTHS
    yield TINY
    yield from contexts.recipes(params.contexts)
    yield contexts.LULLS
    yield from lanes.recipes(params) if params.lanes > 1 else ()
    yield Recipe(
        "bursts", "Two bytes a bin, back to back, which fill any FIFO.", bursts, aims=["bursts"]
    )
    yield Recipe("random", "Random operations of every kind.", random)
    yield Recipe("long-segment", "Hundreds of stuffed bytes, then thousands more.", long_segment)
