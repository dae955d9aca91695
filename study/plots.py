"""Pictures, through matplotlib."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from renorm.golden.codes import EliasCode, Source, information
from renorm.host.errors import InputError, require
from renorm.host.output import PathLike, output_file

if TYPE_CHECKING:
    from renorm.study.compare import Comparison

MAX_DRAWN_SYMBOLS = 16

_UNDATED = {".svg": {"Date": None}, ".png": {}, ".pdf": {"CreationDate": None}}
_STYLE = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 9,
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "renorm",  # the same picture gives the same file
    "text.parse_math": False,  # a letter or a file name may hold a dollar sign
}


def check_plot(path: PathLike) -> None:
    """Refuse a picture that cannot be made, before any long work."""
    if Path(path).suffix.lower() not in _UNDATED:
        raise InputError(f"cannot draw {path}: its name must end in {', '.join(_UNDATED)}")
    require("matplotlib", "plot")


@contextmanager
def drawing(path: PathLike, width: float, height: float, panels: int = 1) -> Iterator[Any]:
    """Gives the axes, or a row of them, and saves the picture."""
    check_plot(path)
    suffix = Path(path).suffix.lower()
    with require("matplotlib", "plot").rc_context(_STYLE), output_file(path) as draft:
        figure = require("matplotlib.figure", "plot").Figure((width, height), layout="constrained")
        yield figure.subplots(1, panels)
        figure.savefig(draft, format=suffix[1:], dpi=130, metadata=_UNDATED[suffix])


def log_axis(axes: Any, which: str, steps: Sequence[float] = (1,)) -> None:
    """A logarithmic x or y axis with plain numbers."""
    ticker = require("matplotlib.ticker", "plot")
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(ticker.LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def plot_by_length(path: PathLike, comparison: "Comparison") -> None:
    with drawing(path, 8, 4.2) as axes:
        for name, rates in comparison.by_length.items():
            marker = "o" if name.startswith("U/V") else "s"
            axes.plot(list(rates), list(rates.values()), marker=marker, markersize=3, label=name)
        for (name, bound), dashes in zip(comparison.bounds.items(), ("--", ":"), strict=False):
            axes.axhline(bound, color="black", linestyle=dashes, linewidth=1, label=name)
        log_axis(axes, "x")
        if comparison.by_length and min(comparison.bounds.values()) > 0:
            log_axis(axes, "y", (1, 1.5, 2, 3, 5, 7))
        axes.set_xlabel("message length (symbols)")
        axes.set_ylabel("bits per symbol, side information included")
        axes.grid()
        axes.figure.legend(loc="outside right center")


def plot_intervals(
    path: PathLike, source: Source, letters: Sequence[str], symbols: Sequence[int]
) -> None:
    """A bar for each symbol: the current interval, magnified and divided among the letters."""
    if not 0 < len(symbols) <= MAX_DRAWN_SYMBOLS:
        raise InputError(f"--plot draws from 1 to {MAX_DRAWN_SYMBOLS} symbols, not {len(symbols)}")
    intervals = list(EliasCode(source).intervals(symbols))
    with drawing(path, 1.2 + 1.25 * len(symbols), 3.6) as axes:
        places = min(12, 2 + math.ceil(information(intervals[-1].width) * math.log10(2)))
        for x, interval in enumerate(intervals):
            for y, end, align in ((-0.02, interval.low, "top"), (1.02, interval.high, "bottom")):
                text = f"{float(end):.{places}f}".rstrip("0").rstrip(".")
                axes.text(x + 0.15, y, text, ha="center", va=align)
        for x, chosen in enumerate(symbols):
            low = Fraction(0)
            for symbol, p in enumerate(source.after(symbols[x - 1] if x else None)):
                y, height, low = float(low), float(p), low + p
                if symbol == chosen:
                    fan = [x + 0.3, x + 1], [y, 0], [y + height, 1]
                    axes.fill_between(*fan, color="C0", alpha=0.12, linewidth=0)
                if p and (symbol == chosen or len(letters) <= 256):
                    colour = "#9cc3e4" if symbol == chosen else "white"
                    axes.bar(x, height, 0.3, y, align="edge", color=colour, edgecolor="#444")
                if symbol == chosen or height > 0.05:
                    axes.text(x + 0.15, y + height / 2, letters[symbol], ha="center", va="center")
        axes.bar(len(symbols), 1, 0.3, align="edge", color="#9cc3e4", edgecolor="#444")
        word = intervals[-1].codeword()
        axes.set_title(f"codeword {word[:64]}{'...' * (len(word) > 64)} ({len(word)} bits)")
        axes.set_ylim(-0.1, 1.1)
        axes.axis("off")
