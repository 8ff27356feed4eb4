"""The pricing step for a radio that sends data with several consumers: who best takes which of them.

For each set H of receivers that hold a piece, the consumers are divided among H and the sender so that the
sum of the prices is least. That is a recursion on H, one receiver at a time.
"""

from collections import defaultdict
from functools import cache

import numpy as np

from dwcnc.jit.arrays import Array

MOST_RECEIVERS = 10
"""Whose sets are all weighed. The least useful of more are taken for one that is as good as all of them."""


_SETS_AT_ONCE = 24

Copies = dict[tuple[int, int], float]
"""By receiver, or -1 for the sender, and by the consumers that it keeps a copy for: the amount in a slot."""


@cache
def _pairs(sets: int) -> tuple[Array, Array, Array]:
    """Every set with each of its subsets: the subset, the rest, and where each set's pairs start."""
    whole, part = np.array([(s, t) for s in range(sets) for t in range(sets) if t & s == t]).T
    return part, whole - part, np.searchsorted(whole, np.arange(sets))


def _with_receiver(least: Array, prices: Array) -> Array:
    """[..., set]: the least sums once one more node may take any subset."""
    part, rest, starts = _pairs(len(prices))
    found: Array = np.minimum.reduceat(least[..., rest] + prices[part], starts, axis=-1)
    return found


def best_multicasts(
    own: Array, theirs: Array, holds: Array, widths: Array, price: float
) -> tuple[dict[int, Copies], float]:
    """The best sets whose prices fall by more than a slot's `price`, and the most that any can fall.

    `own` is [set] and `theirs` [receiver, set], with 0 for the empty set. `holds` is [receiver, piece].
    """
    gains = (own - theirs).max(axis=1) * (holds @ widths)
    useful = np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 1e-12 * abs(own).max())]
    listed, others = useful[:MOST_RECEIVERS], useful[MOST_RECEIVERS:]
    least, chances = own[np.newaxis], np.ones((1, len(widths)))
    for j in listed:
        least = np.vstack([least, _with_receiver(least, theirs[j])])
        chances = np.vstack([chances * (1 - holds[j]), chances * holds[j]])
    amounts = chances @ widths
    falls = most = amounts @ (own - least)
    if len(others):
        together = theirs[others[0]]
        for j in others[1:]:
            together = _with_receiver(together, theirs[j])
        any_holds = chances @ (widths * (1 - (1 - holds[others]).prod(axis=0)))
        most = falls + any_holds @ (least - _with_receiver(least, together))
    best = (
        each for each in np.argsort(-falls, kind="stable")[:_SETS_AT_ONCE].tolist() if falls[each] > price
    )
    return {each: _copies(least, theirs, listed, amounts, each) for each in best}, float(most.max())


def _copies(least: Array, theirs: Array, listed: Array, amounts: Array, consumers: int) -> Copies:
    """Back through the recursion, for all sets of holders at once."""
    holders, sets = np.flatnonzero(amounts), np.arange(least.shape[1])
    left, copies = np.full(len(holders), consumers), defaultdict[tuple[int, int], float](float)
    for place in reversed(range(len(listed))):
        rows = np.flatnonzero(holders >> place & 1)
        sums = least[holders[rows, None] % 2**place, left[rows, None] & ~sets] + theirs[listed[place]]
        parts = np.where(sets & ~left[rows, None], np.inf, sums).argmin(axis=1)
        left[rows] -= parts
        for part, amount in enumerate(np.bincount(parts, amounts[holders[rows]]).tolist()):
            copies[int(listed[place]), part] += amount
    for part, amount in enumerate(np.bincount(left, amounts[holders]).tolist()):
        copies[-1, part] += amount
    return {key: amount for key, amount in copies.items() if key[1] and amount > 1e-9 * amounts.sum()}
