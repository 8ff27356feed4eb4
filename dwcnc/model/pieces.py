"""The pieces of a transmission, and who holds them.

A transmission is cut at every rate of any of the sender's links, and a receiver holds each piece up to its
own rate. With one rate table, pieces are the paper's layers.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.scenario.topology import CERTAIN, Link


def piece_ends(links: Iterable[Link], level: int) -> list[float]:
    """The rate at which each piece ends, after a 0, for the outgoing links of one sender."""
    return sorted({rate for link in links for rate in link.rates[level]})


def holding_probabilities(ends: Sequence[float], rates: Sequence[float], law: Sequence[int]) -> Array:
    """[piece], for a link with these `rates` by state. `law[l]` is the chances of a state above l."""
    probabilities: Array = np.array([CERTAIN, *law, 0])[np.searchsorted(rates, ends[1:])] / CERTAIN
    return probabilities


@inlined
def first_to_hold(worth: Any, holds: Any, missed: Any) -> tuple[Any, Any]:
    """One step down a ranking of receivers, on independent links: the paper's phi_ijl (section IV-B).

    The next receiver `holds` a piece with some probability, and all before it have `missed` the piece with
    another. phi is the product of the two. Returns `worth` x phi, and the probability that this receiver
    misses the piece as well. All may be numbers, or arrays with a number for each piece.
    """
    return worth * holds * missed, missed * (1.0 - holds)
