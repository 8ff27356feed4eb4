"""What a study takes from each run, and the means of that over seeds, with their 95% intervals."""

import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.results.batches import margin
from dwcnc.results.phrases import REASONS, loss_shares
from dwcnc.scenario.display import PLAIN

Summary = dict[str, Any]
Row = dict[str, Any]
"""Of one of a study's tables."""

SUFFIXES = ("", "_low", "_high")
"""Of the columns for a measure's mean and for the ends of its interval."""

FLAGS = ("unstable", "unsettled", "failed", "missing")
"""What can be wrong with a run. A row over several runs has the first of these that any of them has."""
OK = "ok"


class Measure(NamedTuple):
    title: str
    unit: str
    read: Callable[[Summary], float | None]
    kind: str = ""
    """Its field of a `Display`. A share has none."""

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})"

    @property
    def scale(self) -> int:
        """Tables store a share as a fraction, and people see a percentage."""
        return 100 if self.unit.startswith("%") else 1


def _amount(title: str, kind: str, read: Callable[[Summary], float | None]) -> Measure:
    return Measure(title, getattr(PLAIN, kind).plain, read, kind)


def _delivered(summary: Summary) -> float | None:
    return summary["throughput"] / summary["offered"] if summary["offered"] else None


def _loss(reason: str) -> Measure:
    title = "Refused" if reason == "refused" else f"Lost: {reason}"
    return Measure(title, "% of offered", lambda summary: loss_shares(summary)[reason])


LOSSES = {f"{reason}_share": reason for reason in REASONS}
"""The measure of each reason for which data is dropped."""
OPTIONAL_MEASURES = (*LOSSES, "lifetime")
"""A study stores these only if a run has limits, or dropped data."""
WITH_DEADLINES = ("min_cost_on_time", "max_on_time")
"""And these only if a run has deadlines."""
WITH_UNITS = ("control_airtime",)
"""And this only if a run has it."""

MEASURES = {
    "cost": _amount("Cost", "cost", lambda summary: summary["cost"]),
    "min_cost": _amount("Least cost", "cost", lambda summary: summary["bound"]["min_cost"]),
    "min_cost_on_time": _amount(
        "Least cost on time", "cost", lambda summary: summary["bound"].get("min_cost_on_time")
    ),
    "gap": Measure("Cost above the least", "%", lambda summary: summary["bound"]["gap"]),
    "occupancy": _amount("Occupancy", "data", lambda summary: summary["occupancy"]),
    "throughput": _amount("Throughput", "source_rate", lambda summary: summary["throughput"]),
    "delivered": Measure("Delivered", "% of offered", _delivered),
    "delay_mean": _amount("Mean delay", "time", lambda summary: summary["delay"]["mean"]),
    "delay_p95": _amount("95th percentile of delay", "time", lambda summary: summary["delay"]["p95"]),
    "on_time": Measure("On time", "% of offered", lambda summary: summary["on_time"]),
    "max_on_time": Measure(
        "Most on time", "% of offered", lambda summary: summary["bound"].get("max_on_time")
    ),
    "control_air_bytes": _amount(
        "Control on the air",
        "control",
        lambda summary: summary["control"]["air_bytes"] / summary["slots"],
    ),
    "control_airtime": Measure("Control airtime", "%", lambda summary: summary["control"].get("airtime")),
    "control_unicast_bytes": _amount(
        "Control as unicast",
        "control",
        lambda summary: summary["control"]["unicast_bytes"] / summary["slots"],
    ),
    "lost": _amount("Lost", "source_data", lambda summary: summary["ledger"]["lost"]),
    **{name: _loss(reason) for name, reason in LOSSES.items()},
    "lifetime": _amount("Lifetime", "time", lambda summary: summary.get("lifetime")),
}

MAIN_MEASURES = ("throughput", "delay_mean", "cost", "occupancy", "control_air_bytes")
"""Those that a study follows over time."""
AIR_BYTES = "_air_bytes"
PHASES = ("before", "during", "after", "effect")
"""Of a fault. The last is `during`, less the same slots of the runs without faults."""


def drawn_of(columns: Iterable[str]) -> list[str]:
    """The main measures, and the bytes of each type of control among these columns of a series."""
    return list(dict.fromkeys([*MAIN_MEASURES, *(name for name in columns if name.endswith(AIR_BYTES))]))


def estimate(samples: Sequence[float | None]) -> tuple[float | None, float | None, float | None]:
    """The mean and the ends of Student's interval, which one sample lacks.

    If any sample is missing there is no mean: leaving out runs that delivered nothing, say, would flatter.
    """
    values = [each for each in samples if each is not None]
    if not values or len(values) < len(samples):
        return None, None, None
    mean = float(statistics.mean(values))
    if len(values) == 1:
        return mean, None, None
    half = margin(np.array(values, float))
    return mean, mean - half, mean + half


def band(samples: Array) -> tuple[Array, Array, Array]:
    """`estimate` for each column, with a row for each seed. NaN stands for None."""
    mean = samples.mean(axis=0)
    half = margin(samples) if len(samples) > 1 else np.nan
    return mean, mean - half, mean + half


def band_columns(starts: Sequence[int], slots: Sequence[int], samples: Mapping[str, Array]) -> Row:
    """The columns of the table over time. Each measure's `samples` have a row for each seed."""
    columns: Row = {"slot": list(starts), "slots": list(slots)}
    for name, each in samples.items():
        for end, values in zip(SUFFIXES, band(each), strict=True):
            columns[name + end] = values.tolist()
    return columns


def ratio_samples(parts: Array, wholes: Array) -> Array:
    """A sample for each seed, whose mean and spread are those of the ratio of the sums over all seeds.

    This is the delta method. It gives a mean delay even where some seeds delivered nothing.
    """
    whole = wholes.mean(axis=0)
    whole = np.where(whole > 0, whole, np.nan)
    ratio = parts.mean(axis=0) / whole
    samples: Array = ratio + (parts - ratio * wholes) / whole
    return samples


def losses_of(row: Row) -> dict[str, float]:
    """The share of the offered data that was dropped, by reason."""
    return {reason: row.get(name) or 0.0 for name, reason in LOSSES.items()}


def least_cost(row: Row) -> float | None:
    """The bound that its gap is to."""
    least: float | None = row["min_cost" if row.get("max_on_time") is None else "min_cost_on_time"]
    return least


def value(row: Row, name: str) -> float:
    """As people see it: a share is a percentage."""
    return float(row[name] * (MEASURES[name].scale if name in MEASURES else 1))


def values(rows: Sequence[Row], name: str) -> list[float]:
    return [value(row, name) for row in rows if row[name] is not None]


def half_width(row: Row, name: str) -> float | None:
    """Half the width of the interval, if there is one."""
    if name not in MEASURES or row[f"{name}_high"] is None:
        return None
    return float((row[f"{name}_high"] - row[name]) * MEASURES[name].scale)


def is_within_noise(difference: Row, name: str) -> bool:
    """Whether the interval of a paired difference holds zero."""
    half = half_width(difference, name)
    return bool(half and abs(value(difference, name)) <= half)
