"""A plan's figures: the site, and cost against timeliness."""

from math import dist
from pathlib import Path
from statistics import fmean
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from dwcnc.results.layout import Place, place_nodes
from dwcnc.scenario.topology import Topology
from dwcnc.studies.measures import Row, Summary
from dwcnc.studies.showing.charts import COLOURS, GREY, Axis, room_around
from dwcnc.studies.showing.drawing import LIMIT, Key, legend, new_figure, set_axis
from dwcnc.studies.showing.plan import choice_name, cost_unit
from dwcnc.studies.showing.shown import one_line

_GOOD, _BAD, _CHOSEN = COLOURS[:3]
_MOST_NAMED = 40
_OFFSETS = [(x, y * side) for y in (11, 21, 31, 41) for side in (1, -1) for x in (9, -9)]
_PAPER = {"color": "white", "pad": 0.5, "alpha": 0.85}
Look = dict[str, Any]


def draw_plan(summary: Summary, topology: Topology, folder: Path) -> list[str]:
    """Returns the names of the figures that it stored."""
    with new_figure(folder / "site", 3.6) as figure:
        _site(figure.subplots(), summary, topology)
    if not (rows := [each for each in summary["tried"] if each["total_cost"]]):
        return ["site"]
    with new_figure(folder / "choices", 3.6) as figure:
        _choices(figure.subplots(), summary, rows, topology)
    return ["site", "choices"]


def _site(axes: Axes, summary: Summary, topology: Topology) -> None:
    ids = [node.id for node in topology.nodes]
    nodes: list[Row] = [
        dict(zip("xy", node.position or (None, None), strict=False), node=node.id) for node in topology.nodes
    ]
    ends = [(e.sender, e.receiver) for e in topology.links], [(e.sender, e.receiver) for e in topology.wires]
    hops = [{"sender": ids[a], "receiver": ids[b]} for own in ends for a, b in own]
    is_drawn = place_nodes(nodes, hops, [])
    places = {each["node"]: (each["x"], each["y"]) for each in nodes}
    kept, keys = summary["keep"] or [], list[Key]()
    absent = {*summary["candidates"]} - {*kept} if summary["keep"] is not None else set()
    for name, own, width in zip(("radio link", "wire"), ends, (0.5, 1.8), strict=True):
        pairs = {tuple(sorted((ids[a], ids[b]))) for a, b in own}
        lines = [[places[end] for end in pair] for pair in sorted(pairs) if absent.isdisjoint(pair)]
        axes.add_collection(LineCollection(lines, colors="#AAAAAA", linewidths=width))
        keys += [(Line2D([], [], color="#AAAAAA", linewidth=width), name)] * bool(lines)
    groups: dict[str, tuple[list[str], Look]] = {
        "keep": (kept, {"marker": "s", "color": _CHOSEN, "markersize": 9}),
        "leave out" if absent else "candidate": (
            [name for name in summary["candidates"] if name not in kept],
            {"marker": "s", "color": GREY, "markerfacecolor": "white", "markersize": 7},
        ),
        "other node": ([e for e in ids if e not in summary["candidates"]], {"marker": "o", "color": _GOOD}),
    }
    for name, (members, look) in groups.items():
        if members:
            keys.append((axes.plot(*zip(*map(places.get, members), strict=True), ls="", **look)[0], name))
    axes.set_aspect("equal", "datalim")
    axes.margins(0.15)
    unit = "m" if "units" in summary else "the scenario's unit of length"
    axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})", title=f"{one_line(summary['scenario'])}: the site")
    axes.axis(not is_drawn)
    legend(axes.figure, keys)  # type: ignore[arg-type]
    named = dict.fromkeys([*kept, *summary["candidates"], *ids * (len(ids) <= _MOST_NAMED)])
    _name(axes, [(name, places[name]) for name in named], [*places.values()])


def _choices(axes: Axes, summary: Summary, rows: list[Row], topology: Topology) -> None:
    """Without deadlines, each choice has a line of its own."""
    unit, timed = cost_unit(summary), [each for each in rows if each["on_time"]]
    rows = timed or sorted(rows, key=lambda each: each["total_cost"]["mean"])[:_MOST_NAMED]
    keys, marks = dict[str, Any](), list[tuple[str, Place]]()
    for place, row in enumerate(rows):
        is_chosen = row["keep"] == summary["keep"]
        name, look = _look(row, is_chosen)
        x, across = _mean_and_margins(row["total_cost"], unit.factor)
        y, up = _mean_and_margins(row["on_time"], 100) if timed else (place, None)
        axes.errorbar(x, y, up, across, elinewidth=0.8, zorder=3 + is_chosen, **look)
        keys[name] = Line2D([], [], ls="", **look)
        marks.insert(0 if is_chosen else len(marks), (choice_name(row["keep"]), (x, y)))
    if summary["at_least"] is not None:
        keys["least possible cost" + " of surviving" * summary["survive"]] = axes.axvline(
            summary["at_least"] * unit.factor, color=GREY, **LIMIT
        )
    if len(required := {flow.on_time for flow in topology.timed_flows}) == 1 and timed:
        keys["required"] = axes.axhline(100 * required.pop(), color=GREY, linestyle=":")
    axes.margins(0.18)
    set_axis(axes, "x", Axis(f"Total cost ({unit.name})", include=room_around([x for _, (x, _) in marks])))
    if timed:
        set_axis(axes, "y", Axis("On time (% of offered)"))
    else:
        axes.set_yticks(range(len(rows)), [one_line(choice_name(each["keep"])) for each in rows])
        axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_title(f"{one_line(summary['scenario'])}: the choices that ran, with 95% intervals")
    legend(axes.figure, [(key, name) for name, key in keys.items()])  # type: ignore[arg-type]
    _name(axes, marks * bool(timed), [place for _, place in marks])


def _look(row: Row, is_chosen: bool) -> tuple[str, Look]:
    if is_chosen:
        return "chosen", {
            "marker": "s",
            "color": _CHOSEN,
            "markersize": 10,
            "markerfacecolor": "none",
            "mew": 2,
        }
    if row["meets"] is not False:
        return "does not fail", {"marker": "o", "color": _GOOD}
    if row["why"].startswith("without "):
        return "fails if one of its nodes does", {"marker": "v", "color": COLOURS[4], "markersize": 6}
    return "fails", {"marker": "X", "color": _BAD, "markersize": 6}


def _mean_and_margins(estimate: Row, factor: float) -> tuple[float, list[list[float]] | None]:
    mean, low, high = (estimate[key] for key in ("mean", "low", "high"))
    return mean * factor, None if low is None else [[(mean - low) * factor], [(high - mean) * factor]]


def _name(axes: Axes, named: list[tuple[str, Place]], points: list[Place]) -> None:
    """Each name is tied to its point by a line. One that has no free place is left out."""
    axes.figure.draw_without_rendering()  # type: ignore[union-attr]
    room, frame = axes.figure.dpi / 14, axes.get_window_extent()
    taken = [Bbox([each - room, each + room]) for each in axes.transData.transform(points)]
    for name, place in named:
        middle = fmean(x for x, _ in sorted(points, key=lambda each: dist(each, place))[:2])
        for x, y in sorted(_OFFSETS, key=lambda each: (each[0] > 0) == (place[0] < middle)):
            look: Look = {"ha": "left" if x > 0 else "right", "va": "center", "fontsize": 7, "bbox": _PAPER}
            text = axes.annotate(one_line(name), place, (x, y), textcoords="offset points", **look)
            box = text.get_window_extent()
            text.remove()
            if not box.count_overlaps(taken) and frame.contains(*box.p0) and frame.contains(*box.p1):
                line = {"arrowstyle": "-", "lw": 0.5, "relpos": (x < 0, 0.5), "shrinkA": 0, "shrinkB": 3}
                axes.annotate(
                    one_line(name), place, (x, y), textcoords="offset points", arrowprops=line, **look
                )
                taken.append(box.padded(2))
                break
