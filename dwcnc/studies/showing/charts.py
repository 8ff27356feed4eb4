"""Charts as plain data, and those of a study's means."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from dwcnc.results.phrases import losses_text, share_text
from dwcnc.studies.grid import label
from dwcnc.studies.measures import (
    MEASURES,
    OK,
    Measure,
    Row,
    Summary,
    half_width,
    least_cost,
    losses_of,
    value,
    values,
)
from dwcnc.studies.showing.shown import (
    estimate_text,
    is_unmatched,
    key_units,
    labelled,
    measures_of,
    measures_to_show,
    one_line,
)
from dwcnc.text import amount

MOST_SERIES = 40
"""More curves or bars than this make no readable chart."""
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's, which colour-blind readers can tell apart. Markers differ too, for print in grey."""
GREY = "#555555"

_KEY_TITLES = {"policy.v": "V (units² per unit of cost)", "load": "Load (× each demand's rate)"}  # noqa: RUF001

Line = tuple[Sequence[float], Sequence[float], str]
"""Its x, its y and its colour."""


@dataclass
class Axis:
    title: str
    log: bool = False
    include: Sequence[float] = ()
    """Values that it must reach, whatever the data."""
    names: Sequence[str] = ()
    """In place of the numbers 0, 1, 2..., from the top. The chart then has bars."""


@dataclass
class Mark:
    """A point or a bar, with half the width of each interval."""

    x: float
    y: float
    x_margin: float | None
    y_margin: float | None
    flagged: bool
    """It is hollow or hatched."""
    tooltip: list[str]
    note: str = ""


@dataclass
class Series:
    name: str
    colour: str
    marks: list[Mark]
    solid: list[tuple[float, float] | None] = field(default_factory=list)
    """The part of a curve that is not dotted. None breaks it, where a setting is flagged or has no mean."""


@dataclass
class Band:
    """A mean over time, inside its interval. None leaves a gap."""

    name: str
    colour: str
    dashed: bool
    x: list[float]
    y: list[float | None]
    low: list[float | None]
    high: list[float | None]


@dataclass
class Chart:
    name: str
    title: str
    x: Axis
    y: Axis
    series: list[Series] = field(default_factory=list)
    """Curves, or bars if `y` has names."""
    bounds: list[Line] = field(default_factory=list)
    """Dashed lines that give the least cost."""
    bands: list[Band] = field(default_factory=list)
    faults: list[tuple[float, float, str]] = field(default_factory=list)
    """The start, the end and the name of each stretch to shade."""
    shade: str = "#C9A227"
    clock: str = ""
    """The unit of time, if that is `x`."""


def curve_keys(summary: Summary) -> list[str]:
    """The keys of the grid that curves can run along."""
    rows = summary["means"]
    return [
        key
        for key in _grid_keys(summary)
        if len({row[key] for row in rows}) > 1 and not any(isinstance(row[key], str) for row in rows)
        if len(_groups(summary, key)) <= MOST_SERIES
    ]


def measure_charts(summary: Summary, key: str | None) -> list[Chart]:
    """One for each measure: curves along `key`, or else bars, unless there are too many."""
    if key is None and not 0 < len(summary["means"]) <= MOST_SERIES:
        return []
    return [
        _curves(summary, key, name) if key else _bars(summary, name) for name in measures_to_show(summary)
    ]


def tradeoff_charts(summary: Summary) -> list[Chart]:
    """Cost against delay as V varies, and the share delivered, which shows if a low cost is earned."""
    rows = [row for row in summary["means"] if row["delay_mean"] is not None]
    if not rows or "policy.v" not in curve_keys(summary):
        return []
    groups = _groups(summary, "policy.v")
    delays, vs = values(rows, "delay_mean"), values(rows, "policy.v")
    measures, ends = measures_of(summary), f"from {amount(min(vs))} to {amount(max(vs))}"
    x = Axis(f"{measures['delay_mean'].heading}, as V goes {ends}", _spans(delays, 10))
    costs = curves(groups, "delay_mean", "cost", measures, note_v=True)
    shares = curves(groups, "delay_mean", "delivered", measures)
    for mark in (mark for series in shares for mark in series.marks):
        mark.x_margin = None  # the chart of cost has them
    leasts = sorted({least for row in rows if (least := least_cost(row)) is not None})
    bounds: list[Line] = [((min(delays), max(delays)), (least, least), GREY) for least in leasts]
    return [
        Chart("cost-delay", "Cost against delay", x, _measure_axis(rows, "cost", measures), costs, bounds),
        Chart(
            "delivered-delay",
            "Delivered against delay",
            x,
            _measure_axis(rows, "delivered", measures),
            shares,
        ),
    ]


def missing_marks(summary: Summary) -> str:
    """A sentence, if some settings lack their means, which a curve cannot show."""
    count = sum(row["flag"] != OK and row["occupancy"] is None for row in summary["means"])
    return (
        f"Some or all means are missing for {count:,} of {len(summary['means']):,} settings." if count else ""
    )


def curves(
    groups: dict[str, list[Row]],
    x: str,
    y: str,
    measures: dict[str, Measure] = MEASURES,
    note_v: bool = False,
) -> list[Series]:
    """One for each group of means. With `note_v`, points say what they drop, and the first curve its V."""
    found = [Series(one_line(name), colour_of(index), []) for index, name in enumerate(groups)]
    for series, rows in zip(found, groups.values(), strict=True):
        for row in rows:
            if row[x] is None or row[y] is None:
                series.solid.append(None)
                continue
            note = f"V = {amount(row['policy.v'])}" if note_v and series is found[0] else ""
            mark = _mark(row, x, y, _with_drops(note, row) if note_v else note, measures)
            series.marks.append(mark)
            series.solid.append(None if mark.flagged else (mark.x, mark.y))
    return found


def _curves(summary: Summary, key: str, name: str) -> Chart:
    groups, unit = _groups(summary, key), key_units(summary).get(key, "")
    title = _KEY_TITLES.get(key, one_line(key)) + (f" ({unit})" if unit else "")
    x = Axis(title, _spans(values(summary["means"], key), 20) and not unit.startswith("dB"))
    measures = measures_of(summary)
    series = curves(groups, key, name, measures)
    chart = Chart(name, MEASURES[name].title, x, _measure_axis(summary["means"], name, measures), series)
    if name == "cost":
        lines = {
            tuple((row[key], least_cost(row) or 0.0) for row in known): each.colour
            for each, group in zip(series, groups.values(), strict=True)
            if (known := [row for row in group if least_cost(row) is not None])
        }
        for points, colour in lines.items():
            xs, ys = zip(*points, strict=True)
            chart.bounds.append((xs, ys, colour if len(lines) > 1 else GREY))
    return chart


def _bars(summary: Summary, name: str) -> Chart:
    rows, measures = labelled(summary, summary["means"]), measures_of(summary)
    cases = dict.fromkeys(row["case"] for row in rows)
    series = {case: Series(one_line(case), colour_of(index), []) for index, case in enumerate(cases)}
    names = [
        one_line(row["label"]) + ("\n(not at equal cost)" if is_unmatched(summary, row) else "")
        for row in rows
    ]
    x, y = Axis(measures[name].heading, include=[0]), Axis("", names=names)
    chart = Chart(name, MEASURES[name].title, x, y, list(series.values()))
    for place, row in enumerate(rows):
        note = "n/a" if row[name] is None else amount(value(row, name))
        note = _with_drops(note, row) if name == "cost" else note
        series[row["case"]].marks.append(_mark(row | {"place": place}, name, "place", note, measures))
        if name == "cost" and (least := least_cost(row)) is not None:
            chart.bounds.append(([least] * 2, [place - 0.5, place + 0.5], "#000000"))
    return chart


def _with_drops(note: str, row: Row) -> str:
    share = sum(losses_of(row).values())
    return ", ".join(filter(None, (note, f"drops {share_text(share)}" if share else "")))


def _mark(row: Row, x: str, y: str, note: str, measures: dict[str, Measure]) -> Mark:
    lines = [f"{measures[name].heading}: {estimate_text(row, name)}" for name in (y, x) if name in measures]
    tooltip = [row.get("label", ""), *lines, f"Flag: {row['flag']}"]
    if "cost" in (x, y) and (dropped := losses_text(losses_of(row))):
        tooltip.insert(-1, f"Of the offered data: {dropped}")
    across = 0.0 if row[x] is None else value(row, x)  # a bar that was not measured keeps its place
    return Mark(
        across, value(row, y), half_width(row, x), half_width(row, y), row["flag"] != OK, tooltip, note
    )


def _measure_axis(rows: Sequence[Row], name: str, measures: dict[str, Measure]) -> Axis:
    shown, measure = values(rows, name), measures[name]
    log = _spans(shown, math.inf if measure.scale == 100 else 30)
    return Axis(measure.heading, log, [] if log else room_around(shown))


def _grid_keys(summary: Summary) -> list[str]:
    """At equal cost V is a finding, and no axis."""
    return [key for key in summary["keys"] if not (summary["matches"] and key == "policy.v")]


def _groups(summary: Summary, along: str) -> dict[str, list[Row]]:
    """The rows that differ only in one key, in its order."""
    groups: dict[str, list[Row]] = {}
    for row in labelled(summary, summary["means"]):
        rest = {key: row[key] for key in _grid_keys(summary) if key != along}
        groups.setdefault(label(row["case"], rest, key_units(summary)), []).append(row)
    return {name: sorted(rows, key=lambda row: row[along]) for name, rows in groups.items()}


def _spans(numbers: Sequence[float], factor: float) -> bool:
    return bool(numbers) and min(numbers) > 0 and max(numbers) >= factor * min(numbers)


def colour_of(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def room_around(numbers: Sequence[float]) -> list[float]:
    """For an axis to include. Without it, noise in a measure that hardly moves would look like a finding."""
    middle = (min(numbers) + max(numbers)) / 2 if numbers else 0
    return [0.97 * middle, 1.03 * middle] if middle else []
