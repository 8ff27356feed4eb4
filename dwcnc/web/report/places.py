"""Where the map draws each node: a layout for those without a position, and frames for those that move."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import networkx as nx
import numpy as np

from dwcnc.scenario.links.changing import LinkChanges
from dwcnc.scenario.portable import Integers
from dwcnc.scenario.radio.layers import first_useful_layer
from dwcnc.scenario.topology import CERTAIN, Topology

Place = tuple[float, float]

Frame = dict[str, Any]
"""Its `slot`, each node's `places` (None while it has none), and the radio `links` that exist: for each, the
rows of its sender and its receiver, and its chance of carrying data."""

_MOST_FOR_DISTANCES = 300
"""Fitting all distances gives the tidier picture, and is too slow above this many nodes."""
_MOST_STEPS = 201

_MOST_FRAMES, _FEWEST_FRAMES = 600, 8
_MOST_NUMBERS = 300_000
_LONGEST_STRIDE = 0.1
"""Of the area's side. With more between two frames, the eye could not follow a node."""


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


class Animation:
    """The frames that the map's player shows."""

    def __init__(self, topology: Topology) -> None:
        assert topology.mobility
        self._mobility, self._changes, links = topology.mobility, LinkChanges(topology), topology.links
        self._ends = np.array([(link.sender, link.receiver) for link in links], int).reshape(-1, 2)
        self._layers = np.array([first_useful_layer(link) for link in links], int)
        self._speed = max(node.motion.top_speed for node in topology.nodes if node.motion)
        corners = [
            corner[:2]
            for node in topology.nodes
            if node.position
            for corner in (node.motion.box.tolist() if node.motion else [node.position])
        ]
        self.corners = [tuple(end(corners, axis=0).tolist()) for end in (np.min, np.max)]
        """The lowest and the highest x and y that any node can have."""
        self._side = float(np.ptp(corners, axis=0).max())

    def film(self, slots: int) -> dict[str, Any]:
        """The `frames` of the whole run, or else, if it is `cut`, of as much as can be played smoothly."""
        period, last = self._mobility.period, min(max(slots - 1, 0), self._changes.settled)
        periods = int(last) // period + 1
        sample = [frame for frame, _ in self.at(np.linspace(0, last, _FEWEST_FRAMES).astype(int).tolist())]
        numbers = np.mean([2 * len(each["places"]) + 3 * len(each["links"]) for each in sample])
        count = int(np.clip(_MOST_NUMBERS / numbers, _FEWEST_FRAMES, _MOST_FRAMES))
        stride = self._speed * period * self._mobility.slot_seconds
        smooth = max(1, int(min(_LONGEST_STRIDE * self._side / stride, periods))) if stride else periods
        starts = range(0, periods * period, period * min(math.ceil(periods / count), smooth))
        return {"frames": [frame for frame, _ in self.at(starts[:count])], "cut": len(starts) > count}

    def at(self, slots: Sequence[int]) -> Iterator[tuple[Frame, Integers]]:
        """Each frame comes with the indices of its links in the topology."""
        digits = 4 - math.floor(math.log10(self._side or 1))
        for slot, places in zip(slots, self._changes.positions(slots), strict=True):
            _, links, laws = self._changes.by_place.at(places[np.newaxis])
            layers = self._layers[links]
            chances = np.where(layers < 0, 0, laws[np.arange(len(links)), 0, layers] / CERTAIN).round(3)
            frame = {
                "slot": slot,
                "places": [None if math.isnan(x) else [x, y] for x, y, _ in places.round(digits).tolist()],
                "links": [[*a, b] for a, b in zip(self._ends[links].tolist(), chances.tolist(), strict=True)],
            }
            yield frame, links
