"""What flows between the stages of the multi-lane core."""

from amaranth.lib import data

from renorm.golden.coders.lanes import GROUP_BINS, LaneParams, lane_fields, tail_fields

# What a lane does to the range. With `special`, it is the end of a segment if `lps`, and otherwise
# nothing: a bypass bin, an `init` or an empty lane. A terminate bin of 0 is an MPS of index 63.
ACTION = data.StructLayout({"index": 6, "lps": 1, "special": 1})
LANE = data.StructLayout({"action": ACTION, "bypass": 1, "value": 1})
GROUP = data.StructLayout({"count": range(GROUP_BINS + 1), "bins": GROUP_BINS})


def input_layout(params: LaneParams) -> data.StructLayout:
    lanes = data.ArrayLayout(data.StructLayout(lane_fields(params)), params.lanes)
    return data.StructLayout({"lanes": lanes, **tail_fields(params)})


def bins_layout(lanes: int) -> data.StructLayout:
    """A word whose contexts have been looked up."""
    return data.StructLayout({"lanes": data.ArrayLayout(LANE, lanes), "group": GROUP})


def ranged_layout(lanes: int) -> data.StructLayout:
    """The same, with the range at its start, less the top bit that every range has."""
    return data.StructLayout({"bins": bins_layout(lanes), "range": 8})


def longest_shift(lanes: int) -> int:
    return 7 * lanes + GROUP_BINS


def sum_layout(lanes: int) -> data.StructLayout:
    """A whole word as one step: low = (low + `addend`) << `shift`.

    The addend's top nine bits line up with the low register, and the rest are a fraction.
    """
    most = longest_shift(lanes)
    return data.StructLayout({"addend": 9 + most, "shift": range(most + 1), "last": 1})
