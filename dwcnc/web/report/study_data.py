"""A sweep, a comparison or the paper's experiments as the plain JSON data that static/study.js draws."""

import base64
from typing import Any

from dwcnc.studies.measures import MEASURES
from dwcnc.studies.rows import Row
from dwcnc.studies.stored import Sweep
from dwcnc.studies.view import extent, is_unmatched, measures_to_show, row_label
from dwcnc.text import amount, counted
from dwcnc.web.report.headlines import ASSUMPTIONS, Headline, Summary

_TITLES = {"sweep": "sweep", "compare": "comparison", "reproduce": "the published experiments"}


def study_data(study: Sweep) -> dict[str, Any]:
    summary = study.summary
    means = [_setting(summary, row) for row in summary["means"]]
    parts = [counted(len(means), "setting"), f"{extent(summary)} each", f"{summary['engine']} engine"]
    measures = {name: MEASURES[name] for name in measures_to_show(summary)}
    return {
        "kind": "study",
        "name": f"{summary['scenario']}: {_TITLES[summary['kind']]}",
        "description": " · ".join([*parts, summary["state"]]),
        "headlines": [each._asdict() for each in _headlines(means)],
        "warnings": summary["warnings"],
        "assumptions": ASSUMPTIONS,
        # At equal cost V is a finding, and no axis.
        "keys": [key for key in summary["keys"] if not (summary["matches"] and key == "policy.v")],
        "measures": [
            {"name": name, "title": each.title, "heading": each.heading, "scale": each.scale}
            for name, each in measures.items()
        ],
        "means": means,
        "differences": [_setting(summary, row) for row in summary["differences"]],
        "claims": summary["claims"],
        "pictures": _pictures(study) if summary["kind"] == "reproduce" else [],
    }


def _setting(summary: Summary, row: Row) -> Row:
    return row | {"label": row_label(summary, row), "unmatched": is_unmatched(summary, row)}


def _headlines(means: list[Row]) -> list[Headline]:
    """Only a setting without a flag can be the best: queues that still fill look cheap."""
    if not means:
        return [Headline("Settings", "None yet", note="Results appear when the study ends", tone="doubt")]
    sound = [row for row in means if row["flag"] == "ok"]
    flags = [row["flag"] for row in means if row["flag"] != "ok"]
    note = ", ".join(f"{flags.count(flag)} {flag}" for flag in sorted(set(flags))) or "None is flagged"
    tone = "good" if not flags else "doubt" if sound else "bad"
    return [
        Headline("Settled and stable", f"{len(sound)} of {len(means)}", "settings", note, tone),
        _extreme(sound, "Lowest cost", "cost", "per slot"),
        _extreme(sound, "Lowest mean delay", "delay_mean", "slots"),
        _extreme(sound, "Lowest share delivered", "delivered", "of offered"),
        _extreme(sound, "Least control overhead", "control_air_bytes", "bytes per slot"),
    ]


def _extreme(rows: list[Row], title: str, name: str, unit: str) -> Headline:
    measured = [row for row in rows if row[name] is not None]
    if not measured:
        return Headline(title, "n/a", note="No settled, stable setting measured it")
    row = min(measured, key=lambda row: row[name])
    note = row["label"]
    if name == "cost" and row["min_cost"] is not None:
        note += f"; the bound is {amount(row['min_cost'])}"
    return Headline(title, f"{row[name]:.1%}" if name == "delivered" else amount(row[name]), unit, note)


def _pictures(study: Sweep) -> list[dict[str, str]]:
    """The stored figures, which mark the published values."""
    return [
        {"name": path.stem, "png": base64.b64encode(path.read_bytes()).decode()}
        for path in sorted(study.path.glob("*.png"))
        if path.stem in study.summary["figures"]
    ]
