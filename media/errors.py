"""Why a part of a coded file cannot be parsed. Any other `InputError` counts as damage too."""

from renorm.host.errors import InputError


class Damaged(InputError):
    """The data breaks its standard."""


class Unsupported(InputError):
    """The data may be sound, but has a tool that we lack or a size above our limits."""


class Unconfigured(InputError):
    """A slice refers to a parameter set that has not come."""


def other_format(name: str) -> Unsupported:
    return Unsupported(f"it is {name}, and bins can be taken only from H.264, HEVC and JPEG 2000")


def within(name: str, value: int, lowest: int, highest: int) -> int:
    if not lowest <= value <= highest:
        raise Damaged(f"{name} is {value}, outside {lowest} to {highest}")
    return value
