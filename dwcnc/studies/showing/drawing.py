"""Draws charts with Matplotlib, and stores them. No pyplot, so a user's backend is left alone."""

import io
import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dwcnc.results.files import write_result
from dwcnc.studies.measures import Summary, values
from dwcnc.studies.showing.charts import (
    GREY,
    Axis,
    Chart,
    Series,
    curve_keys,
    measure_charts,
    missing_marks,
    tradeoff_charts,
)
from dwcnc.studies.showing.over_time import time_charts
from dwcnc.studies.showing.shown import as_shown, extent, one_line
from dwcnc.studies.stored import OVER_TIME

COLUMNS = 2

WIDTH_INCHES = 7.16
"""Two columns of a journal page."""
LIMIT: dict[str, Any] = {"linestyle": "--", "linewidth": 0.9}

Key = tuple[Artist, str]
"""An entry of a legend."""

_MARKERS = "os^DvPX<>p"
_HATCHED: dict[str, Any] = {"facecolor": "white", "hatch": "////"}
_SHADE: dict[str, Any] = {"alpha": 0.2, "linewidth": 0.6}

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


def draw_figures(summary: Summary, folder: Path) -> list[str]:
    """Of the means. Returns the names of the figures that it stored."""
    if not values(summary["means"], "cost"):
        return []
    summary = as_shown(summary)
    if measures := measure_charts(summary, next(iter(curve_keys(summary)), None)):
        _side_by_side(summary, measures, folder / "measures", missing_marks(summary))
    if tradeoff := tradeoff_charts(summary):
        with new_figure(folder / "cost_delay", 3.9 + 0.06 * len(tradeoff[0].series), 5.4) as figure:
            panels = figure.subplots(2, sharex=True, height_ratios=[3.2, 1])
            for axes, chart in zip(panels, tradeoff, strict=True):
                draw_chart(axes, chart)
                axes.label_outer()
            panels[1].set_ylabel(tradeoff[1].y.title.replace(" (", "\n("))
            _frame(figure, summary, tradeoff[0], missing_marks(summary))
    return [name for name, charts in (("measures", measures), ("cost_delay", tradeoff)) if charts]


def draw_over_time(summary: Summary, folder: Path) -> list[str]:
    """The same for the bands that the folder holds."""
    charts, left_out = time_charts(as_shown(summary), folder)
    if charts:
        _side_by_side(summary, charts, folder / OVER_TIME, left_out)
    return [OVER_TIME] if charts else []


def _side_by_side(summary: Summary, charts: Sequence[Chart], path: Path, remark: str) -> None:
    """A figure with a panel for each chart. They share their names, or else their x axis."""
    rows, first, names = math.ceil(len(charts) / COLUMNS), charts[0], charts[0].y.names
    if names:
        height = (0.62 + len(names) * (0.3 if any("\n" in name for name in names) else 0.21)) * rows
    else:
        height = (1.57 if first.bands else 1.75) * rows + 0.08 * len(first.series or first.bands)
    with new_figure(path, height + 0.6) as figure:
        panels = figure.subplots(rows, COLUMNS, sharex=not names, sharey=bool(names)).flatten()
        for index, (axes, chart) in enumerate(zip(panels, charts, strict=False)):
            draw_chart(axes, chart)
            if not names:  # a panel is too low for the whole title of its axis
                axes.set_title(chart.title, loc="left")
                axes.set_ylabel(chart.y.title.removeprefix(chart.title).strip(" ()"))
                axes.xaxis.label.set_visible(lowest := index >= len(charts) - COLUMNS)
                axes.tick_params(labelbottom=lowest)
        for spare in panels[len(charts) :]:
            spare.remove()
        _frame(figure, summary, first, remark)


def _frame(figure: Figure, summary: Summary, first: Chart, remark: str) -> None:
    """The title, and the legend of the `first` chart, which stands for all."""
    intervals = f", with 95% {'bands' if first.bands else 'intervals'}" if len(summary["seeds"]) > 1 else ""
    title = f"{one_line(summary['scenario'])}: {extent(summary)}{intervals}"
    figure.suptitle(f"{title}\n{remark}".strip(), fontsize=9)
    figure.align_ylabels()
    keys = series_keys(first) if len(first.series) > 1 and not first.y.names else []
    keys += [
        (Line2D([], [], color=each.colour, ls="--" if each.dashed else "-"), each.name)
        for each in first.bands
    ]
    if first.bounds:
        keys.append((Line2D([], [], color=GREY, **LIMIT), "bound"))
    if first.faults:
        shaded = "; ".join(dict.fromkeys(name for _, _, name in first.faults if name)) or "faults"
        keys.append((Patch(color=first.shade, **_SHADE), one_line(shaded)))
    flagged = "has flagged runs" + (", or is not at equal cost" if summary.get("matches") else "")
    legend(figure, keys + flag_keys(first, flagged))


def draw_chart(axes: Axes, chart: Chart) -> None:
    for start, end, _ in chart.faults:
        axes.axvspan(start, end, color=chart.shade, **_SHADE)
    for series, marker in zip(chart.series, itertools.cycle(_MARKERS)):
        if chart.y.names:
            _bars(axes, series)
        else:
            _curve(axes, series, marker)
    for each in chart.bands:
        mean, low, high = (np.array(numbers, float) for numbers in (each.y, each.low, each.high))
        axes.fill_between(each.x, low, high, color=each.colour, alpha=0.18, linewidth=0)
        axes.plot(each.x, mean, color=each.colour, **LIMIT if each.dashed else {"zorder": 3})
        axes.margins(x=0)
    for xs, ys, colour in chart.bounds:
        axes.plot(xs, ys, color=colour, **LIMIT)
    set_axis(axes, "x", chart.x)
    set_axis(axes, "y", chart.y)


def _curve(axes: Axes, series: Series, marker: str) -> None:
    xs, colour = [mark.x for mark in series.marks], series.colour
    axes.plot(xs, [mark.y for mark in series.marks], color=colour, linestyle=":")
    axes.plot(*zip(*(each or (math.nan, math.nan) for each in series.solid), strict=True), color=colour)
    look: dict[str, Any] = {"color": colour, "marker": marker, "elinewidth": 0.8, "zorder": 3}
    for mark in series.marks:
        look["markerfacecolor"] = "white" if mark.flagged else colour
        axes.errorbar(mark.x, mark.y, mark.y_margin, mark.x_margin, **look)
        if mark.note:
            note(axes, mark.note, (mark.x, mark.y), (4, 4), colour)


def _bars(axes: Axes, series: Series) -> None:
    for mark in series.marks:
        fill = _HATCHED if mark.flagged else {"facecolor": series.colour}
        axes.barh(mark.y, mark.x, 0.66, edgecolor=series.colour, linewidth=0.8, **fill)
        axes.errorbar(mark.x, mark.y, xerr=mark.x_margin, color="black", elinewidth=0.8)
        end, paper = (mark.x + (mark.x_margin or 0), mark.y), {"color": "white", "pad": 0.5}
        note(axes, mark.note, end, (4, 0), "black", va="center", bbox=paper)


def series_keys(chart: Chart) -> list[Key]:
    looks = zip(chart.series, itertools.cycle(_MARKERS))
    return [(Line2D([], [], color=each.colour, marker=marker), each.name) for each, marker in looks]


def flag_keys(chart: Chart, meaning: str) -> list[Key]:
    hollow = Line2D([], [], color=GREY, marker="o", markerfacecolor="white", linestyle="")
    key = Patch(edgecolor=GREY, **_HATCHED) if chart.y.names else hollow
    return [(key, meaning)] if any(mark.flagged for each in chart.series for mark in each.marks) else []


@contextmanager
def new_figure(path: Path, height: float, width: float = WIDTH_INCHES) -> Iterator[Figure]:
    """It is stored as `path` with .png and with .pdf added."""
    fonts = {"font.family": ["DejaVu Sans", *_fonts_for_other_scripts()]}
    with matplotlib.style.context(["default", _STYLE | fonts]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((width, height), layout="constrained")
        yield figure
        for kind, metadata in _METADATA.items():
            content = io.BytesIO()
            figure.savefig(content, format=kind, bbox_inches="tight", metadata=metadata)
            write_result(path.with_suffix(f".{kind}"), content.getvalue())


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
