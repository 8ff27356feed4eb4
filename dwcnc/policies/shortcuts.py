"""What makes DWCNC fast: an argmax, a sort, and ceilings that spare most sums. None changes a decision."""

from typing import NamedTuple

import numpy as np

from dwcnc.jit import lanes
from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.jit.lanes import LANES, add_lanes, lanes_at, larger, smaller, spread
from dwcnc.model.pieces import first_to_hold
from dwcnc.policies.view import View

_ROUNDING = 1 + 1e-9  # keeps a ceiling above the weight, whatever the order of the sums


class Ranking(NamedTuple):
    """It holds until the next one is made."""

    links: Array  # those with a weight above 0, from the largest
    weights: Array  # [j]


@inlined
def is_empty(backlog: Array) -> bool:
    for units in backlog:  # noqa: SIM110
        if units > 0:
            return False
    return True


@inlined
def argmax(values: Array) -> int:
    """The first of the largest, among numbers that are not negative."""
    top = spread(0.0)
    for start in range(0, len(values), LANES):
        top = larger(top, lanes_at(values, start))
    largest, first = lanes.largest_lane(top), len(values) - 1
    for start in range(0, len(values), LANES):
        lane = lanes.find_lane(lanes_at(values, start), largest)
        first = min(first, start + lane if lane < LANES else first)
    return first


@inlined
def steepest(view: View, own: Array, theirs: Array) -> tuple[int, float]:
    """The commodity with the largest differential backlog to one receiver, and that weight."""
    weights = view.scratch.commodity_weights
    for c in range(len(own)):
        weights[c] = max(own[c] - theirs[c], 0.0)
    best = argmax(weights)
    return best, weights[best]


@inlined
def sort_links(view: View, weights: Array) -> Ranking:
    """Ties go to the lowest link. Counting those ahead of each takes no branch that could be mispredicted."""
    places, ranking, count = view.scratch.places, view.scratch.ranking, 0
    for j in range(len(weights)):
        place = 0
        for start in range(0, len(weights), LANES):
            place += lanes.count_ahead(lanes_at(weights, start), weights[j], j - start)
        places[j], count = place, count + (weights[j] > 0)
    for j in range(len(weights)):  # apart, since reads can be held up behind a write to an unknown place
        ranking[np.uint64(places[j])] = j
    return Ranking(ranking[:count], weights)


@inlined
def weight_ceilings(view: View, own: Array, theirs: Array, level: int) -> tuple[Array, int]:
    """For each commodity, a number that its transmission utility weight does not exceed; and the argmax.

    For any threshold, that weight is at most the threshold times the rate that reaches anyone, plus each
    W_ij's excess over the threshold times its link's rate. This tries 0 and the second largest W_ij.
    """
    rates, ceilings = view.scratch.link_rates, view.scratch.ceilings
    reach = _find_rates(view, level, rates)
    for start in range(0, len(own), LANES):
        here, over_zero = lanes_at(own, start), spread(0.0)
        largest = second = spread(0.0)
        for j in range(len(view.usable)):
            weights = larger(here - lanes_at(theirs[j], start), 0.0)
            over_zero += rates[j] * weights
            largest, second = larger(largest, weights), larger(second, smaller(largest, weights))
        over_second = reach * second
        for j in range(len(view.usable)):
            over_second += rates[j] * larger(here - lanes_at(theirs[j], start) - second, 0.0)
        lanes.put_lanes(ceilings, start, smaller(over_zero, over_second) * _ROUNDING)
    return ceilings[: len(own)], argmax(ceilings[: len(own)])


@inlined
def _find_rates(view: View, level: int, rates: Array) -> float:
    """Leave each link's mean rate in `rates`, and return the most that can be expected to reach anyone."""
    ends, reach = view.piece_ends[level], 0.0
    for piece in range(0, len(ends) - 1, LANES):
        widths, missed = lanes_at(ends, piece + 1) - lanes_at(ends[:-1], piece), spread(1.0)
        for j in range(len(view.usable)):
            holds = lanes_at(view.holds[level, j], piece) * (1.0 if view.usable[j] else 0.0)
            rates[j] = add_lanes(rates[j] if piece else 0.0, widths * holds)
            _, missed = first_to_hold(widths, holds, missed)
        reach = add_lanes(reach, widths * (1.0 - missed))
    return reach if len(view.joint_probability) == 1 else float(ends[-1])  # links may take turns
