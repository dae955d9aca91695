"""The U/V coder behind a loadable table."""

from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from renorm.golden.coders.base import Ops, as_ops
from renorm.golden.coders.table import TableOp, TableParams, loading
from renorm.host.errors import InputError
from renorm.sim.coders.base import Coder
from renorm.sim.corners.dice import Dice
from renorm.sim.stimulus import CHUNK, Stimulus

if TYPE_CHECKING:
    from renorm.golden.models import Model
    from renorm.rtl.core import Core
    from renorm.rtl.decoder import DecoderCore


class TableCoder(Coder[TableParams]):
    params_type = TableParams
    small_samples = ("j2k_small.csv",)
    timed_samples = ("hevc_intra_qp22.csv",)

    def core(self, params: TableParams) -> "Core":
        from renorm.rtl.table import TableCore

        return TableCore(params)

    def decoder(self, params: TableParams) -> "DecoderCore":
        from renorm.rtl.decoder.table import TableDecoderCore

        return TableDecoderCore(params)

    def busy_cycles(self, params: TableParams) -> int:
        return 2100 + 4 * params.letters

    def message_stimulus(
        self, params: TableParams, model: "Model", symbols: Callable[[], Iterable[Any]], size: int
    ) -> Stimulus:
        from renorm.golden.models.base import pieces

        loads = _loads(params, model)

        def chunks() -> Iterator[Ops]:
            yield loads
            for letters in pieces(symbols(), CHUNK):
                ops = np.zeros((len(letters), 3), np.int32)
                ops[:, 0], ops[:, 1] = TableOp.SYMBOL, letters
                yield ops
            yield as_ops([params.CLOSE])

        return Stimulus("message", chunks, len(loads) + size + 1)

    def refusals(self, params: TableParams, head: Ops, dice: Dice) -> Iterator[tuple[Ops, Ops]]:
        """A load that overfills a row is refused, and so is its entry after the reset."""
        letters = head[params.is_symbol(head), 1].tolist()
        for masses in dice.overfull_sums(params.V) if letters else ():
            letter = dice.pick(letters)
            fits, spills = (as_ops([(TableOp.LOAD, letter, mass)]) for mass in masses)
            yield np.concatenate([head, fits]), spills
            yield head[:0], as_ops([(TableOp.SYMBOL, letter, 0)])


def _loads(params: TableParams, model: "Model") -> Ops:
    from renorm.golden.models import FixedTable, MarkovModel

    if not (
        isinstance(model, MarkovModel)
        and isinstance(model.table, FixedTable)
        and model.table.contexts in (1, model.letters)
    ):
        raise InputError(f"{params.NAME} holds static and first-order conditional models only")
    if model.letters > params.letters:
        needed = (model.letters - 1).bit_length()
        raise InputError(f"{model.letters} letters need --symbol-bits {needed} or more")
    if model.table.contexts > params.rows:
        raise InputError("a conditional model needs a row for each letter: add --table-order 1")
    shape = min(params.rows, model.letters), model.letters
    return loading(np.broadcast_to(model.table.masses, shape).tolist())


CODER = TableCoder()
