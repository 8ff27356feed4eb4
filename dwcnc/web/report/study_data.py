"""A study as the plain JSON data that static/study.js draws."""

import base64
from dataclasses import asdict
from typing import Any

from dwcnc.results.display import losses_text
from dwcnc.studies.charts import curve_keys, measure_charts, tradeoff_charts
from dwcnc.studies.impact.wording import impact_tables
from dwcnc.studies.labels import estimate_text, extent, labelled, measures_to_show, row_label
from dwcnc.studies.measures import Measure, Summary
from dwcnc.studies.over_time import time_charts
from dwcnc.studies.rows import OK, Row, is_within_noise, losses_of
from dwcnc.studies.shown import as_shown, measures_of
from dwcnc.studies.stored import Sweep
from dwcnc.text import amount, counted
from dwcnc.web.report.headlines import Headline, study_assumptions

_MOST_ROWS = 2000
_TITLES = {
    "sweep": "sweep",
    "compare": "comparison",
    "impact": "failure study",
    "reproduce": "the published experiments",
}


def study_data(study: Sweep) -> dict[str, Any]:
    summary = as_shown(study.summary)
    measures = measures_of(summary)
    means = [row | {"label": row_label(summary, row)} for row in summary["means"]]
    parts = [counted(len(means), "setting"), f"{extent(summary)} each", f"{summary['engine']} engine"]
    keys: list[Any] = curve_keys(summary) or [None]
    over_time, left_out = time_charts(summary, study.path)
    data = {
        "kind": "study",
        "name": f"{summary['scenario']}: {_TITLES[summary['kind']]}",
        "description": " · ".join([*parts, summary["state"]]),
        "headlines": [each._asdict() for each in _headlines(means, measures, "bound_ignores" not in summary)],
        "warnings": summary["warnings"],
        "assumptions": study_assumptions(summary),
        "names": sorted({str(row[key]) for row in means for key in ("case", *summary["keys"])}),
        "along": [{"key": key, "charts": [*map(asdict, measure_charts(summary, key))]} for key in keys],
        "tradeoff": [*map(asdict, tradeoff_charts(summary))],
        "headings": [measures[name].heading for name in measures_to_show(summary)],
        "means": _table(summary, "means"),
        "differences": _table(summary, "differences"),
        "against": next((row["against"] for row in summary["differences"]), None),
        "claims": summary["claims"],
        "sensitivity": summary.get("sensitivity", []),
        "pictures": _pictures(study) if summary["kind"] == "reproduce" else [],
        "over_time": {"charts": [*map(asdict, over_time)], "note": left_out},
        "impact": None,
    }
    return data | _impact(summary) if summary["kind"] == "impact" else data


def _impact(summary: Summary) -> dict[str, Any]:
    """Its means are those of the runs without faults, which the page shows only over time."""
    tables, key = impact_tables(summary)
    ids = {each for fault in summary["faults"] for each in fault["targets"] if isinstance(each, str)}
    return {
        "impact": {"tables": [each._asdict() for each in tables], "key": key},
        "headlines": [] if tables else [each._asdict() for each in _headlines([], {})],
        "names": sorted(
            {str(row[key]) for row in summary["means"] for key in ("case", *summary["keys"])} | ids
        ),
        "means": {"rows": [], "count": 0},
    }


def _table(summary: Summary, table: str) -> dict[str, Any]:
    """Each cell is its text, and whether it is a difference within noise."""
    names, signed, rows = measures_to_show(summary), table == "differences", []
    for row in labelled(summary, summary[table][:_MOST_ROWS]):
        cells = [(estimate_text(row, name, signed), signed and is_within_noise(row, name)) for name in names]
        rows.append(
            {"label": row["label"], "flag": row["flag"], "flagged": row["flag"] != OK, "cells": cells}
        )
    return {"rows": rows, "count": len(summary[table])}


def _headlines(means: list[Row], measures: dict[str, Measure], is_exact: bool = True) -> list[Headline]:
    """Only a setting without a flag can be the best: queues that still fill look cheap."""
    if not means:
        return [Headline("Settings", "None yet", note="Results appear when the study ends", tone="doubt")]
    settled = [row for row in means if row["flag"] == OK]
    flags = [row["flag"] for row in means if row["flag"] != OK]
    note = ", ".join(f"{flags.count(flag)} {flag}" for flag in sorted(set(flags))) or "None is flagged"
    tone = "good" if not flags else "doubt" if settled else "bad"
    return [
        Headline("Settled and stable", f"{len(settled)} of {len(means)}", "settings", note, tone),
        _extreme(settled, "Lowest cost", "cost", measures["cost"].unit, is_exact),
        _extreme(settled, "Lowest mean delay", "delay_mean", measures["delay_mean"].unit),
        _extreme(settled, "Lowest share delivered", "delivered", "of offered"),
        _extreme(settled, "Least control overhead", "control_air_bytes", measures["control_air_bytes"].unit),
    ]


def _extreme(rows: list[Row], title: str, name: str, unit: str, is_exact: bool = True) -> Headline:
    measured = [row for row in rows if row[name] is not None]
    if not measured:
        return Headline(title, "n/a", note="No settled, stable setting measured it")
    row = min(measured, key=lambda row: row[name])
    note = row["label"]
    if name == "cost" and row["min_cost"] is not None:
        at_least, at_most = ("", "") if is_exact else ("at least ", "at most ")
        note += f"; the bound is {at_least}{amount(row['min_cost'])}"
        note += (
            "" if row["gap"] is None else f", and the gap {at_most}{estimate_text(row, 'gap', signed=True)}%"
        )
    if name in ("cost", "delay_mean") and (dropped := losses_text(losses_of(row))):
        note += f"; but {dropped}"
    return Headline(title, f"{row[name]:.1%}" if name == "delivered" else amount(row[name]), unit, note)


def _pictures(study: Sweep) -> list[dict[str, str]]:
    """The stored figures, which mark the published values."""
    return [
        {"name": path.stem, "png": base64.b64encode(path.read_bytes()).decode()}
        for path in sorted(study.path.glob("*.png"))
        if path.stem in study.summary["figures"]
    ]
