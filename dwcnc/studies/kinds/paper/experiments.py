"""The runs behind the paper's figures, and what they found. They change `paper` only as the paper says."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from dwcnc.optimum.bound import find_bound
from dwcnc.scenario.loading import load
from dwcnc.scenario.reading.validation import plain
from dwcnc.studies.design import Design, Setting
from dwcnc.studies.measures import OK, Row

CODINGS = ("broadcast", "outage")
RATE = 0.7
"""Of each client and service, at load 1."""
CAPACITY_V = 500
PLACEMENT_V = 10_000
SHARES_OF_CAPACITY = (0.15, 0.35, 0.6, 0.75, 0.9, 0.95, 0.98, 1.02, 1.05, 1.1)
VS = (0, 100, 250, CAPACITY_V, 1000, 1500, 2000, 3000, 5000, 7500, PLACEMENT_V)
"""With both codings and placement that is 44 runs."""

READING = "broadcast, top rates reread"
"""A sensitivity case, fitted to the published broadcast figures. It takes what the third layer adds to the
paper's rate tables for their top rate."""
READING_VS = (CAPACITY_V, 1000, 1500, 3000, 5000)
"""With its placement, enough to bracket the published points."""

FULL_SLOTS = 1_000_000
QUICK_SLOTS = 30_000
QUICK_SLOTS_PER_V = 25
"""Queues take a time in proportion to V to fill."""

ACCESS_POINTS = ("1", "6", "7")
SERVICES = ("expand", "compress")
FUNCTIONS = {
    "(1,1)": "keeps the size",
    "(1,2)": "expands 4 times",
    "(2,1)": "compresses 4 times",
    "(2,2)": "keeps the size",
}
"""The paper's (service, function), with what each does."""


@dataclass(frozen=True)
class Experiments:
    """Those of one coding, or of the reading."""

    max_rate: float
    min_cost: float
    capacity: list[Setting]
    tradeoff: list[Setting]
    placement: Setting


def design_experiments(quick: bool) -> tuple[Design, dict[str, Experiments]]:
    experiments = {coding: _experiments(coding, {"coding": coding}, VS, quick) for coding in CODINGS}
    settings = {
        setting.label: setting
        for each in experiments.values()
        for setting in (*each.capacity, *each.tradeoff)
    }
    scenario = load("paper")
    return Design(scenario, list(settings.values()), [scenario.seed], "fast"), experiments


def design_reading(quick: bool) -> Experiments:
    """Its largest rate is the bound's, so it needs no runs for capacity."""
    reread = {}
    for name, profile in plain(load("paper"))["radio"]["profiles"].items():
        first, second, third = profile["rates"]
        reread[f"radio.profiles.{name}.rates"] = [first, second, round(third - second, 1)]
    return replace(_experiments(READING, reread, READING_VS, quick), capacity=[])


def by_destination(scenario: dict[str, Any]) -> dict[str, Any]:
    """The same network, in which each destination has a copy of each service, named SERVICE/DESTINATION.

    A commodity belongs to one destination anyway, so nothing changes but that the `functions` table tells
    destinations apart, as the paper's figures do.
    """
    services, demands = {}, []
    for demand in scenario["demands"]:
        for destination in demand["to"]:
            name = f"{demand['service']}/{destination}"
            sources = [source for source in demand["from"] if source != destination]
            services[name] = scenario["services"][demand["service"]]
            demands.append(demand | {"from": sources, "to": destination, "service": name})
    return scenario | {"services": services, "demands": demands}


def _experiments(case: str, changes: dict[str, Any], vs: tuple[int, ...], quick: bool) -> Experiments:
    def setting(rate: float, v: int) -> Setting:
        slots = max(QUICK_SLOTS, QUICK_SLOTS_PER_V * v) if quick else FULL_SLOTS
        scenario = load("paper", changes | {"load": rate / RATE, "policy.v": v, "slots": slots})
        return Setting(case, {"rate": rate, "policy.v": v}, plain(scenario))

    bound = find_bound(load("paper", changes), (), long_run_only=True).summary
    max_rate, placed = bound["max_load"] * RATE, setting(RATE, PLACEMENT_V)
    rates = sorted({RATE, *(round(share * max_rate, 3) for share in SHARES_OF_CAPACITY)})
    return Experiments(
        max_rate,
        bound["min_cost"],
        capacity=[setting(rate, CAPACITY_V) for rate in rates],
        tradeoff=[setting(RATE, v) for v in vs],
        placement=Setting(f"{case} by destination", placed.values, by_destination(placed.scenario)),
    )


@dataclass(frozen=True)
class Findings:
    """What the experiments of one coding found, in the terms of the paper's claims."""

    max_rate: float
    min_cost: float
    capacity: list[Row]
    """Means, by rising rate."""
    tradeoff: list[Row]
    """Means, by rising V."""
    placement: list[Row]
    """What each node processed of each function for each destination. Empty unless that run settled."""

    def settled_tradeoff(self) -> list[Row]:
        return [row for row in self.tradeoff if row["flag"] == OK]

    def cost_at(self, occupancy: float) -> float | None:
        """Between the two settled runs around it, on a straight line over the logarithm of occupancy."""
        points = [(math.log(row["occupancy"]), row["cost"]) for row in self.settled_tradeoff()]
        return _between(points, math.log(occupancy))

    def occupancy_at(self, cost: float) -> float | None:
        found = _between([(row["cost"], math.log(row["occupancy"])) for row in self.settled_tradeoff()], cost)
        return None if found is None else math.exp(found)

    def share_at(self, function: str, nodes: tuple[str, ...]) -> float:
        return sum(
            row["share"] for row in self.placement if row["function"] == function and row["node"] in nodes
        )

    def share_at_destination(self, function: str) -> float:
        rows = (row for row in self.placement if row["function"] == function)
        return sum(row["share"] for row in rows if row["node"] == row["destination"])

    def nodes(self) -> list[str]:
        return sorted({row["node"] for row in self.placement}, key=int)


ByCoding = Mapping[str, Findings]


def placement_rows(coding: str, functions: list[Row]) -> list[Row]:
    """From the `functions` table of a run of `by_destination`. `share` is of the function's whole work."""
    rows = []
    for row in functions:
        service, destination = row["service"].split("/")
        function = f"({SERVICES.index(service) + 1},{row['stage'] + 1})"
        place = {"case": coding, "function": function, "destination": destination, "node": row["node"]}
        rows.append(place | {"processed": row["processed"]})
    totals = {name: sum(row["processed"] for row in rows if row["function"] == name) for name in FUNCTIONS}
    rows.sort(key=lambda row: (row["function"], int(row["destination"]), int(row["node"])))
    return [row | {"share": row["processed"] / (totals[row["function"]] or 1)} for row in rows]


def _between(points: list[tuple[float, float]], x: float) -> float | None:
    """Never beyond the points."""
    for (x0, y0), (x1, y1) in pairwise(points):
        if min(x0, x1) <= x <= max(x0, x1) and x0 != x1:
            return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    return None
