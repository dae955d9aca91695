"""How wrong output is put into words."""

from types import SimpleNamespace

import pytest

from renorm.golden.coders.cabac import CabacParams
from renorm.sim.check.faults.symptom import symptom
from renorm.sim.check.ports.truth import Truth
from renorm.sim.check.rig.rig import whole
from renorm.sim.corners import random_ops

PLAIN = SimpleNamespace(any_ending=False, output=SimpleNamespace(trailer=b""))
TRUTH = Truth(CabacParams(), whole(random_ops(CabacParams(), 300)))
RIGHT = TRUTH.coded.data


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "no output at all"),
        (RIGHT[:-2], "stops 2 bytes short"),
        (RIGHT + b"\0", "1 byte too many"),
        (RIGHT[:9] + RIGHT[10:], "1 byte lost at byte 9"),
        (RIGHT[:9] + RIGHT[29:], "20 bytes lost at byte 9"),
        (RIGHT[:9] + RIGHT[7:], "2 bytes repeated at byte 9"),
        (RIGHT[:4] + RIGHT[5:3:-1] + RIGHT[6:], "2 bytes from byte 4 on are swapped"),
        ((int.from_bytes(RIGHT) << 7).to_bytes(len(RIGHT) + 1), "1 bit added at bit"),
        (RIGHT[:5] + bytes([RIGHT[5] ^ 16]) + RIGHT[6:], "byte 5 is wrong, and all others"),
        (RIGHT[:-1] + bytes([RIGHT[-1] ^ 0x81]), "only the ending"),
        (RIGHT[:5] + RIGHT[:4:-1], "from byte 5 on, with no pattern"),
    ],
)
def test_symptoms(data, words):
    assert words in symptom(PLAIN, TRUTH, data)[0]
