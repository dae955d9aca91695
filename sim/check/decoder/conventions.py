"""The usual conventions that only decoders have."""

from collections.abc import Iterator

from renorm.sim.check.draft.edits import Edit, edit
from renorm.sim.check.draft.search import Move, Stage
from renorm.sim.check.draft.trials import Trial
from renorm.sim.check.ports.sides import ORDERS


def readings(trial: Trial) -> Iterator[Edit]:
    """Other ways to read the same answers."""
    side, output = trial.description.output, trial.tables["output"]
    for cycles in (each for each in range(2 if "valid" in output else 9) if each != side.latency):
        yield edit("output", latency=cycles or None)
    if trial.description.input.bypass_bins > 1:
        yield from (edit("output", order=order) for order in ORDERS)


def conventions(trial: Trial) -> Iterator[Move]:
    description, given = trial.description, trial.tables["bytes"]
    source, feed, side = description.source, trial.recording.rig.feed, description.input
    assert source
    assert feed
    early = Stage.START | Stage.BODY
    for cycles in (each for each in range(3) if each != source.latency and not feed.is_window):
        yield Move(edit("bytes", latency=cycles or None), early)
    for order in (each for each in ORDERS if each != source.order and feed.width > 8):
        yield Move(edit("bytes", order=order), early)
    if feed.is_window and "*" not in given["used"]:
        yield Move(edit("bytes", used=f"8 * ({given['used']})"), early)
    start = trial.tables.get("segment", {}).get("start", [])
    if start and "bytes" not in (start := start if isinstance(start, list) else [start]):
        yield Move(edit("segment", start=[*start[:-1], "bytes", start[-1]]), early | Stage.RESTART)
    if description.segment.steps:
        yield Move(edit("bytes", restart=not feed.requests.restarts), Stage.RESTART)
    # A core that can say that it is busy has no excuse for needing a closed loop.
    if not (side.ready or side.done or side.closed_loop):
        yield Move(edit("input", closed_loop=True), early)
