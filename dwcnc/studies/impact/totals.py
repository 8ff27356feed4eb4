"""Running totals at slots that all runs of a setting share, whatever rows their series have."""

import base64
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.studies.impact.episodes import Episode
from dwcnc.studies.intervals import ratio_samples

EVEN_ROWS = 500
GROWTH = 24
"""Near a change, a row is as long as its distance from the change over this, and at least one slot."""
MOST_CLOSELY_SEEN = 10
"""With more faults than this, rows shorten only where one ends."""


def choose_edges(episodes: Sequence[Episode], warmup: int, slots: int) -> Array:
    """The slots at which to take totals: evenly over the run, and closely around each fault."""
    width = max(1, slots // EVEN_ROWS)
    steps = list(_steps(width))
    edges = {*range(0, slots, width), warmup, slots, *(episodes[0].slot - step for step in steps)}
    for each in episodes:
        edges.update(each.slot + step for step in (steps if len(episodes) <= MOST_CLOSELY_SEEN else [0]))
        edges.update(each.end + step for step in steps if each.end is not None)
    return np.array(sorted(edge for edge in edges if 0 <= edge <= slots))


def _steps(widest: int) -> Iterator[int]:
    distance = 0
    while (width := max(1, distance // GROWTH)) <= widest:
        yield distance
        distance += width


def encoded(totals: Array) -> str:
    return base64.b64encode(totals.astype("<f8").tobytes()).decode()


def decoded(text: str, columns: int) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f8").reshape(-1, columns)


@dataclass(frozen=True)
class Totals:
    """Of the runs on all seeds."""

    edges: Array
    columns: dict[str, Array]
    """[seed, edge]: the sum of a measure over all slots before the edge. `delay_mean` is over `tags`."""

    def between(self, name: str, slots: Sequence[int] | Array) -> Array:
        """[seed, row]: a measure's mean from each of these edges to the next."""
        places = np.searchsorted(self.edges, slots)
        sums = np.diff(self.columns[name][:, places])
        if name == "delay_mean":
            return ratio_samples(sums, np.diff(self.columns["tags"][:, places]))
        means: Array = sums / np.diff(slots)
        return means
