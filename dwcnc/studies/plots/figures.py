"""The figures of a sweep or a comparison, drawn from its summary alone."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from dwcnc.studies.measures import MEASURES
from dwcnc.studies.plan import label
from dwcnc.studies.plots import style
from dwcnc.studies.plots.marks import curve, margin, series_key, value, values
from dwcnc.studies.rows import SOUND, Row
from dwcnc.studies.view import extent, is_unmatched, measures_to_show, row_label
from dwcnc.text import amount

Summary = dict[str, Any]

MOST_SERIES = 40
"""More curves or bars than this make no readable figure."""
COLUMNS = 2

_KEY_TITLES = {"policy.v": "V (units² per unit of cost)", "load": "Load (× each demand's rate)"}  # noqa: RUF001
_FLAGGED = "has flagged runs"


def draw_figures(summary: Summary, folder: Path) -> list[str]:
    """Returns the names of the figures that it stored."""
    rows, drawn = summary["means"], []
    numeric = [key for key in summary["keys"] if _is_axis(rows, key) and not summary["matches"]]
    if not values(rows, "cost"):
        return []
    if numeric and len(_series(summary, numeric[0])) <= MOST_SERIES:
        _curves(summary, numeric[0], folder / "measures")
        drawn.append("measures")
    elif len(rows) <= MOST_SERIES:
        _bars(summary, folder / "measures")
        drawn.append("measures")
    if "policy.v" in numeric and len(_series(summary, "policy.v")) <= MOST_SERIES:
        _cost_against_delay(summary, folder / "cost_delay")
        drawn.append("cost_delay")
    return drawn


def _is_axis(rows: Sequence[Row], key: str) -> bool:
    return len({row[key] for row in rows}) > 1 and not any(isinstance(row[key], str) for row in rows)


def _series(summary: Summary, along: str) -> dict[str, list[Row]]:
    """The rows that differ only in one key, in its order."""
    series: dict[str, list[Row]] = {}
    for row in summary["means"]:
        rest = {key: row[key] for key in summary["keys"] if key != along}
        series.setdefault(label(row["case"], rest), []).append(row)
    return {name: sorted(rows, key=lambda row: row[along]) for name, rows in series.items()}


def _curves(summary: Summary, key: str, path: Path) -> None:
    names, series, rows = measures_to_show(summary), _series(summary, key), summary["means"]
    height = 1.75 * math.ceil(len(names) / COLUMNS) + 0.6 + 0.08 * len(series)
    with style.drawing(path, height) as figure:
        for index, (name, axes) in enumerate(_panels(figure, names, sharex=True).items()):
            for number, each in enumerate(series.values()):
                curve(axes, each, key, name, style.look(number))
                if name == "cost":
                    _least_cost_curve(axes, each, key)
            style.number_axis(axes.xaxis, values(rows, key), log_from=20)
            _measure_axis(axes, rows, name)
            axes.set_title(MEASURES[name].title, loc="left")
            axes.set_ylabel(MEASURES[name].unit)
            if index >= len(names) - COLUMNS:
                axes.set_xlabel(_KEY_TITLES.get(key, style.text(key)))
                axes.tick_params(labelbottom=True)
        _frame(figure, summary, _curve_keys(series, rows))


def _cost_against_delay(summary: Summary, path: Path) -> None:
    series, rows = _series(summary, "policy.v"), summary["means"]
    with style.drawing(path, 3.9 + 0.06 * len(series), width=5.4) as figure:
        costs, shares = figure.subplots(2, sharex=True, height_ratios=[3.2, 1])
        for number, each in enumerate(series.values()):
            curve(costs, each, "delay_mean", "cost", style.look(number))
            without_delay_intervals = [row | {"delay_mean_high": None} for row in each]
            curve(shares, without_delay_intervals, "delay_mean", "delivered", style.look(number))
        for least in set(values(rows, "min_cost")):
            costs.axhline(least, color=style.GREY, linestyle="--", linewidth=0.9)
        style.number_axis(shares.xaxis, values(rows, "delay_mean"), log_from=10)
        shares.set_ymargin(0.15)
        _measure_axis(costs, rows, "cost")
        _measure_axis(shares, rows, "delivered")
        costs.set_ylabel(MEASURES["cost"].heading)
        shares.set_ylabel(f"Delivered\n({MEASURES['delivered'].unit})")
        vs = values(rows, "policy.v")
        shares.set_xlabel(f"Mean delay (slots), as V goes from {amount(min(vs))} to {amount(max(vs))}")
        _frame(figure, summary, _curve_keys(series, rows))


def _bars(summary: Summary, path: Path) -> None:
    names, rows = measures_to_show(summary), summary["means"]
    cases = list(dict.fromkeys(row["case"] for row in rows))
    labels = [
        style.text(row_label(summary, row)) + ("\n(not at equal cost)" if is_unmatched(summary, row) else "")
        for row in rows
    ]
    per_row = 0.3 if any("\n" in each for each in labels) else 0.21
    with style.drawing(path, (0.62 + per_row * len(rows)) * math.ceil(len(names) / COLUMNS) + 0.6) as figure:
        for name, axes in _panels(figure, names, sharey=True).items():
            for place, row in enumerate(rows):
                _bar(axes, place, row, name, style.look(cases.index(row["case"]))["color"])
            ends = [value(row, name) + (margin(row, name) or 0) for row in rows if row[name] is not None]
            ends += values(rows, "min_cost") if name == "cost" else []
            axes.set_xlim(0, 1.25 * max(ends, default=0) or 1)
            style.number_axis(axes.xaxis)
            axes.set_xlabel(MEASURES[name].heading)
            axes.set_yticks(range(len(rows)), labels)
            axes.set_ylim(len(rows) - 0.4, -0.6)
            axes.tick_params(axis="y", length=0)
            axes.grid(False, axis="y")
        keys = _least_cost_key(rows)
        if any(row["flag"] != SOUND for row in rows):
            keys.append((Patch(facecolor="white", edgecolor=style.GREY, hatch="////"), _FLAGGED))
        _frame(figure, summary, keys)


def _bar(axes: Axes, place: int, row: Row, name: str, colour: str) -> None:
    end, words = 0.0, "n/a"
    if row[name] is not None:
        fill = {"color": colour} if row["flag"] == SOUND else {"color": "white", "hatch": "////"}
        whiskers = {"xerr": margin(row, name), "error_kw": {"elinewidth": 0.8, "capsize": 2, "capthick": 0.8}}
        options: dict[str, Any] = fill | whiskers
        axes.barh(place, value(row, name), 0.66, edgecolor=colour, linewidth=0.8, **options)
        end, words = value(row, name) + (margin(row, name) or 0), amount(value(row, name))
    if name == "cost" and row["min_cost"] is not None:
        axes.vlines(row["min_cost"], place - 0.5, place + 0.5, color="black", linestyle="--", linewidth=0.9)
        end = max(end, row["min_cost"])
    axes.annotate(words, (end, place), (4, 0), textcoords="offset points", va="center", fontsize=7.5)


def _panels(figure: Figure, names: Sequence[str], **sharing: Any) -> dict[str, Axes]:
    panels = list(
        figure.subplots(
            math.ceil(len(names) / COLUMNS), COLUMNS, gridspec_kw={"wspace": 0.05}, **sharing
        ).flat
    )
    for spare in panels[len(names) :]:
        spare.remove()
    return dict(zip(names, panels, strict=False))


def _measure_axis(axes: Axes, rows: Sequence[Row], name: str) -> None:
    """A measure that hardly moves gets room around it, or noise would look like a finding."""
    shown = values(rows, name)
    style.number_axis(axes.yaxis, shown, log_from=math.inf if MEASURES[name].scale == 100 else 30)
    if shown and axes.get_yscale() == "linear" and min(shown) > 0:
        middle, (low, high) = (min(shown) + max(shown)) / 2, axes.get_ylim()
        axes.set_ylim(min(low, 0.97 * middle), max(high, 1.03 * middle))


def _least_cost_curve(axes: Axes, rows: Sequence[Row], key: str) -> None:
    known = [row for row in rows if row["min_cost"] is not None]
    axes.plot(values(known, key), values(known, "min_cost"), color=style.GREY, linestyle="--", linewidth=0.9)


def _least_cost_key(rows: Sequence[Row]) -> list[tuple[Artist, str]]:
    line = Line2D([], [], color=style.GREY, linestyle="--", linewidth=0.9)
    return [(line, "least cost")] if values(rows, "min_cost") else []


def _curve_keys(series: dict[str, list[Row]], rows: Sequence[Row]) -> list[tuple[Artist, str]]:
    keys = [series_key(style.text(name), style.look(number)) for number, name in enumerate(series)]
    flagged = [style.hollow_key(_FLAGGED)] if any(row["flag"] != SOUND for row in rows) else []
    return [*(keys if len(keys) > 1 else []), *_least_cost_key(rows), *flagged]


def _frame(figure: Figure, summary: Summary, keys: Sequence[tuple[Artist, str]]) -> None:
    intervals = ", with 95% intervals" if len(summary["seeds"]) > 1 else ""
    figure.suptitle(f"{style.text(summary['scenario'])}: {extent(summary)}{intervals}", fontsize=9)
    figure.align_ylabels()
    style.legend(figure, keys)
