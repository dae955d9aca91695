"""Operations as the requests of a foreign decoder, which never hold their own answers."""

from collections.abc import Mapping

import numpy as np

from renorm.golden.coders.base import Ops, as_ops
from renorm.host.errors import InputError
from renorm.sim.check.ports.description import Description
from renorm.sim.check.ports.inputs import Columns, Entries, Inputs
from renorm.sim.check.ports.sides import FORK_FIELDS
from renorm.sim.check.ports.taps import choices
from renorm.sim.check.ports.truth import Numbers
from renorm.sim.corners.dice import Dice
from renorm.sim.decoding.cases import endings, replay_of
from renorm.sim.decoding.replay import GOLDEN


class Requests(Inputs):
    def __init__(
        self, description: Description, ports: Mapping[str, int], driven: list[str]
    ) -> None:
        assert description.source
        self.description, self.source = description, description.source
        self.replay = replay_of(description.params(description.widths(ports)))
        self.answered = None if self.replay.TOLD else self.replay.VALUE
        is_marked = bool(self.source.ports.keys() & {"last", "length"} or self.source.trailer)
        self.restarts = self.source.restarts(description.segment, self.replay.is_delimited)
        if not (self.restarts or is_marked or self.replay.is_delimited):
            raise InputError(
                "`bytes.restart` is false, but nothing shows where a segment's bytes end: "
                "name `bytes.last` or `bytes.length`, or give a marker as `bytes.trailer`"
            )
        side = description.input
        can_wait = bool(side.ready or side.done or side.closed_loop)
        self.can_starve = can_wait and "valid" in self.source.ports and not self.source.steady
        super().__init__(description, ports, driven)
        known = endings(self.params)
        for name in (name for name in self.source.endings or () if name not in known):
            raise InputError(f"`bytes.endings` has {name[:80]!r}. There are {choices(name, known)}")

    def takes(self, ending: str) -> bool:
        """Whether the core is to take this form of ending, and can find the segment behind it."""
        is_told = self.restarts or bool(self.source.ports.keys() & {"last", "length"})
        is_marked = self.source.trailer and not endings(self.params)[ending].trailing
        is_allowed = self.source.endings is None or ending in self.source.endings
        return ending == GOLDEN or (is_allowed and (is_told or bool(is_marked)))

    @property
    def flows_from(self) -> int:
        """How many of a segment's first steps come before its data may move."""
        segment = self.segment
        steps = [*segment.before_load, *segment.after_load]
        if not self.restarts:
            return 0
        if segment.flows is not None:
            return segment.flows
        # Until its last pulse, a core may lose what it takes, or move on for no reason.
        losing = (step.pulse and not step.until for step in steps)
        return max((k for k, loses in enumerate(losing, 1) if loses), default=0)

    def _users(self) -> dict[str, list[int]]:
        users = super()._users()
        for name in users.keys() & {self.answered}:
            users[name] = [kind for kind in users[name] if kind not in self.asking]
        if self.has_contexts and "word" not in self.uses:
            users["op1"] = users["ctx1"] = [*{*self.sent.values()} - {self.kinds["init"]}]
            users["forked"] = list(self.sent.values())
        return users

    def _field_bits(self) -> dict[str, int]:
        bits = super()._field_bits()
        return bits | {"forked": 1, "op1": bits["op"], "ctx1": bits.get("ctx", 1)}

    def _check_fields(self) -> None:
        uses = self.uses
        if self.has_contexts and any(wire.value.names == ["value"] for wire in self.side.wires):
            raise InputError(
                "a decoder is not given its bins: `value` goes under [output], "
                "and under [input] it only carries the state of an `init`"
            )
        super()._check_fields()
        for name in sorted({*FORK_FIELDS, "op", "ctx"} - uses) if uses & {*FORK_FIELDS} else ():
            raise InputError(f"`input.{name}` is missing: a forked request needs it")
        if self.side.lanes > 1 and not self.has_contexts:
            raise InputError("`input.lanes` is for decoders of bins")
        if "forked" in uses and self.side.lanes * self.side.bypass_bins > 1:
            raise InputError("a forked request holds one bin: leave out `lanes` and `bypass_bins`")

    def _check_presence(self) -> None:
        """With nothing to mark a request, the core takes one in every cycle of a segment."""
        try:
            super()._check_presence()
        except InputError as error:
            side, is_stepped = self.side, self.segment.before_load or self.segment.after_load
            may_pause = side.ready or side.done or side.closed_loop or side.idle or side.loads
            if (
                may_pause
                or "valid" in self.description.output.signals
                or not (is_stepped and self.restarts)
            ):
                raise InputError(
                    f"{error}. A decoder that takes a request in every cycle needs "
                    "`segment.start`, and goes without `input.ready` and `output.valid`"
                ) from None
            self.is_gapless = True

    def _values(self, ops: Ops, states: Numbers | None) -> Columns:
        return super()._values(ops, states) | dict.fromkeys(FORK_FIELDS, 0 * ops[:, 0])

    def entries(self, ops: Ops, states: Numbers | None, fill: Dice | int | None) -> Entries:
        if "word" in self.uses and self.answered:
            ops = ops.copy()
            ops[self.params.is_symbol(ops), self.params.COLUMNS.index(self.answered)] = 0
        return super().entries(ops, states, fill)

    def forked(self, entries: Entries, ops: Ops, dice: Dice | None) -> Entries:
        """Each request that follows a bin gets a wrong one beside it. `dice` picks half of them.

        The wrong one does most harm if it is taken: it is mostly a bin of the latest context.
        """
        kinds, before = entries.kinds[:, 0], as_ops(np.roll(ops[entries.last_ops], 1, axis=0))
        forks = self.params.is_symbol(before) & np.isin(kinds, self.users["op1"]) & entries.sent
        forks[:1] = False
        if self.restarts:
            forks &= ~np.roll(self.params.ends_segment(ops)[entries.last_ops], 1)
        others = np.array(sorted(self.users["op1"]))
        op, ctx = entries.columns["op"][:, 0], entries.columns["ctx"][:, 0]
        is_bin = kinds == self.kinds["bin"]
        latest = np.maximum.accumulate(np.roll(is_bin * np.arange(len(kinds)), 1)[1:])
        wrong_ctx = ctx[np.append(0, latest)]
        wrong_op = np.where(is_bin & (wrong_ctx == ctx), others[-1], self.kinds["bin"])
        if dice:
            forks &= dice.array(2, len(kinds)) > 0
            drawn = others[dice.array(len(others), len(kinds))]
            wrong_op = np.where(dice.array(2, len(kinds)) > 0, drawn, wrong_op)
        second, columns = forks & (before[:, 2] == 1), {"forked": forks * 1}
        for name, right, wrong in (("op", op, self.codes(wrong_op)), ("ctx", ctx, wrong_ctx)):
            columns[name] = np.where(second, wrong, right)
            columns[f"{name}1"] = np.where(second, right, wrong)
        laid_out = {name: column[:, None] for name, column in columns.items()}
        return entries._replace(columns=entries.columns | laid_out)
