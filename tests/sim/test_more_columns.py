"""The shared shapes serve a coder whose operations have more than three columns."""

from dataclasses import dataclass
from typing import ClassVar

import pytest

from renorm.golden.coders.base import Code, Encoder, Params, encode
from renorm.golden.coders.bits import BitWriter
from renorm.host.errors import InputError
from renorm.sim import read_stimulus, trace, write_stimulus
from renorm.sim.coders.words import pack_fields
from renorm.sim.corners.dice import Dice
from renorm.sim.corners.script import Script


class Op(Code):
    SUM = 0
    FLUSH = 1


@dataclass(frozen=True, kw_only=True)
class SumParams(Params):
    NAME = "sum"
    COLUMNS = ("op", "a", "b", "c", "d")
    OPERATIONS: ClassVar = {Op.SUM: ("a", "b", "c", "d"), Op.FLUSH: ()}
    CLOSE = (Op.FLUSH, 0, 0, 0, 0)
    field_bits = (1, 4, 4, 4, 4)

    def encoder(self):
        return SumEncoder(self)

    def is_symbol(self, ops):
        return ops[:, 0] == Op.SUM


class SumEncoder(Encoder):
    REGISTERS: ClassVar = {}

    def __init__(self, params):
        super().__init__(BitWriter())
        self.params = params

    def step(self, op, *fields):
        if op == Op.SUM:
            self.output.write(sum(fields), 8)
        else:
            self.output.end_segment()


class SumScript(Script):
    def stir(self, count=1):
        self.add(Op.SUM, 1, 2, 3, 4)

    def expose(self):
        self.add(Op.SUM, 5)


def test_from_a_corner_through_a_file_to_bytes_and_words(tmp_path):
    params = SumParams()
    script = SumScript(params, Dice(0, ""))
    script.stir()
    script.finish()
    write_stimulus(params, script.ops(), tmp_path / "sum.csv")
    assert (tmp_path / "sum.csv").read_text().endswith("sum,1,2,3,4\nsum,5,0,0,0\nflush,,,,\n")
    stimulus = read_stimulus(params, tmp_path / "sum.csv")
    assert encode(params, stimulus.load()) == bytes([10, 5])
    assert [step.output for step in trace(params, stimulus)] == ["00001010", "00000101", ""]
    assert pack_fields(stimulus.load(), params.field_bits).payloads[0].tolist() == [0x4321 << 1]
    assert pack_fields(stimulus.load(), (8, 24, 32, 4, 4)).payloads[0].tolist() == [256, 2, 0x43]


def test_rows_of_another_coder_are_refused():
    with pytest.raises(InputError, match="for each column"):
        encode(SumParams(), [(0, 1, 2)])
