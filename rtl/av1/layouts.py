"""What flows between the stages of the AV1 cores."""

from amaranth.lib import data

RANGE_BITS = 16
DROPPED_BITS = 6  # of a probability: they matter only to adaptation

# A symbol or a boolean. `upper` is fl >> 6, so its top bit marks the first symbol of an alphabet.
# `lower` is fh >> 6, and `later` counts the symbols after this one. A flush has only `flush`.
BOUNDS_LAYOUT = data.StructLayout({"upper": 10, "lower": 9, "later": 4, "flush": 1})

# low = (low + offset) << shift
STEP_LAYOUT = data.StructLayout({"offset": RANGE_BITS, "shift": 4, "flush": 1})
