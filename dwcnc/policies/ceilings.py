"""Ceilings on DWCNC's transmission utilities, so that most need no exact sum. They change no decision."""

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.jit.lanes import (
    LANES,
    add_lanes,
    find_lane,
    lanes_at,
    larger,
    largest_lane,
    put_lanes,
    smaller,
    spread,
)
from dwcnc.policies.interface import View, piece_rates

_ROUNDING = 1 + 1e-9  # keeps a ceiling above the utility, whatever the order of the sums


@inlined
def find_ceilings(view: View, own: Array, theirs: Array, level: int, ceilings: Array, rates: Array) -> None:
    """Fill `ceilings`, which like `rates` is a row of the scratch.

    For any threshold, the utility is at most the threshold times the rate that reaches anyone, plus each
    weight's excess over the threshold times its link's rate. This tries 0 and the second largest weight.
    """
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
        put_lanes(ceilings, start, smaller(over_zero, over_second) * _ROUNDING)


@inlined
def _find_rates(view: View, level: int, rates: Array) -> float:
    """Leave each link's mean rate in `rates`, and return the mean rate that reaches anyone."""
    reach = 0.0
    for piece in range(0, view.holds.shape[2], LANES):
        widths, missed_by_all = piece_rates(view, level, piece), spread(1.0)
        for j in range(len(view.usable)):
            holds = lanes_at(view.holds[level, j], piece) * (1.0 if view.usable[j] else 0.0)
            rates[j] = add_lanes(rates[j] if piece else 0.0, widths * holds)
            missed_by_all *= 1.0 - holds
        reach = add_lanes(reach, widths * (1.0 - missed_by_all))
    return reach


@inlined
def first_largest(values: Array) -> int:
    """Its index, among numbers that are not negative."""
    top = spread(0.0)
    for start in range(0, len(values), LANES):
        top = larger(top, lanes_at(values, start))
    largest, first = largest_lane(top), len(values) - 1
    for start in range(0, len(values), LANES):
        lane = find_lane(lanes_at(values, start), largest)
        first = min(first, start + lane if lane < LANES else first)
    return first
