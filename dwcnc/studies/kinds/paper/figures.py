"""The paper's figures, drawn from our runs, with the exact limits and the published values marked."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from dwcnc.studies.kinds.paper import claims
from dwcnc.studies.kinds.paper.experiments import (
    ACCESS_POINTS,
    CAPACITY_V,
    FULL_SLOTS,
    FUNCTIONS,
    PLACEMENT_V,
    RATE,
    READING,
    ByCoding,
    Findings,
)
from dwcnc.studies.showing.charts import COLOURS, GREY, Axis, Chart, curves
from dwcnc.studies.showing.drawing import (
    LIMIT,
    WIDTH_INCHES,
    draw_chart,
    flag_keys,
    legend,
    new_figure,
    note,
    series_keys,
    set_axis,
)

_PUBLISHED: dict[str, Any] = {"marker": "*", "markersize": 9, "linestyle": "", "mec": "white", "mew": 0.4}
_OCCUPANCY = Axis("Mean occupancy (units)", log=True)
_LABELLED_VS = (0, 1000, 3000, PLACEMENT_V)


def draw_figures(found: ByCoding, reread: Findings, quick: bool, folder: Path) -> list[str]:
    """Returns the names of the figures that it stored."""
    length = "quick runs" if quick else f"{FULL_SLOTS:,} slots"
    _capacity(found, length, folder)
    _tradeoff(found, reread, length, folder)
    if not all(each.placement for each in found.values()):
        return ["capacity", "tradeoff"]
    _placement(found, folder / "placement")
    return ["capacity", "tradeoff", "placement"]


def _capacity(found: ByCoding, length: str, folder: Path) -> None:
    rate = Axis("Input rate of each client and service (units per slot)")
    series = curves({coding: each.capacity for coding, each in found.items()}, "rate", "occupancy")
    chart = Chart("capacity", f"Occupancy against rate: V = {CAPACITY_V}, {length}", rate, _OCCUPANCY, series)
    with _marked(chart, folder, "exact capacity", "published capacity") as (axes,):
        edge = axes.get_xaxis_transform()
        for colour, (coding, each) in zip(COLOURS, found.items(), strict=False):
            exact, published = each.max_rate, claims.MAX_RATE[coding]
            axes.axvline(exact, color=colour, **LIMIT)
            note(axes, f"{exact:.3f}", (exact, 1), (-3, -3), colour, xycoords=edge, ha="right", va="top")
            axes.plot(published, 0.035, transform=edge, color=colour, **_PUBLISHED)
            note(axes, f"{published}", (published, 0.035), (6, 0), colour, xycoords=edge, va="center")
        axes.set_xlim(left=0)


def _tradeoff(found: ByCoding, reread: Findings, length: str, folder: Path) -> None:
    cases = {coding: each.tradeoff for coding, each in found.items()}
    series = curves(cases | {f"sensitivity case: {READING}": reread.tradeoff}, "occupancy", "cost")
    title = f"Cost against occupancy: rate {RATE}, {length}"
    chart = Chart("tradeoff", title, _OCCUPANCY, Axis("Mean cost (per slot)"), series)
    with _marked(chart, folder, "least cost", "published points", beside=True) as (axes, wide):
        _guarantee(wide, found)
        edge = axes.get_yaxis_transform()
        for colour, (coding, each) in zip(COLOURS, found.items(), strict=False):
            axes.axhline(each.min_cost, color=colour, **LIMIT)
            note(axes, f"{each.min_cost:.2f}", (0, each.min_cost), (4, 3), colour, xycoords=edge)
            published = {
                (claims.OCCUPANCY, claims.COST[coding]),
                (claims.OCCUPANCY_AT_OUTAGE_COST[coding], claims.COST["outage"]),
            }
            axes.plot(*zip(*published, strict=True), color=colour, **_PUBLISHED)
            for row in each.tradeoff:
                if (v := row["policy.v"]) in _LABELLED_VS and row["cost"] is not None:
                    offset, side = ((0, 6), "center") if v == PLACEMENT_V else ((4, 4), "left")
                    note(axes, f"V = {v:,}", (row["occupancy"], row["cost"]), offset, colour, ha=side)
        axes.margins(0.12, 0.08)


def _guarantee(axes: Axes, found: ByCoding) -> None:
    """On wider axes, since the limits are far from the runs."""
    for colour, each in zip(COLOURS, found.values(), strict=False):
        for end, line in ("", "-"), ("_at_most", ":"):
            rows = [row for row in each.tradeoff if row[f"cost{end}"] is not None]
            points = ([row[f"{name}{end}"] for row in rows] for name in ("occupancy", "cost"))
            axes.plot(*points, color=colour, linestyle=line, marker=".")
    set_axis(axes, "x", _OCCUPANCY)
    set_axis(axes, "y", Axis("Mean cost (per slot)", log=True))
    axes.xaxis.set_major_locator(LogLocator(base=100))
    axes.set_title("Theorem 2's limits (dotted)", loc="left")


@contextmanager
def _marked(
    chart: Chart, folder: Path, limit: str, published: str, beside: bool = False
) -> Iterator[list[Axes]]:
    """The chart, on which to mark the limits and the published values that its legend names.

    A narrow panel may stand `beside` it.
    """
    with new_figure(folder / chart.name, height=3.5, width=WIDTH_INCHES if beside else 5.2) as figure:
        panels = [*figure.subplots(1, 1 + beside, squeeze=False, width_ratios=[3, 1][: 1 + beside])[0]]
        axes = panels[0]
        draw_chart(axes, chart)
        axes.set_title(chart.title, loc="left")
        yield panels
        marks = [
            (Line2D([], [], color=GREY, **LIMIT), limit),
            (Line2D([], [], color=GREY, **_PUBLISHED), published),
        ]
        legend(figure, [*series_keys(chart), *marks, *flag_keys(chart, "unstable or unsettled")])


def _placement(found: ByCoding, path: Path) -> None:
    with new_figure(path, 4.1) as figure:
        panels = figure.subplots(len(found), len(FUNCTIONS), sharex=True, sharey=True)
        for row, (coding, each) in zip(panels, found.items(), strict=True):
            for axes, function in zip(row, FUNCTIONS, strict=True):
                image = _shares(axes, each, function)
            row[0].set_ylabel(f"{coding.capitalize()}\nDestination")
        for axes, (function, effect) in zip(panels[0], FUNCTIONS.items(), strict=True):
            axes.set_title(f"Function {function}\n{effect}\n{axes.get_title()}", fontsize=7.5)
        figure.supxlabel("Processing node (access points left of the line, user devices right)", fontsize=8)
        figure.colorbar(image, ax=panels, label="Share of the destination's flow (%)", aspect=35, pad=0.02)
        figure.suptitle(f"Where each function runs: rate {RATE}, V = {PLACEMENT_V:,}", fontsize=9)


def _shares(axes: Axes, found: Findings, function: str) -> AxesImage:
    devices = [node for node in found.nodes() if node not in ACCESS_POINTS]
    nodes = [*ACCESS_POINTS, *devices]
    work = {
        (row["destination"], row["node"]): row["processed"]
        for row in found.placement
        if row["function"] == function
    }
    totals = {device: sum(work[device, node] for node in nodes) or 1 for device in devices}
    shares = [[100 * work[device, node] / totals[device] for node in nodes] for device in devices]
    axes.set_xticks(range(len(nodes)), nodes, fontsize=6)
    axes.set_yticks(range(len(devices)), devices, fontsize=6)
    axes.tick_params(length=0)
    axes.grid(False)
    axes.spines[:].set_visible(True)
    axes.axvline(len(ACCESS_POINTS) - 0.5, color="black", linewidth=0.8)
    axes.set_title(f"{found.share_at(function, ACCESS_POINTS):.0%} at access points", fontsize=7.5)
    return axes.imshow(shares, cmap="Blues", vmin=0, vmax=100, aspect="auto")
