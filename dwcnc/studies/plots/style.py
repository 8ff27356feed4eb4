"""How every figure looks, and how it is stored. No pyplot, so a user's backend is left alone."""

import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib import font_manager, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dwcnc.errors import Error
from dwcnc.text import printable

WIDTH_INCHES = 7.16
"""Two columns of a journal page."""
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's, which colour-blind readers can tell apart. Markers differ too, for print in grey."""
MARKERS = "os^DvPX<>p"
GREY = "#555555"
LONGEST_LABEL = 60

_STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 220,
}


@contextmanager
def drawing(path: Path, height: float, width: float = WIDTH_INCHES) -> Iterator[Figure]:
    """A new figure, which is stored as `path` with .png and with .pdf added."""
    fonts = {"font.family": ["DejaVu Sans", *_fonts_for_other_scripts()]}
    with matplotlib.style.context(["default", _STYLE | fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((width, height), layout="constrained")
        yield figure
        for kind in ("png", "pdf"):
            content = io.BytesIO()
            figure.savefig(content, format=kind, bbox_inches="tight", metadata={"CreationDate": None})
            try:
                path.with_suffix(f".{kind}").write_bytes(content.getvalue())
            except OSError as error:
                raise Error(f"cannot write {path}.{kind}: {error.strerror or error}") from None


def look(index: int) -> dict[str, Any]:
    """The colour and marker of a series."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def text(label: str) -> str:
    """A user's words on one line."""
    line, half = printable(label), LONGEST_LABEL // 2
    return line if len(line) <= LONGEST_LABEL else f"{line[:half]}…{line[-half:]}"


def number_axis(axis: Axis, values: Sequence[float] = (), log_from: float = 30) -> None:
    """Plain numbers, on a log scale if the largest of the `values` is `log_from` times the least."""
    axes, ratio = axis.axes, max(values) / min(values) if values and min(values) > 0 else 1
    assert isinstance(axes, Axes)
    if ratio >= log_from:
        (axes.set_xscale if axis is axes.xaxis else axes.set_yscale)("log")
        axis.set_major_locator(ticker.LogLocator(subs=(1.0,) if ratio > 100 else (1.0, 3.0)))
        axis.set_minor_formatter(ticker.NullFormatter())
    else:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
    axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _tick(value)))


def hollow_key(meaning: str) -> tuple[Artist, str]:
    return Line2D([], [], color=GREY, marker="o", markerfacecolor="white", linestyle=""), meaning


def legend(figure: Figure, keys: Sequence[tuple[Artist, str]]) -> None:
    """Under the panels, where it hides nothing."""
    if keys:
        handles, labels = zip(*keys, strict=True)
        most = max(1, int(figure.get_figwidth() * 17) // (max(map(len, labels)) + 8))
        columns = math.ceil(len(keys) / math.ceil(len(keys) / most))
        drawn = figure.legend(handles, ["-"] * len(keys), loc="outside lower center", ncols=columns)
        for entry, label in zip(drawn.get_texts(), labels, strict=True):
            entry.set_text(label)  # `legend` would drop one that starts with an underscore


def _tick(value: float) -> str:
    return f"{value:,.9g}" if abs(value) > 1e-12 else "0"


def _fonts_for_other_scripts() -> list[str]:
    names = {font.name for font in font_manager.fontManager.ttflist}
    return sorted(name for name in names if name.startswith(("Noto Sans CJK", "Hiragino Sans")))[:1]
