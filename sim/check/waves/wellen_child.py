"""A script: `wellen_child.py DUMP [NAME...]` pickles the dump's header, or those signals' changes.

Its last answer is no tuple: the reason if reading failed, and otherwise None.
"""

import os
import pickle
import sys
from collections.abc import Iterator
from typing import Any

_CHANGES_AT_ONCE = 1 << 18


def _answers(path: str, *names: str) -> Iterator[tuple[Any, ...]]:
    import pywellen

    wave = pywellen.Waveform(path)
    variables = {variable.full_name: variable for variable in wave.all_vars()}
    if not names:
        scale = wave.timescale
        exponent = scale and scale.unit.to_exponent()
        declared = [
            (name, str(v.signal_id), 0 if v.is_real or v.is_string else v.bitwidth, str(v.var_type))
            for name, v in variables.items()
        ]
        yield None if exponent is None else (scale.factor, exponent), declared
    for name in names:
        signal = variables[name].signal
        for start in range(0, len(signal), _CHANGES_AT_ONCE):
            changes = signal[start : min(start + _CHANGES_AT_ONCE, len(signal))]
            times, values = zip(*changes, strict=True)
            # A value is a number where every bit is 0 or 1, and text elsewhere.
            texts = {v: (v if isinstance(v, str) else f"{v:b}").encode() for v in set(values)}
            yield name, times, [texts[value] for value in values]


if __name__ == "__main__":
    with os.fdopen(os.dup(1), "wb") as parent:
        os.dup2(2, 1)  # the reader prints its warnings
        try:
            for answer in _answers(*sys.argv[1:]):
                pickle.dump(answer, parent)
            pickle.dump(None, parent)
        except BaseException as error:  # a Rust panic is no `Exception`
            pickle.dump(str(error).strip().rpartition("\n")[2][:120] or repr(error), parent)
