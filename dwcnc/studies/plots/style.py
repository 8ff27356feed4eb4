"""How every figure looks, and how it is stored. No pyplot, so a user's backend is left alone."""

import io
import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import matplotlib.style
from matplotlib import font_manager, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dwcnc.results.files import write_result
from dwcnc.studies.charts import Axis

WIDTH_INCHES = 7.16
"""Two columns of a journal page."""
LIMIT: dict[str, Any] = {"linestyle": "--", "linewidth": 0.9}

Key = tuple[Artist, str]
"""An entry of a legend."""

_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": "dwcnc"},
    "pdf": {"Creator": "dwcnc", "CreationDate": None},
}
"""It tells our figures from those that a user draws with Matplotlib."""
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
    "errorbar.capsize": 2,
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
        for kind, metadata in _METADATA.items():
            content = io.BytesIO()
            figure.savefig(content, format=kind, bbox_inches="tight", metadata=metadata)
            write_result(path.with_suffix(f".{kind}"), content.getvalue())


def markers() -> Iterator[str]:
    return itertools.cycle("os^DvPX<>p")


def set_axis(axes: Axes, which: Literal["x", "y"], wanted: Axis) -> None:
    """Call it once the data is drawn."""
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_label_text(wanted.title)
    if wanted.names:
        axes.set_yticks(range(len(wanted.names)), wanted.names)
        axes.set_ylim(len(wanted.names) - 0.4, -0.6)
        axis.set_tick_params(length=0, gridOn=False)
        axes.set_xlim(0, 1.25 * axes.dataLim.x1 or 1)  # with room for the numbers beside the bars
        return
    if wanted.log:
        axes.set(**{f"{which}scale": "log"})
        wide = axis.get_data_interval()[1] > 100 * axis.get_minpos()
        axis.set_major_locator(ticker.LogLocator(subs=(1.0,) if wide else (1.0, 3.0)))
        axis.set_minor_formatter(ticker.NullFormatter())
    else:
        axes.update_datalim([(each, each) for each in wanted.include], which == "x", which == "y")
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3))
    axis.set_major_formatter(ticker.FuncFormatter(lambda at, _: f"{at:,.9g}" if abs(at) > 1e-12 else "0"))


def note(
    axes: Axes, words: str, place: tuple[float, float], offset: tuple[int, int], colour: str, **how: Any
) -> None:
    axes.annotate(words, place, offset, textcoords="offset points", color=colour, fontsize=7, **how)


def legend(figure: Figure, keys: Sequence[Key]) -> None:
    """Under the panels, where it hides nothing."""
    if keys:
        handles, labels = zip(*keys, strict=True)
        most = max(1, int(figure.get_figwidth() * 17) // (max(map(len, labels)) + 8))
        columns = math.ceil(len(keys) / math.ceil(len(keys) / most))
        drawn = figure.legend(handles, ["-"] * len(keys), loc="outside lower center", ncols=columns)
        for entry, label in zip(drawn.get_texts(), labels, strict=True):
            entry.set_text(label)  # `legend` would drop one that starts with an underscore


def _fonts_for_other_scripts() -> list[str]:
    names = {font.name for font in font_manager.fontManager.ttflist}
    return sorted(name for name in names if name.startswith(("Noto Sans CJK", "Hiragino Sans")))[:1]
