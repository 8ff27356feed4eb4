"""Where a map draws the nodes that have no position."""

from functools import lru_cache
from typing import Any

import networkx as nx
import numpy as np

Place = tuple[float, float]

_MOST_FOR_DISTANCES = 300
"""Fitting all distances gives the tidier picture, and is too slow above this many nodes."""
_MOST_STEPS = 201


def place_nodes(nodes: list[dict[str, Any]], links: list[dict[str, Any]], corners: list[Place]) -> bool:
    """Fill in `x` and `y` where they are missing. Returns whether the scenario gave too few to keep."""
    given = tuple(None if None in (node["x"], node["y"]) else (node["x"], node["y"]) for node in nodes)
    given += tuple(corners)
    kept = len(set(given) - {None}) > 1
    if kept and None not in given:
        return False
    index = {node["node"]: number for number, node in enumerate(nodes)}
    pairs = tuple((index[link["sender"]], index[link["receiver"]]) for link in links)
    places = fill_in(given, pairs) if kept else lay_out(len(nodes), pairs)
    for node, own, (x, y) in zip(nodes, given, places, strict=False):
        node.update(x=x, y=y, unplaced=kept and own is None)
    return not kept


@lru_cache(maxsize=8)
def lay_out(count: int, pairs: tuple[tuple[int, int], ...]) -> tuple[Place, ...]:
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


@lru_cache(maxsize=8)
def fill_in(given: tuple[Place | None, ...], pairs: tuple[tuple[int, int], ...]) -> tuple[Place, ...]:
    """Keep the `given` places, of which two must differ. Other nodes get a free one near their neighbours."""
    graph = nx.empty_graph(len(given))
    graph.add_edges_from(pairs)
    places = {node: complex(*place) for node, place in enumerate(given) if place}
    known = np.array(list(places.values()))
    middle = complex(known.real.min() + known.real.max(), known.imag.min() + known.imag.max()) / 2
    side = max(np.ptp(known.real), np.ptp(known.imag))
    room = side / (1 + len(given) ** 0.5)
    steps = np.linspace(-side, side, min(_MOST_STEPS, 1 + 8 * round(side / room)))
    spots = (middle + steps + 1j * steps[:, None]).ravel()
    free = np.full(len(spots), np.inf)
    for place in known:
        free = np.minimum(free, abs(spots - place))
    nearest_first = [node for layer in nx.bfs_layers(graph, list(places)) for node in sorted(layer)]
    for node in dict.fromkeys([*nearest_first, *graph]):
        if node not in places:
            near = np.mean([places[each] for each in graph[node] if each in places] or [middle])
            # Beside the middle of its neighbours: right on it, its links would hide those between them.
            crowding = 10 * np.maximum(room - free, 0) - 0.2 * free
            places[node] = spots[np.argmin(abs(abs(spots - near) - room) + crowding)]
            free = np.minimum(free, abs(spots - places[node]))
    return tuple((float(places[node].real), float(places[node].imag)) for node in graph)


def _hops(graph: nx.Graph) -> dict[int, dict[int, int]]:
    """Nodes with no path between them count as just further apart than any others."""
    hops = dict(nx.all_pairs_shortest_path_length(graph))
    apart = 1 + max(max(row.values()) for row in hops.values())
    return {one: {other: hops[one].get(other, apart) for other in graph} for one in graph}
