"""The tables of docs/adaptive.md. They count data, so any machine gives the same.

python benchmarks/policies.py [TABLE...]
"""

import math
import statistics
import sys
from collections.abc import Callable, Sequence
from typing import Any

import networks
from overhead import row, summary

import dwcnc

V = 16_000
SEEDS = range(101, 111)
"""`adaptive` was tuned on the seeds up to 6."""


def paper() -> None:
    row("Policy", "Load", "V", "Cost above the bound", "Occupancy", "Mean delay", "Delivered")
    cases = [
        *(("adaptive", load, V) for load in (1, 1.86)),
        ("dwcnc", 1, 8000),
        ("dwcnc", 1.86, 4000),
        *((name, 1, 2000) for name in ("hop-biased", "dcnc", "shortest-path", "randomized")),
    ]
    for name, load, v in cases:
        least_cost = dwcnc.bound("paper", overrides={"load": load}).summary["min_cost"]
        found = summary("paper", 200_000, policy__name=name, policy__v=v, load=load)
        amounts = (f"{each:,.0f}" for each in (found["occupancy"], found["delay"]["mean"]))
        row(
            name,
            load,
            f"{v:,}",
            f"{found['cost'] / least_cost - 1:+.2%}",
            *amounts,
            f"{_delivered(found):.1%}",
        )


def _delivered(found: dict[str, Any]) -> float:
    return found["throughput"] / found["offered"]


def _spread(values: Sequence[float], form: str, worst: Callable[..., float] = max) -> str:
    return f"{statistics.median(values):{form}} ({worst(values):{form}})"


def costs(kinds: Sequence[Any] = (networks.steady, networks.bursts, networks.markov)) -> None:
    """DWCNC takes long to fill its queues, and until it has, it delivers less and so seems to cost less."""
    row(
        "Networks",
        "Policy",
        "Cost for each unit delivered, above DWCNC's",
        "Occupancy, as a share of DWCNC's",
    )
    for kind in kinds:
        scenarios = [kind(seed) for seed in SEEDS]
        plain = [summary(each, 600_000, policy__v=V) for each in scenarios]
        ours = [summary(each, 60_000, policy__name="adaptive", policy__v=V) for each in scenarios]
        pairs = list(zip(ours, plain, strict=True))
        more = [a["cost"] / a["throughput"] / (b["cost"] / b["throughput"]) - 1 for a, b in pairs]
        shares = [a["occupancy"] / b["occupancy"] for a, b in pairs]
        row(kind.__name__, "adaptive", _spread(more, "+.1%"), _spread(shares, ".1%"))


def changes() -> None:
    """The delay is Little's, occupancy over throughput, since much of DWCNC's data has not yet arrived."""
    row("Networks", "Policy", "V", "Delivered", "Delay")
    for kind in (networks.movement, networks.churn):
        scenarios = [kind(seed) for seed in SEEDS[:5]]
        for name, v in (("adaptive", V), ("adaptive", "auto"), ("dwcnc", V), ("dwcnc", 500)):
            runs = [summary(each, 20_000, policy__name=name, policy__v=v) for each in scenarios]
            delays = [
                each["occupancy"] / each["throughput"] if each["throughput"] else math.inf for each in runs
            ]
            row(
                kind.__name__, name, v, _spread([*map(_delivered, runs)], ".1%", min), _spread(delays, ",.0f")
            )


if __name__ == "__main__":
    tables = {table.__name__: table for table in (paper, costs, changes)}
    for name in sys.argv[1:] or tables:
        tables[name]()
        print()
