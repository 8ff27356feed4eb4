"""Places the nodes of a network that has no positions."""

from functools import lru_cache

import networkx as nx
import numpy as np

_MOST_FOR_DISTANCES = 300
"""Fitting all distances gives the tidier picture, and is too slow above this many nodes."""


@lru_cache(maxsize=8)
def lay_out(count: int, pairs: tuple[tuple[int, int], ...]) -> tuple[tuple[float, float], ...]:
    """A fixed place for each node. The long side lies flat, with the first node left and the second up."""
    if count <= 2:
        return tuple((float(node), 0.0) for node in range(count))
    graph = nx.empty_graph(count)
    graph.add_edges_from(pairs)
    if count <= _MOST_FOR_DISTANCES:
        places = nx.kamada_kawai_layout(graph, dist=_hops(graph))
    else:
        places = nx.spring_layout(graph, seed=1)
    points = np.array([places[node] for node in range(count)])
    points -= points.mean(axis=0)
    _, axes = np.linalg.eigh(points.T @ points + np.outer(points[0], points[0]))
    points = points @ axes[:, ::-1]
    points[:, 0] *= -1 if points[0, 0] > 0 else 1
    points[:, 1] *= -1 if points[1, 1] < 0 else 1
    return tuple((x, y) for x, y in points.round(4).tolist())


def _hops(graph: nx.Graph) -> dict[int, dict[int, int]]:
    """Nodes with no path between them count as just further apart than any others."""
    hops = dict(nx.all_pairs_shortest_path_length(graph))
    apart = 1 + max(max(row.values()) for row in hops.values())
    return {one: {other: hops[one].get(other, apart) for other in graph} for one in graph}
