"""What a study takes from the summary of each run."""

from collections.abc import Callable
from typing import Any, NamedTuple

from dwcnc.results.display import PLAIN, REASONS, loss_shares

Summary = dict[str, Any]
SUFFIXES = ("", "_low", "_high")
"""Of the columns for a measure's mean and for the ends of its interval."""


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

MEASURES = {
    "cost": _amount("Cost", "cost", lambda summary: summary["cost"]),
    "min_cost": _amount("Least cost", "cost", lambda summary: summary["bound"]["min_cost"]),
    "gap": Measure("Cost above the least", "%", lambda summary: summary["bound"]["gap"]),
    "occupancy": _amount("Occupancy", "data", lambda summary: summary["occupancy"]),
    "throughput": _amount("Throughput", "source_rate", lambda summary: summary["throughput"]),
    "delivered": Measure("Delivered", "% of offered", _delivered),
    "delay_mean": _amount("Mean delay", "time", lambda summary: summary["delay"]["mean"]),
    "delay_p95": _amount("95th percentile of delay", "time", lambda summary: summary["delay"]["p95"]),
    "on_time": Measure("On time", "% of offered", lambda summary: summary["on_time"]),
    "control_air_bytes": _amount(
        "Control on the air",
        "control",
        lambda summary: summary["control"]["air_bytes"] / summary["slots"],
    ),
    "control_unicast_bytes": _amount(
        "Control as unicast",
        "control",
        lambda summary: summary["control"]["unicast_bytes"] / summary["slots"],
    ),
    "lost": _amount("Lost", "source_data", lambda summary: summary["ledger"]["lost"]),
    # A sweep cannot tell these two, which are for `dwcnc impact`. Older sweeps have them.
    "throughput_dip": Measure("Deepest dip after a fault", "% of throughput", lambda _: None),
    "recovery_slots": _amount("Longest recovery", "time", lambda _: None),
    **{name: _loss(reason) for name, reason in LOSSES.items()},
    "lifetime": _amount("Lifetime", "time", lambda summary: summary.get("lifetime")),
}
