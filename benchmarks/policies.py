"""The tables on `adaptive` in README.md. They count data, so any machine gives the same.

PYTHONPATH=. python benchmarks/policies.py [TABLE...]
"""

import math
import statistics
import sys
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import networks
from overhead import row, summary

import dwcnc
from dwcnc.results.preparing import prepare
from tests.policies.systems import FAMILIES, has_room, judge, system

SEEDS = range(101, 111)
"""Of `networks`. `adaptive` was tuned on seeds below 10, and on drawn systems below 400."""
CASES = Path(__file__).parents[1] / "tests/policies/cases"


@cache
def _systems(kind: str) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Each with its bound. One whose deadlines the bound shows to be tight is left out."""
    terms = {name: name in kind for name in ("bursts", "deadlines", "frames", "graphs")}
    drawn = [system(family, seed, **terms) for family in FAMILIES for seed in range(401, 410)]
    found = [(each, dwcnc.bound(each).summary) for each in drawn]
    return [(each, bound) for each, bound in found if "deadlines" not in kind or has_room(bound)]


def systems() -> None:
    row("Systems", "Policy", "V", "Delivered", "Delay", "Cost above the bound", "On time", "Under 99%")
    cases = [("steady", "adaptive", times) for times in (1, 0, 10)]
    cases += [
        ("bursts", "adaptive", 1),
        ("deadlines", "adaptive", 1),
        ("frames", "adaptive", 1),
        ("frames with deadlines", "adaptive", 1),
        ("graphs", "adaptive", 1),
        ("graphs of frames", "adaptive", 1),
        ("graphs with deadlines", "adaptive", 1),
        ("steady", "dwcnc", 1),
        ("deadlines", "dwcnc", 1),
    ]
    for kind, name, times in cases:
        marks = []
        for scenario, bound in _systems(kind):
            v = times * prepare(dwcnc.load(scenario, {"policy.name": name})).v
            marks.append(judge(scenario, bound, {"name": name, "v": v}, 30_000 * max(times // 2, 1)))
        delivered, delay, above, on_time = zip(*marks, strict=True)
        timely = _spread(on_time, ".1%", min) if "deadlines" in kind else ""
        short = sum(each < 0.99 for each in (on_time if timely else delivered))
        figures = _spread(delivered, ".1%", min), _spread(delay, ",.0f"), _spread(above, "+.1%"), timely
        row(f"{len(marks)} {kind}", name, {0: "0", 1: "auto"}.get(times, f"{times} x auto"), *figures, short)


def deadlines() -> None:
    row("Network", "On time", "At most", "Cost above the bound")
    for scenario in *sorted(CASES.glob("*.yaml")), "drones":
        if (bound := dwcnc.bound(scenario).summary)["max_on_time"] is not None:
            found = dwcnc.simulate(scenario, slots=40_000).summary
            shares = (f"{each:.1%}" for each in (found["on_time"], bound["max_on_time"]))
            least = bound["min_cost_on_time"]
            above = f"{found['cost'] / least - 1:+.0%}" if least else ""
            row(found["scenario"], *shares, above)


def paper() -> None:
    row("Policy", "Load", "V", "Cost above the bound", "Occupancy", "Mean delay", "Delivered")
    cases = [
        *(("adaptive", load, "auto") for load in (1, 1.86)),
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
            v if v == "auto" else f"{v:,}",
            f"{found['cost'] / least_cost - 1:+.2%}",
            *amounts,
            f"{_delivered(found):.1%}",
        )


def _delivered(found: dict[str, Any]) -> float:
    return found["throughput"] / found["offered"]


def _spread(values: Sequence[float], form: str, worst: Callable[..., float] = max) -> str:
    values = [each for each in values if not math.isnan(each)]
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
        plain = [summary(each, 600_000, policy__name="dwcnc", policy__v=16_000) for each in scenarios]
        ours = [summary(each, 60_000, policy__name="adaptive") for each in scenarios]
        pairs = list(zip(ours, plain, strict=True))
        more = [a["cost"] / a["throughput"] / (b["cost"] / b["throughput"]) - 1 for a, b in pairs]
        shares = [a["occupancy"] / b["occupancy"] for a, b in pairs]
        row(kind.__name__, "adaptive", _spread(more, "+.1%"), _spread(shares, ".1%"))


def changes() -> None:
    """The delay is Little's, occupancy over throughput, since much of DWCNC's data has not yet arrived."""
    row("Networks", "Policy", "V", "Delivered", "Delay")
    for kind in (networks.movement, networks.churn):
        scenarios = [kind(seed) for seed in SEEDS[:5]]
        for name, v in (("adaptive", "auto"), ("dwcnc", 500)):
            runs = [summary(each, 20_000, policy__name=name, policy__v=v) for each in scenarios]
            delays = [
                each["occupancy"] / each["throughput"] if each["throughput"] else math.inf for each in runs
            ]
            row(
                kind.__name__, name, v, _spread([*map(_delivered, runs)], ".1%", min), _spread(delays, ",.0f")
            )


if __name__ == "__main__":
    tables = {table.__name__: table for table in (systems, deadlines, paper, costs, changes)}
    for name in sys.argv[1:] or tables:
        tables[name]()
        print()
