"""The charts of a study's table over time: means, inside their bands."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dwcnc.studies.grid import ONLY_CASE, label
from dwcnc.studies.measures import AIR_BYTES, MAIN_MEASURES, SUFFIXES, Measure, Summary, drawn_of
from dwcnc.studies.showing.charts import COLOURS, GREY, Axis, Band, Chart, colour_of, room_around
from dwcnc.studies.showing.shown import (
    common_unit,
    displays_of,
    factors_of,
    fault_name,
    key_units,
    measures_of,
    one_line,
)
from dwcnc.studies.stored import NO_FAULTS, OVER_TIME, damaged, read_table

if TYPE_CHECKING:
    import pandas as pd

MOST_NAMED_FAULTS = 3

Factors = dict[str, float]
Curve = tuple[str, str, bool, "pd.DataFrame", Factors]
"""Its name, its colour, whether it is without faults, its rows, and what to multiply their measures by."""


def time_charts(summary: Summary, folder: Path) -> tuple[list[Chart], str]:
    """One for each measure, and a sentence if there are more curves than colours. Raises InputError."""
    path = folder / f"{OVER_TIME}.csv"
    table = read_table(summary, path)
    if table.empty or not summary["means"]:
        return [], ""
    try:
        last, means = float((table["slot"] + table["slots"]).max()), summary["means"]
        unit, clocks = common_unit([each.time for each in displays_of(summary)], [last] * len(means))
        factors = {
            _setting(summary, row["case"], [row[key] for key in summary["keys"]]): factors_of(row)
            | {"slot": clock}
            for row, clock in zip(means, clocks, strict=True)
        }
        curves, left_out = _curves(summary, table, factors)
        faults = [(start * clocks[0], end * clocks[0], name) for start, end, name in _shaded(summary, last)]
        measures = measures_of(summary)
        return [_chart(name, unit, measures, curves, faults) for name in drawn_of(map(str, table))], left_out
    except KeyError as error:
        raise damaged(path, error) from None


def _setting(summary: Summary, case: str, values: Sequence[object]) -> str:
    return label(case, dict(zip(summary["keys"], values, strict=True)), key_units(summary))


def _curves(summary: Summary, table: pd.DataFrame, factors: dict[str, Factors]) -> tuple[list[Curve], str]:
    """Runs without faults take the colour of those with them, or are grey if they stand beside several."""
    keys = summary["keys"]
    groups: dict[str, dict[str, pd.DataFrame]] = {}
    place: Any
    for place, rows in table.assign(**{"with": table.get("with", "")}).groupby(
        ["with", "case", *keys], sort=False
    ):
        groups.setdefault(_setting(summary, place[1], place[2:]), {})[place[0]] = rows
    total = sum(len(each.keys() - {NO_FAULTS}) for each in groups.values())
    share, drawn = max(1, len(COLOURS) // len(groups)), 0
    curves: list[Curve] = []
    for setting, runs in list(groups.items())[: len(COLOURS)]:
        own = factors[setting] if "units" in summary else {}
        chosen = [faults for faults in runs if faults != NO_FAULTS][:share]
        for faults in chosen:
            curves.append((_name(setting, faults), colour_of(drawn), False, runs[faults], own))
            drawn += 1
        if NO_FAULTS in runs:
            colour = colour_of(drawn - 1) if len(groups) > 1 else GREY
            curves.append((_name(setting, NO_FAULTS), colour, True, runs[NO_FAULTS], own))
    return curves, f"The first {drawn} of {total:,} curves; {OVER_TIME}.csv has all." if drawn < total else ""


def _name(setting: str, faults: str) -> str:
    if not faults:
        return one_line(setting)
    return one_line(f"with {faults}" if setting == ONLY_CASE.name else f"{setting}, with {faults}")


def _shaded(summary: Summary, last: float) -> list[tuple[float, float, str]]:
    names: dict[tuple[float, float], dict[str, None]] = {}
    for fault in summary.get("faults", ()):
        end = last if fault["duration"] is None else min(last, fault["slot"] + fault["duration"])
        names.setdefault((fault["slot"], end), {})["the crash" if fault["rank"] else fault_name(fault)] = None
    named = sum(map(len, names.values())) <= MOST_NAMED_FAULTS
    return [(*span, one_line("; ".join(each)) if named else "") for span, each in names.items()]


def _chart(
    name: str,
    clock: str,
    measures: dict[str, Measure],
    curves: Sequence[Curve],
    faults: list[tuple[float, float, str]],
) -> Chart:
    """No measure is below 0, so no band is drawn there."""
    bands, like = [], name if name in MAIN_MEASURES else "control_air_bytes"
    for words, colour, dashed, rows, factors in curves:
        factor = factors.get(like, 1)
        mean, low, high = (
            [max(0.0, each * factor) if math.isfinite(each) else None for each in rows[name + end].tolist()]
            for end in SUFFIXES
        )
        if name in MAIN_MEASURES or any(each is not None for each in mean):
            middles = ((rows["slot"] + rows["slots"] / 2) * factors.get("slot", 1)).tolist()
            bands.append(Band(words, colour, dashed, middles, mean, low, high))
    means = [each for band in bands for each in band.y if each is not None]
    measure = measures[like]
    title = measure.title if name in MAIN_MEASURES else f"Control: {name.removesuffix(AIR_BYTES)}"
    y = Axis(measure.unit, include=room_around(means) or [0, 1])
    return Chart(
        f"{name}-over-time", title, Axis(f"Time ({clock})"), y, bands=bands, faults=faults, clock=clock
    )
