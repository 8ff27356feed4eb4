"""A study's summary as people see it: in which units, which of its measures, and under what names.

Each measure has one unit, in all tables and charts.
"""

from collections.abc import Sequence

from dwcnc.scenario.display import PLAIN, Conversion, Display, Scale, Unit
from dwcnc.studies.grid import label
from dwcnc.studies.measures import (
    LOSSES,
    MEASURES,
    SUFFIXES,
    Measure,
    Row,
    Summary,
    estimate,
    half_width,
    value,
)
from dwcnc.text import amount, counted, listed, printable

LONGEST_LABEL = 60

_ALWAYS = ("occupancy", "delay_mean", "delivered", "throughput", "control_air_bytes")

_SAME_UNIT_AS = {"min_cost": "cost", "min_cost_on_time": "cost", "control_unicast_bytes": "control_air_bytes"}
_NOT_COMPARABLE = (
    "The settings differ in what a slot or a unit stands for, and are shown in their own slots and units. "
    "Study them one at a time to see real units."
)


def displays_of(summary: Summary) -> list[Display]:
    """For each row of the means. Costs are in watts only if those of every setting are."""
    if "units" not in summary:
        return [PLAIN] * len(summary["means"])
    energy = all(each["costs_are_energy"] for each in summary["units"])
    conversions = [
        Conversion(each["slot_seconds"], each["bits_per_unit"], energy) for each in summary["units"]
    ]
    if summary["kind"] == "impact" and len(set(conversions)) > 1:  # its differences are not kept by seed
        return [PLAIN] * len(summary["means"])
    return [each.display() for each in conversions]


def common_unit(scales: Sequence[Scale], amounts: Sequence[float | None]) -> tuple[str, list[float]]:
    """The unit that fits `amounts`, which each have a scale of their own, and the factor for each."""
    sizes = [
        abs(stored or 0) * (scale.units[0].factor if scale.units else 1)
        for scale, stored in zip(scales, amounts, strict=True)
    ]
    largest = sizes.index(max(sizes))
    name = scales[largest].fit(amounts[largest]).name
    return name, [dict(scale.units).get(name, 1) for scale in scales]


def as_shown(summary: Summary) -> Summary:
    """A copy with its means and differences converted. `measures_of` and `factors_of` say to what."""
    if "units" not in summary or "measures" in summary or not summary["means"]:
        return summary
    means, displays = summary["means"], displays_of(summary)
    if displays[0] is PLAIN:
        return summary | {"measures": MEASURES, "warnings": [*summary["warnings"], _NOT_COMPARABLE]}
    measures, factors = dict(MEASURES), {}
    for name, measure in MEASURES.items():
        if measure.kind and name in means[0]:
            scales = [getattr(display, measure.kind) for display in displays]
            unit, factors[name] = common_unit(scales, [row[_SAME_UNIT_AS.get(name, name)] for row in means])
            measures[name] = measure._replace(unit=unit)
    by_row = [dict(zip(factors, each, strict=True)) for each in zip(*factors.values(), strict=True)]
    return summary | {
        "measures": measures,
        "means": [_converted(row, own) | {"factors": own} for row, own in zip(means, by_row, strict=True)],
        "differences": _differences(summary, by_row),
    }


def measures_of(summary: Summary) -> dict[str, Measure]:
    measures: dict[str, Measure] = summary.get("measures", MEASURES)
    return measures


def factors_of(mean: Row) -> dict[str, float]:
    """What a row's stored measures were multiplied by. One that is missing was left as it is."""
    factors: dict[str, float] = mean.get("factors", {})
    return factors


def _converted(row: Row, factors: dict[str, float]) -> Row:
    return row | {
        name + end: row[name + end] * factor
        for name, factor in factors.items()
        for end in SUFFIXES
        if row[name + end] is not None
    }


def _differences(summary: Summary, factors: Sequence[dict[str, float]]) -> list[Row]:
    """Where two cases differ in units, each seed must be converted before one is taken from the other."""
    differences, seeds = summary.get("differences", ()), len(summary["seeds"])
    places, rows = len(factors) - len(differences), []
    for index, stored in enumerate(differences):
        ours, theirs = places + index, index % places
        row = _converted(stored, factors[ours])
        runs = (summary["runs"][each * seeds : (each + 1) * seeds] for each in (ours, theirs))
        pairs = [(one, other) for one, other in zip(*runs, strict=True) if one["digest"] and other["digest"]]
        for name, factor in factors[ours].items():
            if factor != (reference := factors[theirs][name]):
                gaps = [
                    None if None in (one[name], other[name]) else one[name] * factor - other[name] * reference
                    for one, other in pairs
                ]
                row |= dict(zip((name + end for end in SUFFIXES), estimate(gaps), strict=True))
        rows.append(row)
    return rows


def measures_to_show(summary: Summary) -> list[str]:
    """Cost stands beside what was dropped, and delay beside the share delivered. Nothing empty is shown."""

    def occurs(name: str) -> bool:
        nothing = (None,) if name in ("on_time", "lifetime") else (None, 0)
        return any(row.get(name) not in nothing for row in summary["means"])

    return [
        "cost",
        *filter(occurs, LOSSES),
        *_ALWAYS,
        *filter(occurs, ("control_airtime", "on_time", "lost", "lifetime")),
    ]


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
    return "n/a" if row[name] is None else _with_margin(value(row, name), half_width(row, name), signed)


def interval_text(numbers: Row | None, signed: bool, unit: Unit) -> str:
    """The same for a fault's `mean`, `low` and `high`."""
    if numbers is None:
        return "n/a"
    half = None if numbers["high"] is None else (numbers["high"] - numbers["mean"]) * unit.factor
    return _with_margin(numbers["mean"] * unit.factor, half, signed)


def _with_margin(number: float, half: float | None, signed: bool) -> str:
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
