"""Adaptive DWCNC: backpressure with a bounded bias, which nodes learn as the network changes.

A queue's *height* is its backlog, plus its cost-to-go, plus a price for congestion that lasts. `sharing`
weighs heights as DWCNC weighs backlogs. A node announces each commodity's lead (see `routing`), then price.
"""

import math

from dwcnc.jit.compiled import compiled, inlined
from dwcnc.policies.interface import LARGEST_VALUE, Policy
from dwcnc.policies.routing import HORIZON, HURRY, LARGEST_CUSHION, REBATE, has_route, learn_leads
from dwcnc.policies.sharing import allocate, batch_of, top_rate
from dwcnc.policies.view import View

_PRICES, _SERVED, _USUAL, _VARIANCE, _FRESHNESS, _SEEN, _STATE_ROWS = range(7)  # each by commodity

_PERIOD = 8  # slots between steps of the prices
_USUAL_OVER, _SERVED_OVER, _VARIANCE_OVER = 16, 125, 1000  # how many periods each average remembers
_PRICE_STEPS = 8  # a price is announced anew once it has moved by a batch over this
_HIGHEST_PRICE = 100  # horizons


@compiled
def decide(view: View) -> None:
    count = len(view.backlog)
    learn_leads(view, view.state[_FRESHNESS * count :], view.state[_SEEN * count :])
    if (view.slot + view.node) % _PERIOD == 0:
        _learn_prices(view)
    _find_heights(view)
    allocate(view, view.state[_SERVED * count :], 0.0 if _is_in_a_hurry(view) else view.v)


@inlined
def _is_in_a_hurry(view: View) -> bool:
    """Data that is dropped when late does not wait for a batch to fill once half its time is gone."""
    for c in range(len(view.backlog) if view.expiring.size else 0):
        for units in view.expiring[c, : int(view.table[HURRY, c])]:
            if units > 0 and has_route(view, c):
                return True
    return False


@inlined
def _learn_prices(view: View) -> None:
    """A price rises while its queue is above a cushion, and so takes the place of backlog that only stands.

    Data that waits to fill a batch, or for its turn, is no congestion: `cushion` and `pool` allow for that.
    Nor is a burst that will drain by itself, so the cushion grows with the queue's variance.
    """
    gain, own_batches, pooled_batches, burst = view.parameters[:4]
    count, all_served = len(view.backlog), 0.0
    prices, served = view.state[_PRICES * count :], view.state[_SERVED * count :]
    for c in range(count):
        served[c] = _faded(served[c], _SERVED_OVER)
        all_served += served[c]
    rate = top_rate(view)
    for c in range(count):
        batch, variance = batch_of(view, c, rate), _track_variance(view, c)
        cushion = batch * (own_batches + pooled_batches * (served[c] + 1) / (all_served + 1))
        cushion = max(cushion, burst * variance / batch if batch else 0.0)
        cushion = min(cushion, view.table[LARGEST_CUSHION, c])
        price = prices[c] + _PERIOD * gain * ((view.backlog[c] if has_route(view, c) else 0.0) - cushion)
        horizon = view.table[HORIZON, c]
        lowest = view.table[REBATE, c] * (view.report[c] - 2 * horizon) if has_route(view, c) else 0.0
        prices[c] = min(max(price, lowest), _HIGHEST_PRICE * horizon, LARGEST_VALUE)
        if abs(prices[c] - view.report[count + c]) > batch / _PRICE_STEPS or prices[c] == 0:
            view.report[count + c] = prices[c]


@inlined
def _track_variance(view: View, c: int) -> float:
    """Of the backlog about its recent mean."""
    usual, variance = view.state[_USUAL * len(view.backlog) :], view.state[_VARIANCE * len(view.backlog) :]
    swing = view.backlog[c] - usual[c]
    usual[c] = _faded(usual[c], _USUAL_OVER) + view.backlog[c] / _USUAL_OVER
    variance[c] = _faded(variance[c], _VARIANCE_OVER) + swing * swing / _VARIANCE_OVER
    found: float = variance[c]
    return found


@inlined
def _faded(average: float, periods: int) -> float:
    """It ends at 0, since the tiniest floats are slow."""
    return average * (1 - 1 / periods) if average > 1e-9 else 0.0


@inlined
def _find_heights(view: View) -> None:
    count, horizons, heights = len(view.backlog), view.table[HORIZON], view.scratch.heights
    leads, prices = view.report[:count], view.report[count:]
    for c in range(count):
        heights[c] = view.backlog[c] + (2 * horizons[c] - leads[c]) + prices[c]
        view.scratch.left[c] = view.backlog[c]
    for j in range(len(view.heard.usable)):
        heights, backlog = view.scratch.neighbor_heights[j], view.heard.backlog[j]
        leads, prices = view.heard.report[j, :count], view.heard.report[j, count:]
        for c in range(count):
            heights[c] = backlog[c] + (2 * horizons[c] - leads[c]) + prices[c]
        if not view.heard.usable[j]:
            heights.fill(math.inf)


policy = Policy(
    decide,
    name="adaptive",
    parameters={"gain": 0.003, "cushion": 0.2, "pool": 14, "burst": 1.5, "haste": 1},
    state=lambda commodities: _STATE_ROWS * commodities,
    report=lambda commodities: 2 * commodities,
)
