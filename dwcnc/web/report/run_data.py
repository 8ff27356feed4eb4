"""A run as the plain JSON data that static/run.js draws."""

import math
from typing import Any

import pandas as pd

from dwcnc.errors import InputError
from dwcnc.results.layout import place_nodes
from dwcnc.results.result import Result
from dwcnc.scenario.display import display_of
from dwcnc.scenario.nodes import has_moves
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.service_drawing import drawings
from dwcnc.studies.measures import Row
from dwcnc.web.report.headlines import assumptions, extent, headlines, settings, why_withheld
from dwcnc.web.report.places import Animation
from dwcnc.web.report.samples import samples

_POINTS = 250
_WIDEST_POINT_SLOTS = 250
"""Rows of the series are pooled against noise, but never so far that a fault's dip is lost."""
_MOST_FLOWS = 200
_MOST_FAULTS = 200
_RATES = ["cost", "occupancy_source_units", "offered", "throughput", "refused", "lost"]
_MOST_BATTERIES = 24
_MOST_DEADLINES = 4
_MOST_SERVICES = 4


def run_data(result: Result, followed: Animation | None = None) -> dict[str, Any]:
    """Its size does not grow with the slots. A missing number is None, and names are as they were typed.

    A live page gives the movement that it has `followed`, and gets no frames.
    """
    movement = followed or _movement(result.scenario)
    summary, display = result.summary, display_of(result.scenario)
    shares = " transmission_share" if "air" in summary else ""
    nodes = _rows(result.nodes, "node type x y cost offered throughput" + shares)
    wired = " wired" if "wired" in result.links else ""
    links = _rows(result.links, "sender receiver decode_probability" + wired)
    laid_out = place_nodes(nodes, links, movement.corners if movement else [])
    flows = result.flows.sort_values("delay_mean", ascending=False, kind="stable", na_position="first")
    faults = summary["faults"][:_MOST_FAULTS]
    times = " waiting sending on_wires computing" if "frames" in summary else ""
    return {
        "kind": "run",
        "name": summary["scenario"],
        "settings": settings(summary, result.scenario, len(nodes)),
        "extent": extent(summary, display),
        "display": display.as_data(),
        "headlines": [each._asdict() for each in headlines(summary, display)],
        "withheld": why_withheld(summary),
        "assumptions": assumptions(summary, result.scenario, bool(movement)),
        "summary": summary | {"faults": faults},
        "fault_count": len(summary["faults"]),
        "laid_out": laid_out,
        "nodes": nodes,
        "links": links,
        "movement": None
        if movement is None or laid_out
        else {"corners": movement.corners} | ({} if followed else movement.film(summary["slots"])),
        "charges": _charges(result.charges),
        "transfers": _rows(result.transfers, "sender receiver service stage carried" + wired),
        "series": _series(result.series, summary["slots"], summary["warmup"]),
        "delays": _rows(result.delays, "delay_from delay_to share cumulative_share"),
        "functions": _rows(result.functions, "service function stage node processed share"),
        "services": [
            {
                "demand": index,
                "service": result.scenario.demands[index].service,
                "boxes": [e._asdict() for e in boxes],
            }
            for index, boxes in [*drawings(result.scenario).items()][:_MOST_SERVICES]
        ],
        "samples": samples(result),
        "backlogs": _rows(result.backlogs, "node service stage occupancy"),
        "flows": _rows(
            flows.head(_MOST_FLOWS),
            "source destination service offered throughput delay_mean delay_p95 on_time" + times,
        ),
        "deadlines": sorted(set(result.flows["deadline"].dropna().tolist()))[:_MOST_DEADLINES],
        "flow_count": len(flows),
    }


def _movement(scenario: Scenario) -> Animation | None:
    if not has_moves(scenario):
        return None
    try:
        topology = resolve(scenario)
    except InputError:  # an earlier release ran it
        return None
    return Animation(topology) if topology.mobility else None


def _charges(table: pd.DataFrame) -> dict[str, Any] | None:
    """Of the batteries that fell lowest. Each starts full."""
    if table.empty:
        return None
    charges = table.pivot(index="slot", columns="node", values="charge")[table["node"].unique()]
    lowest = set((charges.min() / charges.iloc[0]).sort_values(kind="stable").index[:_MOST_BATTERIES])
    return {
        "slot": charges.index.tolist(),
        "nodes": [
            {"node": node, "charge": [*map(_plain, charges[node].tolist())]}
            for node in charges
            if node in lowest
        ],
        "count": len(charges.columns),
    }


def _series(series: pd.DataFrame, slots: int, warmup: int) -> dict[str, list[Any]]:
    """Columns of means over stretches of the run. `slot` is a stretch's middle."""
    rates = [
        *_RATES,
        *(name for name in series.select_dtypes("number").columns if name.endswith("_air_bytes")),
    ]
    rows = series[["slot", "slots", "delay_mean", *rates]].astype(float)
    width = max(1, min(slots // _POINTS, _WIDEST_POINT_SLOTS))
    totals = rows[rates].mul(rows["slots"], axis=0)
    totals["slots"] = rows["slots"]
    totals["slot"] = (rows["slot"] + rows["slots"] / 2) * rows["slots"]
    totals["timed"] = totals["throughput"].where(rows["delay_mean"].notna())
    totals["delay"] = totals["timed"] * rows["delay_mean"]
    sums = totals.groupby((rows["slot"] - warmup) // width).sum(min_count=1)
    means = sums[["slot", *rates]].div(sums["slots"], axis=0)
    means["delay_mean"] = sums["delay"] / sums["timed"]
    return {name: [_plain(value) for value in means[name].tolist()] for name in means.columns}


def _rows(table: pd.DataFrame, names: str) -> list[Row]:
    columns = names.split()
    cells = zip(*(table[name].tolist() for name in columns), strict=True)
    return [dict(zip(columns, map(_plain, row), strict=True)) for row in cells]


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{value:.9g}") if math.isfinite(value) else None
    return None if value is pd.NA else value
