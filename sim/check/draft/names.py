"""Which role each port of a core is likely to have, from its name, direction and width."""

import re
from collections.abc import Collection, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from renorm.sim.check.rig.elaborate import Port


class Role(NamedTuple):
    is_input: bool
    widths: range
    words: str  # those of each group between bars weigh less than the group before
    against: str = ""
    beside: str = ""  # words of which the name must have one too
    also: str = ""  # and of these


_BIT, _ANY = range(1, 2), range(1, 1 << 14)
_VALID = "valid vld dv strobe stb"
_ENABLE = "en enable ena we wr wren write push put send"
_READY = "ready rdy accept ack"
_BUSY = "busy stall stop full wait hold halt pause"
_CONTEXT = "ctx cx context"
_STATE = "state pstate sigma"
_COUNT = "count cnt len length num size nbits nbytes"
_LOAD = "init load cfg config set preset wr write"
_START = "start begin"
_NEXT = "next new update updated upd nxt"
_OUT = "out output m downstream"
INVERTING = {*_BUSY.split(), "empty"}
FAINT, PLAIN = 1, 3.5  # likelihoods: of a mere possibility, and of a name that leaves no doubt
STARTING = {"start", "go", "run"}
_ESTIMATE = f"p prob probability {_STATE} | est estimate"
_SHIFT = "shift rate | window win"
_OF_VVC = {
    "p0": Role(True, range(10, 17), _ESTIMATE, "", "0 fast quick"),
    "p1": Role(True, range(14, 17), _ESTIMATE, "", "1 slow"),
    "shift0": Role(True, range(3, 9), _SHIFT, "", "0 fast quick"),
    "shift1": Role(True, range(4, 9), _SHIFT, "", "1 slow"),
    "shift_idx": Role(True, range(4, 9), _SHIFT, "0 1 fast quick slow"),
}
ROLES = {
    "clock": Role(True, _BIT, "clk clock | ck", f"{_ENABLE} ce"),
    "reset": Role(True, _BIT, "rst reset | res | clear clr"),
    "load.valid": Role(True, _BIT, f"{_VALID} {_ENABLE} | init load", "", f"{_LOAD} {_CONTEXT}"),
    "load.ctx": Role(True, range(2, 17), f"addr address idx index {_CONTEXT}", _STATE, _LOAD),
    "load.state": Role(True, range(6, 9), f"{_STATE} | data val value", "", _LOAD),
    "load.mps": Role(True, _BIT, "mps", "", _LOAD),
    **{f"load.{name}": role._replace(also=_LOAD) for name, role in _OF_VVC.items()},
    "load.ready": Role(False, _BIT, _READY, "", f"{_LOAD} {_CONTEXT}"),
    "start.valid": Role(True, _BIT, f"{_VALID} req request", "", _START),
    "start.ready": Role(False, _BIT, _READY, "", _START),
    "valid": Role(
        True, _BIT, f"{_VALID} | {_ENABLE} empty | req request start go run ce | val", "read rd"
    ),
    "ready": Role(False, _BIT, f"{_READY} | {_BUSY} req request read rd rden pop | idle"),
    "value": Role(
        True, range(1, 65), "bin bins decision d | bit value symbol sym | val data input"
    ),
    "lps": Role(True, _BIT, "lps"),
    "mps": Role(True, _BIT, "mps"),
    "ctx": Role(True, range(1, 17), f"{_CONTEXT} | | addr address idx index", _STATE),
    "state": Role(True, range(6, 9), f"{_STATE} | | index idx"),
    **_OF_VVC,
    "probability": Role(True, range(15, 17), _ESTIMATE, "0 1 fast quick slow"),
    "level": Role(True, range(5, 6), f"level q | {_ESTIMATE}"),
    "op": Role(True, range(2, 4), "op opcode mode kind | type cmd command", "init slice"),
    "init": Role(True, _BIT, "init | load set"),
    "bypass": Role(True, _BIT, "bypass byp | ep eq equiprobable"),
    "terminate": Role(True, _BIT, "terminate term trm terminal | | final end last"),
    "flush": Role(True, _BIT, "flush end last eos eof | finish final terminate term | done stop"),
    "count": Role(True, range(2, 8), _COUNT),
    "p": Role(True, range(2, 26), "p pmf prob probability freq mass", "cum cumulative"),
    "c": Role(True, range(2, 26), "c cdf cum cumulative cmf | low"),
    "fl": Role(True, range(16, 17), "fl | lo low lower"),
    "fh": Role(True, range(15, 17), "fh | hi high upper"),
    "f": Role(True, range(15, 17), "f prob probability p"),
    "nsyms": Role(True, range(4, 6), "nsyms nsymbs nsym alphabet | num size n"),
    "probs": Role(True, range(225, 257), "probs cdf icdf table | data"),
    "counter": Role(True, range(6, 7), "counter count cnt"),
    "bool": Role(True, _BIT, "bool boolean literal | bypass raw"),
    "frozen": Role(True, _BIT, "frozen disable | adapt update"),
    "start": Role(True, _BIT, "start init begin restart sof new | clear clr"),
    "enable": Role(True, _BIT, "enable en ena ce"),
    "output.ready": Role(True, _BIT, f"{_READY} read rd rden pop | {_BUSY}"),
    "output.valid": Role(False, _BIT, f"{_VALID} | {_ENABLE} empty | f flag val", "last"),
    "output.data": Role(
        False,
        _ANY,
        "byte bytes data stream bitstream bs | bit bits code word | out output",
        f"{_COUNT} {_VALID} {_ENABLE} debug dbg flag",
    ),
    "output.count": Role(False, range(1, 11), _COUNT),
    "output.keep": Role(False, range(2, 65), f"keep mask strb be | {_VALID} {_ENABLE}", "last"),
    "output.last": Role(False, _BIT, "last final eos eof"),
    "output.error": Role(False, _BIT, "error err alarm overflow"),
    "output.next_state": Role(
        False, range(6, 9), f"{_STATE} | {_CONTEXT}", "addr address debug dbg"
    ),
    "output.next_mps": Role(False, _BIT, "mps"),
    **{f"output.next_{name}": _OF_VVC[name]._replace(is_input=False) for name in ("p0", "p1")},
    "output.next_valid": Role(
        False, _BIT, f"{_VALID} {_ENABLE}", "", f"{_NEXT} {_STATE} {_CONTEXT}"
    ),
    "done": Role(False, _BIT, "done finished finish complete | over flushed end", "init load"),
    "output.value": Role(
        False,
        range(1, 33),
        "bin bins decision d symbol sym target | bit value values val | data out output",
        f"{_COUNT} {_VALID} {_ENABLE} {_READY} {_STATE} done mps debug dbg flag",
    ),
    "bytes.data": Role(
        True,
        range(8, 513),
        "byte bytes bitstream stream bs rbsp coded window | bits code word | data",
        f"{_COUNT} {_STATE} {_CONTEXT} first leading",
    ),
    "bytes.valid": Role(True, _BIT, f"{_VALID} empty | {_ENABLE} ack"),
    "bytes.ready": Role(False, _BIT, f"{_READY} req request need read rd rden pop | next {_BUSY}"),
    "bytes.used": Role(False, range(1, 8), f"used consumed consume shift | {_COUNT} bits"),
    "bytes.first": Role(True, range(8, 65), "first leading | initial"),
    "bytes.count": Role(True, range(2, 8), _COUNT),
    "bytes.keep": Role(True, range(2, 65), "keep mask strb be"),
    "bytes.last": Role(True, _BIT, "last final eos eof end"),
}
OF_DECODERS = {role for role in ROLES if role.startswith("bytes.") or role == "output.value"}
# Words that say where a port is, and nothing of its role.
_NEUTRAL = {"i", "o", "in", "input", "s", "t", "n", "a", "b", "is", "axis", *_OUT.split()}
_KNOWN = _NEUTRAL | {
    word for role in ROLES.values() for word in f"{role.words} {role.beside}".split() if word != "|"
}
_LONGEST = max(map(len, _KNOWN))


def words_of(name: str) -> list[str]:
    """As in ["t", "valid"] for tvalid, and ["ctx", "idx"] for ctxIdx."""
    pieces = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name.replace("{lane}", "_")[:200])
    return [word for piece in pieces for word in _unglued(piece.lower())]


@lru_cache(maxsize=4096)
def _unglued(piece: str) -> tuple[str, ...]:
    """The fewest known words that make it up. One letter may stand at either end."""
    ways: dict[int, tuple[str, ...]] = {0: (), 1: (piece[:1],)}
    for start in range(len(piece)):
        for stop in (
            range(start + 1, min(start + _LONGEST, len(piece)) + 1) if start in ways else ()
        ):
            word = piece[start:stop]
            if word in _KNOWN and (len(word) > 1 or stop == len(piece)):
                way = (*ways[start], word)
                ways[stop] = min(ways.get(stop, way), way, key=len)
    way = ways.get(len(piece), ())
    return way if any(len(word) > 1 for word in way) else (piece,)


def direction_in(name: str) -> bool | None:
    """True if a core's name says that it decodes, and False if that it encodes."""
    says = [
        each for each in ("dec", "enc") if each in words_of(name) or f"{each}od" in name.lower()
    ]
    return says == ["dec"] if len(says) == 1 else None


def is_active_low(name: str) -> bool:
    return bool({"n", "b", "l", "ni", "bar"} & {*words_of(name)[1:]}) or words_of(name)[:1] == ["n"]


def fits(role: str, port: Port) -> bool:
    return port.is_input == ROLES[role].is_input and port.width in ROLES[role].widths


def likelihood(role: str, name: str, port: Port) -> float:
    """0 if nothing speaks for it."""
    if not fits(role, port):
        return 0
    rule, words = ROLES[role], words_of(name)
    groups = [group.split() for group in rule.words.split("|")]
    weights = {word: 4 - rank for rank, group in enumerate(groups) for word in group}
    beside = {*rule.beside.split()} & {*words}
    if not weights.keys() & words or (rule.beside and not beside):
        return 0
    if rule.also:
        if not {*rule.also.split()} & {*words}:
            return 0
        beside |= {*rule.also.split()} & {*words}
    weight: float = max(weights.get(word, 0) for word in words)
    weight += 0.5 * bool(beside) - 2.5 * bool({*rule.against.split()} & {*words})
    weight -= 0.1 * len({*words} - weights.keys() - _NEUTRAL - beside)
    if role == "value":  # bin_valid and bin_ctx are no bins
        others = (
            likelihood(each, name, port)
            for each in ROLES.keys() - OF_DECODERS - {"value", "enable"}
        )
        weight -= 2.5 * any(other > 1.5 for other in others) + 0.2 * (port.width > 1)
    if role in ("output.data", "bytes.data"):
        weight += 2 * (port.width % 8 == 0) - 0.5
    if role in ("start", "enable"):  # a core has these only beside a reset and a valid
        weight = 1 + weight / 5
    return max(weight, 0.1)


def in_lanes(
    ports: Mapping[str, Port], roles: Collection[str] = ()
) -> Iterator[tuple[str, Port, int]]:
    """Each port and its lanes: inputs that are numbered from 0 become one, named with {lane}.

    A number that belongs to one of `roles`, as in p0, is no lane's.
    """
    grouped: set[str] = set()
    for name, port in sorted(ports.items(), key=lambda item: "0" not in item[0]):
        if name in grouped:
            continue
        template, lanes = re.sub(r"(?<!\d)0(?!\d)", "{lane}", name, count=1), 1
        is_own = any(likelihood(role, name, port) for role in roles if role.endswith("0"))
        while port.is_input and template != name and not is_own:
            if ports.get(sibling := template.replace("{lane}", str(lanes))) != port:
                break
            grouped.add(sibling)
            lanes += 1
        yield template if lanes > 1 else name, port, lanes
