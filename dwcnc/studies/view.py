"""Which parts of a study's summary its tables and plots show, and under what names."""

from typing import Any

from dwcnc.studies.plan import label
from dwcnc.studies.rows import Row
from dwcnc.text import counted

_ALWAYS = ("cost", "occupancy", "delay_mean", "delivered", "throughput", "control_air_bytes")
_IF_ANY = ("on_time", "lost", "throughput_dip", "recovery_slots")


def measures_to_show(summary: dict[str, Any]) -> list[str]:
    """Delay stands beside the share delivered. Deadlines and faults show only where there are some."""

    def measured(name: str) -> bool:
        return any(row[name] is not None for row in summary["means"])

    shown = {name: measured(name) for name in _IF_ANY}
    shown["lost"] = any(row["lost"] for row in summary["means"])
    shown["recovery_slots"] = shown["throughput_dip"]
    return [*_ALWAYS, *(name for name in _IF_ANY if shown[name])]


def row_label(summary: dict[str, Any], row: Row) -> str:
    values = {key: row[key] for key in summary["keys"]}
    if summary["matches"]:
        v = values.pop("policy.v")
        return f"{label(row['case'], values)}, V = {v:,.12g}"
    return label(row["case"], values)


def is_unmatched(summary: dict[str, Any], row: Row) -> bool:
    """Whether a search for equal cost failed for this row."""
    place = ["case", *summary["keys"]]
    return any(
        not match["matched"] and all(match[key] == row[key] for key in place) for match in summary["matches"]
    )


def extent(summary: dict[str, Any]) -> str:
    """How much was run for each row."""
    return f"{counted(len(summary['seeds']), 'seed')} of {length_of_runs(summary)}"


def length_of_runs(summary: dict[str, Any]) -> str:
    least, most = summary["slots"][0], summary["slots"][-1]
    return counted(most, "slot") if least == most else f"{least:,} to {most:,} slots"
