"""A node's tally on its way to the coordinator: the places of its words that are not 0, and their counts."""

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled

PLACE = np.dtype(np.uint32)


@compiled
def take_counts(words: Array, places: Array, counts: Array) -> int:
    """Empty the tally's `words`, and return how many there are to send."""
    size = 0
    for place in range(len(words)):
        places[size], counts[size] = place, words[place]
        size += words[place] != 0
        words[place] = 0
    return size


@compiled
def add_counts(words: Array, own_places: Array, places: Array, counts: Array) -> bool:
    """Add them to the node's `own_places` in the tally of all nodes. If malformed, add none and say False."""
    if len(places) != len(counts):
        return False
    for place in places:
        if place >= len(own_places):
            return False
    for index in range(len(places)):
        words[own_places[places[index]]] += counts[index]
    return True
