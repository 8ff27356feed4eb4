"""What a study takes from the summary of each run."""

from collections.abc import Callable
from typing import Any, NamedTuple

Summary = dict[str, Any]


class Measure(NamedTuple):
    title: str
    unit: str
    read: Callable[[Summary], float | None]

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})"

    @property
    def scale(self) -> int:
        """Tables store a share as a fraction, and people see a percentage."""
        return 100 if self.unit.startswith("%") else 1


def _delivered(summary: Summary) -> float | None:
    return summary["throughput"] / summary["offered"] if summary["offered"] else None


MEASURES = {
    "cost": Measure("Cost", "per slot", lambda summary: summary["cost"]),
    "min_cost": Measure("Least cost", "per slot", lambda summary: summary["bound"]["min_cost"]),
    "gap": Measure("Cost above the least", "%", lambda summary: summary["bound"]["gap"]),
    "occupancy": Measure("Occupancy", "units", lambda summary: summary["occupancy"]),
    "throughput": Measure("Throughput", "source units per slot", lambda summary: summary["throughput"]),
    "delivered": Measure("Delivered", "% of offered", _delivered),
    "delay_mean": Measure("Mean delay", "slots", lambda summary: summary["delay"]["mean"]),
    "delay_p95": Measure("95th percentile of delay", "slots", lambda summary: summary["delay"]["p95"]),
    "on_time": Measure("On time", "% of offered", lambda summary: summary["on_time"]),
    "control_air_bytes": Measure(
        "Control on the air",
        "bytes per slot",
        lambda summary: summary["control"]["air_bytes"] / summary["slots"],
    ),
    "control_unicast_bytes": Measure(
        "Control as unicast",
        "bytes per slot",
        lambda summary: summary["control"]["unicast_bytes"] / summary["slots"],
    ),
    "lost": Measure("Lost", "source units", lambda summary: summary["ledger"]["lost"]),
    # A sweep cannot tell these two, which are for `dwcnc impact`. Older sweeps have them.
    "throughput_dip": Measure("Deepest dip after a fault", "% of throughput", lambda _: None),
    "recovery_slots": Measure("Longest recovery", "slots", lambda _: None),
}
