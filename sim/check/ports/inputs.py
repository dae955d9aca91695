"""Operations as the input ports of a foreign core carry them: there, and back from a dump."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from renorm.golden.coders.base import Ops, Params, as_ops
from renorm.host.errors import InputError, OperationError
from renorm.sim.check.ports.description import InputSide
from renorm.sim.check.ports.words import unpack, word_bits
from renorm.sim.check.waves.levels import Levels, numbers, unknown
from renorm.sim.coders import coder_of

Numbers: TypeAlias = NDArray[np.int64]
# Each field's values, in columns of up to 32 bits, and the last operation of each word.
Fields: TypeAlias = tuple[dict[str, NDArray[Any]], Numbers]


def states_before(encoder: Any, ops: Ops) -> Numbers:
    """Step a binary coder over `ops`, noting the state of each one's context."""
    states, found = encoder.contexts.states, []
    for op, ctx, value in ops.tolist():
        found.append(states[ctx % len(states)])
        encoder.step(op, ctx, value)
    return np.array(found, np.int64)


class Inputs:
    """`widths` has the bits that each field can carry."""

    def __init__(self, side: InputSide, params: Params, widths: Mapping[str, int]) -> None:
        self.side = side
        self.params = params
        self.widths = {field: widths[f"input.{field}"] for field in side.taps if field != "ready"}
        self.kinds = {op.name.lower(): int(op) for op in params.OPERATIONS}
        self.strobes = [field for field in self.widths if field in ("valid", "last", *self.kinds)]
        self.bench_keeps_contexts = "state" in self.widths and "ctx" not in self.widths
        # The operations that reach the core as words of their own.
        self.sent = dict(self.kinds)
        if self.bench_keeps_contexts or side.initial_states:
            del self.sent["init"]
        if "last" in self.widths:
            del self.sent["flush"]
        self._check()

    @property
    def restricts(self) -> bool:
        """Whether there is legal stimulus that these ports cannot carry."""
        return bool(self.side.initial_states) or "last" in self.widths

    def _check(self) -> None:
        named, side = self.widths.keys(), self.side
        if "word" in named:
            stated = named | ({"initial_states"} if side.initial_states else set())
            if extra := stated - {"word", "valid"}:
                raise InputError(f"`input.word` holds every field: leave out `input.{min(extra)}`")
        else:
            self._check_fields()
        for field, bits in self._needed_bits():
            if self.widths.get(field, bits) < bits:
                flags = " ".join(self.params.flags())
                raise InputError(
                    f"`input.{field}` has {self.widths[field]} bits, and `{flags}` needs {bits}: "
                    "name another port, or state the core's parameters under [params]"
                )
        try:
            self.params.encoder().run(self._initial_ops())
        except OperationError as error:
            raise InputError(f"`input.initial_states`: {error.reason}") from None

    def _check_fields(self) -> None:
        named = self.widths.keys()
        for column in self.params.COLUMNS[1:]:
            if column == "ctx" and column not in named and "state" not in named:
                raise InputError(
                    "`input.ctx` is missing: name `ctx` and `init` for a core that keeps "
                    "the contexts, or `state` and `mps` for one that does not"
                )
            if column != "ctx" and column not in named:
                raise InputError(f"`input.{column}` is missing")
        if "mps" in named and "state" not in named:
            raise InputError("`input.mps` needs `input.state` beside it")
        if self.side.initial_states and ("state" in named or "ctx" not in named):
            raise InputError("`input.initial_states` goes with `ctx`, and without `state`")
        for name in sorted((self.kinds.keys() - self.sent.keys()) & named):
            raise InputError(f"`input.{name}` has no use beside the other keys of [input]")
        if "op" in named:
            for name in sorted(self.sent.keys() - self.side.codes.keys() - named):
                raise InputError(f"`input.codes.{name}` is missing")
            return
        # The commonest operation, whose code is 0, is the one that raises no strobe.
        for name, code in self.sent.items():
            if code and name not in named:
                other = {"init": ", or give `initial_states`", "flush": ", or `last`"}.get(name, "")
                raise InputError(f"`input.{name}` is missing: name its strobe or `op`{other}")

    def _needed_bits(self) -> Iterator[tuple[str, int]]:
        _, first, second = self.params.COLUMNS
        _, first_bits, second_bits = self.params.field_bits
        yield "word", word_bits(self.params)
        yield "op", max(self.side.codes.get(name, 0) for name in self.sent).bit_length()
        yield first, first_bits
        yield "init_ctx", first_bits
        yield "state", second_bits - ("mps" in self.widths)
        carries_states = "init" in self.sent and "state" not in self.widths
        yield second, second_bits if carries_states or first != "ctx" else 1

    def _initial_ops(self) -> Ops:
        states = self.side.initial_states
        return as_ops([(self.kinds["init"], ctx, state) for ctx, state in enumerate(states)])

    def admit(self, ops: Ops) -> Ops:
        """The nearest stimulus to these closed segments that the ports can carry."""
        if "last" in self.widths:
            closes, symbols = self.params.ends_segment(ops), self.params.is_symbol(ops)
            deciding = np.flatnonzero(closes | symbols)
            lasts = deciding[:-1][symbols[deciding[:-1]] & closes[deciding[1:]]]
            keep = np.insert(~closes, lasts + 1, True)
            ops = np.insert(ops, lasts + 1, self.params.CLOSE, axis=0)[keep]
        return self._with_initial_states(ops)[0]

    def _with_initial_states(self, ops: Ops) -> tuple[Ops, Numbers]:
        """The operations with the core's own inits for theirs, and where the others went."""
        if not self.side.initial_states:
            return ops, np.arange(len(ops))
        ops, inits = ops[ops[:, 0] != self.kinds["init"]], self._initial_ops()
        starts = np.flatnonzero(self.params.ends_segment(ops[:-1])) + 1
        starts = np.append(0, starts if self.side.reinitialise else starts[:0])
        ops = np.insert(ops, starts.repeat(len(inits)), np.tile(inits, (len(starts), 1)), axis=0)
        return ops, np.flatnonzero(ops[:, 0] != self.kinds["init"])

    def splitter(self) -> Callable[[Ops], Fields]:
        """Splits the pieces of one admitted stream into fields."""
        encoder = self.params.encoder()

        def split(ops: Ops) -> Fields:
            if "word" in self.widths:
                words = coder_of(self.params).pack(self.params, ops)
                last_ops = np.arange(len(ops)) if words.last_ops is None else words.last_ops
                return {"word": words.payloads, "valid": np.ones((len(last_ops), 1), int)}, last_ops
            values = self._values(ops)
            if self.bench_keeps_contexts:
                values["state"] = states_before(encoder, ops) * (ops[:, 0] == self.kinds["bin"])
            if "mps" in self.widths:
                values["state"], values["mps"] = np.divmod(values["state"], 2)
            at = np.flatnonzero(np.isin(ops[:, 0], list(self.sent.values())))
            last_ops = at + values["last"][at] if "last" in self.widths else at
            return {field: values[field][at, None] for field in self.widths}, last_ops

        return split

    def _values(self, ops: Ops) -> dict[str, NDArray[Any]]:
        values: dict[str, NDArray[Any]] = dict(zip(self.params.COLUMNS, ops.T, strict=True))
        values |= {name: ops[:, 0] == code for name, code in self.kinds.items()}
        values["op"] = np.sum([values[name] * code for name, code in self.side.codes.items()], 0)
        values["valid"] = ~np.isin(ops[:, 0], [self.kinds[k] for k in self.side.without_valid])
        values["last"] = np.append(self.params.ends_segment(ops), False)[1:]
        if "ctx" in values:
            values["init_ctx"] = values["ctx"] * values["init"]
        if "state" in self.widths:
            values["state"] = values["value"] * values["init"]
            values["value"] = values["value"] * ~values["init"]
        return values

    def recover(self, words: Mapping[str, Levels]) -> tuple[Ops, Numbers]:
        """The operations in accepted words, and the last of each word.

        A word that cannot be read raises `OperationError` with its index.
        """
        if "word" in self.widths:
            return unpack(self.params, words["word"])
        kind = self._recover_kinds(words)

        def read(field: str, names: list[str]) -> Numbers:
            used = np.isin(kind, [self.kinds[name] for name in names])
            values = numbers(words[field]) * used
            _refuse(unknown(words[field]) & used, f"`input.{field}` is X or Z")
            _refuse(values >= 1 << 31, f"`input.{field}` is out of range")
            return values

        ops = np.zeros((len(kind), 3), np.int64)
        ops[:, 0] = kind
        elsewhere = {"ctx": "init_ctx", "value": "state"}  # where an init may have its fields
        for index, column in enumerate(self.params.COLUMNS[1:], 1):
            users = [o.name.lower() for o, used in self.params.OPERATIONS.items() if column in used]
            if elsewhere.get(column) in words:
                users.remove("init")
            if column in words:
                ops[:, index] = read(column, users)
        if "init_ctx" in words:
            ops[:, 1] += read("init_ctx", ["init"])

        # Each word stands for an operation, with perhaps an init before it and a flush after.
        rows = np.stack([ops, ops, np.broadcast_to(self.params.CLOSE, ops.shape)], axis=1)
        present = np.tile([False, True, False], (len(kind), 1))
        if "state" in words:
            users = ["bin" if self.bench_keeps_contexts else "init"]
            state = read("state", users)
            state = 2 * state + read("mps", users) if "mps" in words else state
            if self.bench_keeps_contexts:
                rows[:, 0, 0], rows[:, 0, 2] = self.kinds["init"], state
                present[:, 0] = kind == self.kinds["bin"]
            else:
                rows[:, 1, 2] += state
        if "last" in words:
            present[:, 2] = read("last", list(self.sent))
        found, places = self._with_initial_states(as_ops(rows[present]))
        return found, places[np.cumsum(present.sum(axis=1)) - 1]

    def _recover_kinds(self, words: Mapping[str, Levels]) -> Numbers:
        kind = np.zeros(len(words["valid"]), np.int64)
        if "op" in words:
            codes, kind = numbers(words["op"]), kind - 1
            for name in self.sent.keys() & self.side.codes.keys():
                kind[(codes == self.side.codes[name]) & ~unknown(words["op"])] = self.kinds[name]
        strobed = np.zeros(len(kind), np.int64)
        for name in sorted(self.sent.keys() & words.keys()):
            _refuse(unknown(words[name]), f"`input.{name}` is X or Z")
            raised = numbers(words[name]) != 0
            kind[raised] = self.kinds[name]
            strobed += raised
        _refuse(strobed > 1, "the strobes of two operations are high together")
        _refuse(kind < 0, "`input.op` is not the code of an operation")
        return kind


def _refuse(words: NDArray[np.bool_], reason: str) -> None:
    if words.any():
        raise OperationError(int(words.argmax()), reason)
