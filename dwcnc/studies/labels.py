"""Which parts of a study's summary its tables and charts show, and under what names."""

from dwcnc.studies.measures import LOSSES, Summary
from dwcnc.studies.plan import label
from dwcnc.studies.rows import Row, margin, value
from dwcnc.text import amount, counted, listed, printable

LONGEST_LABEL = 60

_ALWAYS = ("occupancy", "delay_mean", "delivered", "throughput", "control_air_bytes")
_IF_ANY = ("on_time", "lost", "lifetime", "throughput_dip", "recovery_slots")


def measures_to_show(summary: Summary) -> list[str]:
    """Cost stands beside what was dropped, and delay beside the share delivered. Nothing empty is shown."""
    shown = {name: any(row.get(name) is not None for row in summary["means"]) for name in _IF_ANY}
    shown["lost"] = any(row["lost"] for row in summary["means"])
    shown["recovery_slots"] = shown["throughput_dip"]
    losses = [name for name in LOSSES if any(row.get(name) for row in summary["means"])]
    return ["cost", *losses, *_ALWAYS, *(name for name in _IF_ANY if shown[name])]


def key_units(summary: Summary) -> dict[str, str]:
    """Of the keys of the grid whose values were written with one."""
    return dict(summary.get("key_units", {}))


def row_label(summary: Summary, row: Row) -> str:
    values = {key: row[key] for key in summary["keys"]}
    if summary["matches"]:
        v = values.pop("policy.v")
        return f"{label(row['case'], values, key_units(summary))}, V = {v:,.12g}"
    return label(row["case"], values, key_units(summary))


def is_unmatched(summary: Summary, row: Row) -> bool:
    """Whether a search for equal cost failed for this row."""
    place = ["case", *summary["keys"]]
    return any(
        not match["matched"] and all(match[key] == row[key] for key in place) for match in summary["matches"]
    )


def labelled(summary: Summary, rows: list[Row]) -> list[Row]:
    """The rows with a `label`, and with a `flag` that also says if they are not at equal cost."""
    flags = [row["flag"] + (", not at equal cost" if is_unmatched(summary, row) else "") for row in rows]
    return [
        row | {"label": row_label(summary, row), "flag": flag} for row, flag in zip(rows, flags, strict=True)
    ]


def estimate_text(row: Row, name: str, signed: bool = False) -> str:
    return "n/a" if row[name] is None else with_margin(value(row, name), margin(row, name), signed)


def with_margin(number: float, half: float | None, signed: bool) -> str:
    """A mean with half the width of its interval."""
    mean = ("+" if signed and number > 0 else "") + amount(number)
    return mean if not half else f"{mean} ± {half:,.0f}" if half >= 10 else f"{mean} ± {half:.2g}"


def fault_name(fault: Row) -> str:
    """Its kind and its targets, of which a link is a pair."""
    names = (each if isinstance(each, str) else " - ".join(each) for each in fault["targets"])
    return f"{fault['kind']} {listed(names, 3)}"


def one_line(words: str) -> str:
    """A user's words, short enough for a chart."""
    line, half = printable(words), LONGEST_LABEL // 2
    return line if len(line) <= LONGEST_LABEL else f"{line[:half]}…{line[-half:]}"


def extent(summary: Summary) -> str:
    """How much was run for each row."""
    return f"{counted(len(summary['seeds']), 'seed')} of {length_of_runs(summary)}"


def length_of_runs(summary: Summary) -> str:
    if not summary["slots"]:
        return "a length that is yet to be found"
    least, most = summary["slots"][0], summary["slots"][-1]
    return counted(most, "slot") if least == most else f"{least:,} to {most:,} slots"
