"""The radio of a new scenario, and its scale: the distance up to which nodes are linked."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csgraph
from scipy.spatial import KDTree

from dwcnc.importing.source_graph import Position

PATH_LOSS_EXPONENT = 3
MEASURED_RATE = 20
"""Units per slot on a link with a delivery probability, which has one layer."""
LAYER_RATES = (10, 20, 30)
LAYER_MARGINS_DB = (-5, 0, 5)
"""Each layer's threshold, against the mean gain at the radio's reach."""
ASSUMED_PROBABILITY = 0.9

USUAL_DEGREE = 6
HIGHEST_DEGREE = 32

_SLACK = 1 + 1e-11
"""Less than a scenario allows, so that it links every pair that is linked here."""


def gain_db(reach: float) -> float:
    """The mean gain at this distance, rounded down to what a scenario file shows."""
    return math.floor(round(-1000 * PATH_LOSS_EXPONENT * math.log10(reach), 9)) / 100


def fading_rate(distance: float, reach: float) -> float:
    """The mean units per slot that one receiver decodes under Rayleigh fading."""
    loss = (distance / reach) ** PATH_LOSS_EXPONENT
    steps = zip(LAYER_RATES, (0, *LAYER_RATES), LAYER_MARGINS_DB, strict=False)
    return sum((rate - below) * math.exp(-loss * 10 ** (margin / 10)) for rate, below, margin in steps)


def pairs_within(points: Sequence[Position], reach: float) -> NDArray[np.intp]:
    """[pair][end]: the pairs that a scenario with this reach links."""
    as_written = 10 ** (-gain_db(reach) / (10 * PATH_LOSS_EXPONENT))
    return np.asarray(KDTree(points).query_pairs(as_written * _SLACK, output_type="ndarray"))


def parts(count: int, pairs: NDArray[np.intp]) -> NDArray[np.intp]:
    """[node]: a number that it shares with the nodes that links join it to, whatever their direction."""
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T.astype(np.int32))), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])


def reach_for_degree(points: Sequence[Position], degree: float) -> float:
    """The least distance that gives a node this many neighbours on average, or else links all."""
    tree = KDTree(points)
    wanted = len(points) * (1 + min(degree, len(points) - 1))  # each node also counts itself
    enough = max(float(tree.query(points, k=2)[0][:, 1].min()), 1e-30)
    too_short = enough
    while tree.count_neighbors(tree, enough) < wanted:
        too_short, enough = enough, 2 * enough
    while enough > too_short * 1.0001:
        middle = (too_short + enough) / 2
        too_short, enough = (
            (middle, enough) if tree.count_neighbors(tree, middle) < wanted else (too_short, middle)
        )
    return enough


def fit_reach(points: Sequence[Position]) -> float:
    """Enough for the usual degree, and more if that joins more nodes, up to the highest degree."""
    pairs = pairs_within(points, reach_for_degree(points, HIGHEST_DEGREE))
    ends = np.asarray(points)[pairs]
    lengths = np.hypot.reduce(ends[:, 0] - ends[:, 1], axis=1)
    forest = csgraph.minimum_spanning_tree(
        coo_array((lengths, tuple(pairs.T.astype(np.int32))), shape=(len(points),) * 2)  # for SciPy < 1.17
    ).tocoo()
    part = parts(len(points), pairs)
    longest = forest.data[part[forest.row] == np.bincount(part).argmax()].max()
    return max(float(longest), reach_for_degree(points, USUAL_DEGREE))
