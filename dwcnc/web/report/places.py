"""The frames in which the map shows nodes that move."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dwcnc.scenario.links.changing import LinkChanges
from dwcnc.scenario.portable import Integers
from dwcnc.scenario.radio.layers import first_useful_layer
from dwcnc.scenario.topology import CERTAIN, Topology

Frame = dict[str, Any]
"""Its `slot`, each node's `places` (None while it has none), and the radio `links` that exist: for each, the
rows of its sender and its receiver, and its chance of carrying data."""

_MOST_FRAMES, _FEWEST_FRAMES = 600, 8
_MOST_NUMBERS = 300_000
_LONGEST_STRIDE = 0.1
"""Of the area's side. With more between two frames, the eye could not follow a node."""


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
