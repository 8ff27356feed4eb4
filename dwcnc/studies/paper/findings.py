"""What the experiments of one coding found, in the terms of the paper's claims."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from dwcnc.studies.rows import OK, Row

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
class Findings:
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
