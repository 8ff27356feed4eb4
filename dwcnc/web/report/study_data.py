"""A study as the plain JSON data that static/study.js draws."""

import base64
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dwcnc.results.phrases import losses_text
from dwcnc.studies.measures import OK, Row, Summary, least_cost, losses_of
from dwcnc.studies.showing.charts import Chart, curve_keys, measure_charts, missing_marks, tradeoff_charts
from dwcnc.studies.showing.over_time import time_charts
from dwcnc.studies.showing.shown import as_shown, estimate_text, extent, measures_of, row_label
from dwcnc.studies.showing.tables import KINDS, setting_sections
from dwcnc.studies.stored import Sweep
from dwcnc.text import amount, counted
from dwcnc.web.report.headlines import Headline, study_assumptions

_PAGE_WIDTH = 180
"""In letters."""


def study_data(study: Sweep) -> dict[str, Any]:
    """Each of its `sections` has `tables`, `pictures`, or `views`: sets of charts to choose from."""
    summary = as_shown(study.summary)
    kind, means = KINDS[summary["kind"]], summary["means"]
    parts = [counted(len(means), "setting"), f"{extent(summary)} each", f"{summary['engine']} engine"]
    names = {str(row[key]) for row in means for key in ("case", *summary["keys"])}
    names |= {
        each for fault in summary.get("faults", ()) for each in fault["targets"] if isinstance(each, str)
    }
    sections = [] if kind.is_of_settings else [*map(asdict, kind.answer(summary, _PAGE_WIDTH))]
    if summary["kind"] == "impact":  # its means are of the runs without faults, and answer nothing
        headlines = [] if sections else _headlines(summary | {"means": []})
        sections += _over_time(
            summary, study.path, "Faults are shaded, and the runs without them are dashed."
        )
    elif summary["kind"] == "plan":
        headlines = [] if sections else _headlines(summary | {"means": []})
        sections += [*_pictures(study), *map(asdict, setting_sections(summary))]
    else:
        headlines = _headlines(summary)
        sections += _pictures(study) or _measures(summary)
        sections += _over_time(summary, study.path, "Warm-up is included.")
        sections += map(asdict, setting_sections(summary))
    return {
        "kind": "study",
        "name": f"{summary['scenario']}: {kind.title}",
        "description": " · ".join([*parts, summary["state"]]),
        "headlines": [each._asdict() for each in headlines],
        "warnings": summary["warnings"],
        "names": sorted(names),
        "sections": sections,
        "assumptions": study_assumptions(summary),
    }


def _measures(summary: Summary) -> list[Row]:
    if not summary["means"]:
        return []
    keys: list[Any] = curve_keys(summary) or [None]
    views = {key: measure_charts(summary, key) for key in keys}
    if not views[keys[0]]:
        return [{"title": "Measures", "note": "There are too many settings to draw. The table has them."}]
    note = f"Means over seeds, with 95% intervals. A flagged setting is {'hollow' if keys[0] else 'hatched'}."
    note, tradeoff = f"{note} {missing_marks(summary)}", tradeoff_charts(summary)
    return [_charts("Measures", note, {key: charts + tradeoff for key, charts in views.items()})]


def _over_time(summary: Summary, folder: Path, key: str) -> list[Row]:
    charts, left_out = time_charts(summary, folder)
    note = f"Means over seeds, with 95% bands. {key} {left_out}"
    return [_charts("Over time", note, {"time": charts})] if charts else []


def _charts(title: str, note: str, views: dict[str, list[Chart]]) -> Row:
    drawn = [{"along": key, "charts": [*map(asdict, charts)]} for key, charts in views.items()]
    return {"title": title, "note": note, "views": drawn}


def _pictures(study: Sweep) -> list[Row]:
    """Those figures, as they are stored, that are no charts of the means."""
    pictures = [
        {"name": path.stem, "png": base64.b64encode(path.read_bytes()).decode()}
        for path in sorted(study.path.glob("*.png"))
        if study.summary["kind"] in ("reproduce", "plan") and path.stem in study.summary["figures"]
    ]
    return [{"title": "Figures", "pictures": pictures}] if pictures else []


def _headlines(summary: Summary) -> list[Headline]:
    """Only a setting without a flag can be the best: queues that still fill look cheap."""
    if not (means := summary["means"]):
        return [Headline("Settings", "None yet", note="Results appear when the study ends", tone="doubt")]
    measures, is_exact = measures_of(summary), "bound_ignores" not in summary
    settled = [row | {"label": row_label(summary, row)} for row in means if row["flag"] == OK]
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
    if name == "cost" and (least := least_cost(row)) is not None:
        at_least, at_most = ("", "") if is_exact else ("at least ", "at most ")
        note += f"; the bound is {at_least}{amount(least)}"
        note += (
            "" if row["gap"] is None else f", and the gap {at_most}{estimate_text(row, 'gap', signed=True)}%"
        )
    if name in ("cost", "delay_mean") and (dropped := losses_text(losses_of(row))):
        note += f"; but {dropped}"
    return Headline(title, f"{row[name]:.1%}" if name == "delivered" else amount(row[name]), unit, note)
