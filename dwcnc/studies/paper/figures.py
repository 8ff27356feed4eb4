"""The paper's figures, drawn from our runs, with the exact limits and the published values marked."""

from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D

from dwcnc.studies.paper import claims
from dwcnc.studies.paper.experiments import CAPACITY_V, FULL_SLOTS, PLACEMENT_V, RATE
from dwcnc.studies.paper.findings import ACCESS_POINTS, FUNCTIONS, Both, Findings
from dwcnc.studies.plots import style
from dwcnc.studies.plots.marks import curve, series_key, values
from dwcnc.studies.rows import SOUND

_SIZE = {"height": 3.5, "width": 5.2}
_PUBLISHED: dict[str, Any] = {
    "marker": "*",
    "markersize": 9,
    "linestyle": "",
    "markeredgecolor": "white",
    "markeredgewidth": 0.4,
}
_LIMIT: dict[str, Any] = {"linestyle": "--", "linewidth": 0.9}
_LABELLED_VS = (0, 1000, 3000, PLACEMENT_V)


def draw_figures(found: Both, quick: bool, folder: Path) -> list[str]:
    """Returns the names of the figures that it stored."""
    length = "quick runs" if quick else f"{FULL_SLOTS:,} slots"
    _capacity(found, length, folder / "capacity")
    _tradeoff(found, length, folder / "tradeoff")
    if not all(each.placement for each in found.values()):
        return ["capacity", "tradeoff"]
    _placement(found, folder / "placement")
    return ["capacity", "tradeoff", "placement"]


def _capacity(found: Both, length: str, path: Path) -> None:
    rows = [row for each in found.values() for row in each.capacity]
    with style.drawing(path, **_SIZE) as figure:
        axes = figure.subplots()
        for index, (coding, each) in enumerate(found.items()):
            colour, edge = style.look(index)["color"], axes.get_xaxis_transform()
            curve(axes, each.capacity, "rate", "occupancy", style.look(index))
            axes.axvline(each.max_rate, color=colour, **_LIMIT)
            _note(
                axes,
                f"{each.max_rate:.3f}",
                (each.max_rate, 1),
                (-3, -3),
                colour,
                xycoords=edge,
                ha="right",
                va="top",
            )
            axes.plot(claims.MAX_RATE[coding], 0.035, transform=edge, color=colour, **_PUBLISHED)
            _note(
                axes,
                f"{claims.MAX_RATE[coding]}",
                (claims.MAX_RATE[coding], 0.035),
                (6, 0),
                colour,
                xycoords=edge,
                va="center",
            )
        style.number_axis(axes.yaxis, values(rows, "occupancy"), log_from=2)
        axes.set_xlim(left=0)
        axes.set_xlabel("Input rate of each client and service (units per slot)")
        axes.set_ylabel("Mean occupancy (units)")
        axes.set_title(f"Occupancy against rate: V = {CAPACITY_V}, {length}", loc="left")
        flagged = any(row["flag"] != SOUND for row in rows)
        style.legend(figure, _keys(found, "exact capacity", "published capacity", flagged))


def _tradeoff(found: Both, length: str, path: Path) -> None:
    rows = [row for each in found.values() for row in each.tradeoff]
    with style.drawing(path, **_SIZE) as figure:
        axes = figure.subplots()
        for index, (coding, each) in enumerate(found.items()):
            colour, edge = style.look(index)["color"], axes.get_yaxis_transform()
            curve(axes, each.tradeoff, "occupancy", "cost", style.look(index))
            axes.axhline(each.min_cost, color=colour, **_LIMIT)
            _note(axes, f"{each.min_cost:.2f}", (0, each.min_cost), (4, 3), colour, xycoords=edge)
            published = {
                (claims.OCCUPANCY, claims.COST[coding]),
                (claims.OCCUPANCY_AT_OUTAGE_COST[coding], claims.COST["outage"]),
            }
            axes.plot(*zip(*published, strict=True), color=colour, **_PUBLISHED)
            for row in each.tradeoff:
                if row["policy.v"] in _LABELLED_VS and row["cost"] is not None:
                    words, place = f"V = {row['policy.v']:,}", (row["occupancy"], row["cost"])
                    if row["policy.v"] == PLACEMENT_V:
                        _note(axes, words, place, (0, 6), colour, ha="center")
                    else:
                        _note(axes, words, place, (4, 4), colour)
        axes.margins(0.12, 0.08)
        style.number_axis(axes.xaxis, values(rows, "occupancy"), log_from=2)
        axes.set_xlabel("Mean occupancy (units)")
        axes.set_ylabel("Mean cost (per slot)")
        axes.set_title(f"Cost against occupancy: rate {RATE}, {length}", loc="left")
        flagged = any(row["flag"] != SOUND for row in rows)
        style.legend(figure, _keys(found, "least cost", "published points", flagged))


def _placement(found: Both, path: Path) -> None:
    with style.drawing(path, 4.1) as figure:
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


def _note(
    axes: Axes, words: str, place: tuple[float, float], offset: tuple[int, int], colour: str, **how: Any
) -> None:
    axes.annotate(words, place, offset, textcoords="offset points", color=colour, fontsize=7, **how)


def _keys(found: Both, limit: str, published: str, flagged: bool) -> list[tuple[Artist, str]]:
    return [
        *(series_key(coding, style.look(index)) for index, coding in enumerate(found)),
        (Line2D([], [], color=style.GREY, **_LIMIT), limit),
        (Line2D([], [], color=style.GREY, **_PUBLISHED), published),
        *([style.hollow_key("unstable or unsettled")] if flagged else []),
    ]
