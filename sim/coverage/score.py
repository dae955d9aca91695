"""A coverage score: how often each case of each point occurred."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from renorm.host.errors import InputError

VERSION = 1


@dataclass(frozen=True)
class PointScore:
    meaning: str
    counts: dict[str, int]  # of every case, with those that never occurred

    @property
    def missing(self) -> list[str]:
        return [case for case, count in self.counts.items() if not count]

    @property
    def reached(self) -> int:
        return len(self.counts) - len(self.missing)


@dataclass(frozen=True)
class Coverage:
    """Scores of one coder add up with `+`. With other parameters, their cases are joined."""

    coder: str
    operations: int
    points: dict[str, PointScore]

    @property
    def cases(self) -> int:
        return sum(len(point.counts) for point in self.points.values())

    @property
    def reached(self) -> int:
        return sum(point.reached for point in self.points.values())

    @property
    def missing(self) -> dict[str, list[str]]:
        return {name: point.missing for name, point in self.points.items() if point.missing}

    @property
    def complete(self) -> bool:
        return not self.missing

    def __add__(self, other: "Coverage") -> "Coverage":
        if other.coder != self.coder:
            raise InputError(f"coverage of {self.coder} and of {other.coder} cannot be merged")
        points = dict(self.points)
        for name, point in other.points.items():
            counts = Counter(points[name].counts if name in points else {})
            counts.update(point.counts)
            points[name] = PointScore(point.meaning, dict(counts))
        return Coverage(self.coder, self.operations + other.operations, points)

    def as_dict(self, counts: bool = True) -> dict[str, Any]:
        """For JSON. Without `counts` it is a summary, which `from_dict` cannot read back."""
        points = {
            name: {
                "meaning": point.meaning,
                "cases": len(point.counts),
                "reached": point.reached,
                "missing": point.missing,
                **({"counts": point.counts} if counts else {}),
            }
            for name, point in self.points.items()
        }
        totals = ("coder", "operations", "cases", "reached", "complete")
        return {"version": VERSION, **{key: getattr(self, key) for key in totals}, "points": points}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Coverage":
        try:
            if stored["version"] > VERSION:
                raise InputError(
                    f"the coverage is in format {stored['version']}: upgrade renorm to read it"
                )
            points = {
                name: PointScore(point["meaning"], dict(point["counts"]))
                for name, point in stored["points"].items()
            }
            return cls(stored["coder"], stored["operations"], points)
        except (KeyError, TypeError, AttributeError) as error:
            raise InputError(f"this is not a coverage score with counts: {error!r}") from None
