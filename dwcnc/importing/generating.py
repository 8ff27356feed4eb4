"""Lays out a line, a grid or a random geometric network."""

import math
import random

import numpy as np

from dwcnc.importing import radio
from dwcnc.importing.source_graph import Position, SourceGraph

SPACING_METRES = 100
USUAL_DEGREE = 8
LEAST_DEGREE, MOST_DEGREE = 5, 40
"""Below 5 neighbours, randomly placed nodes fall into many small parts."""


def line(count: int) -> SourceGraph:
    return _network("line", [(SPACING_METRES * n, 0) for n in range(count)], SPACING_METRES)


def grid(count: int) -> SourceGraph:
    """As square as it can be. The last row may be short."""
    columns = math.ceil(math.sqrt(count))
    points: list[Position] = [
        (SPACING_METRES * (n % columns), SPACING_METRES * (n // columns)) for n in range(count)
    ]
    return _network("grid", points, SPACING_METRES)


def scattered(count: int, degree: int, seed: int) -> SourceGraph:
    """Uniform in a square, at one density for any count. Nodes outside the largest part are placed again."""
    draw = random.Random(f"positions {seed}").random
    side = SPACING_METRES * math.sqrt(count)
    taken: set[Position] = set()

    def place() -> Position:
        while (point := (round(side * draw(), 1), round(side * draw(), 1))) in taken:
            pass
        taken.add(point)
        return point

    points = [place() for _ in range(count)]
    reach = radio.reach_for_degree(points, degree)
    while True:
        part = radio.parts(count, radio.pairs_within(points, reach))
        strays = np.flatnonzero(part != np.bincount(part).argmax())
        if not strays.size:
            return _network("random", points, reach)
        for stray in strays:
            points[stray] = place()


def _network(kind: str, points: list[Position], reach: float) -> SourceGraph:
    nodes: dict[str, Position | None] = {str(n): point for n, point in enumerate(points, 1)}
    return SourceGraph(f"the {kind} network", kind, nodes, None, reach)
