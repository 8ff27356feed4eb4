"""What a run of a sweep keeps besides its summary: its flows, and its series on rows that all seeds share."""

import json
import math
from typing import Any

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.results.result import Result

MOST_ROWS = 200_000
"""In each of the two tables, over all runs."""
MOST_ROWS_OF_A_SERIES = 200

_WEIGHTS = {"delay_mean": "throughput", "on_time": "offered"}
"""The columns that are no means over slots, and what they are means over."""

Columns = dict[str, list[Any]]


def kept_tables(result: Result, room: int) -> dict[str, str]:
    """Each as one line of JSON, which takes less memory than its numbers. Flows go whole or not at all."""
    if not room:
        return {}
    series = {str(name): column.to_numpy(float) for name, column in result.series.items()}
    tables = {"series": _regridded(series, _edges(result.summary["slots"], room))}
    if 0 < len(result.flows) <= room:
        tables["flows"] = {str(name): column.tolist() for name, column in result.flows.items()}
    return {name: json.dumps(columns, separators=(",", ":")) for name, columns in tables.items()}


def _edges(slots: int, room: int) -> Array:
    """Rows of a round length, which mostly hold whole rows of the run."""
    step = min(10, math.ceil(slots / 100))
    width = step * math.ceil(slots / min(room, MOST_ROWS_OF_A_SERIES) / step)
    return np.append(np.arange(0, slots, width), slots)


def _regridded(series: dict[str, Array], edges: Array) -> Columns:
    """A row of the run that lies across an edge is shared out evenly, so every total is kept."""
    slots = series["slots"]
    ends = np.append(0, slots.cumsum())

    def sums(amounts: Array) -> Array:
        totals: Array = np.interp(edges, ends, np.append(0, amounts.cumsum()))
        return np.diff(totals)

    columns: Columns = {"slot": edges[:-1].tolist(), "slots": np.diff(edges).tolist()}
    for name in (name for name in series if name not in columns):
        weights = slots * (series[_WEIGHTS[name]] if name in _WEIGHTS else 1) * ~np.isnan(series[name])
        wholes = sums(weights)
        means = sums(weights * np.nan_to_num(series[name])) / np.where(wholes > 0, wholes, np.nan)
        columns[name] = [float(f"{mean:.7g}") for mean in means.tolist()]
    return columns
