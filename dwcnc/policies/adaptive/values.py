"""How a node learns what a unit in each queue will still cost, and announces it: a distance vector.

The value is that of the best option, plus a price for the queue's own congestion. As in Gallager's routing
for least delay, the price is what one more unit would add to the delay of all. So it is at least the price
of the resources that it shares with other queues.
"""

import math

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.policies.adaptive.alarm import penalty_of
from dwcnc.policies.adaptive.memory import PARTS, kept, planned, read, steps, usage
from dwcnc.policies.adaptive.options import LASTING, PRESENT_LINKS, Option, no_option, option_of
from dwcnc.policies.interface import LARGEST_VALUE
from dwcnc.policies.view import View
from dwcnc.scenario.topology import RADIO

_SPARE_SLOTS = 3.0
"""Of waiting, since arrivals are uneven: twice that on top of a batch, and at most a tenth of a deadline."""
_TOLERANCE = 0.01
"""Of the cost of the first step: a smaller change of a value is not announced."""
_ANY_BACKLOG = 1e6


@inlined
def memory(view: View) -> float:
    """The slots that prices and means remember."""
    slots: float = max(view.parameters[1], 1.0)
    return slots


@inlined
def excess_of(view: View, c: int, queued: float) -> float:
    """What is beyond its allowance, in slots of its flow."""
    excess: float = queued / planned(view).flow[c] - kept(view).allowance[c]
    return max(excess, 0.0)


@inlined
def learn(view: View, c: int, slots: int) -> None:
    """It was last done so many `slots` ago."""
    own, plan, report = kept(view), planned(view), read(view, view.report)
    if view.leaves_here[c]:
        report.value[c] = steps(PARTS)
        if plan.slack[c]:
            report.capacity[c] = steps(PARTS)
        return
    best, least, by_others, shared = no_option(), math.inf, math.inf, math.inf
    capacity, own.age[c] = 0.0, own.age[c] + slots
    for resource in range(len(view.resources)):
        each = option_of(view, resource, c, LASTING, plan.slack[c])
        if each.value < best.value:
            best, own.resource[c], own.onward[c], own.rate[c] = each, resource, each.onward, each.rate
        if each.value < math.inf:
            least = min(least, each.least)
            is_ahead = each.onward < own.base[c] + own.price[c] or not own.base[c]
            capacity += each.rate if is_ahead and each.least <= plan.slack[c] else 0.0
            shared = min(shared, each.value + usage(view).price[resource] / each.rate)
        by_others = min(by_others, each.value) if resource != RADIO else by_others
    base = own.base[c] = min(best.value, _worth_waiting(view, c, best.value))
    if base == math.inf:
        report.value[c], own.allowance[c] = report.value[c] * view.scratch.passes_on[c], 0.0
        return
    spare = min(_SPARE_SLOTS * min(best.period, 2.0), plan.slack[c] / 10 or math.inf)
    spare *= min(best.rate / plan.flow[c], 1.0) if best.rate else 1.0
    told = min(best.period + spare, plan.room[c] / plan.flow[c])
    told += plan.frame[c] / plan.flow[c] if plan.frame[c] else 0.0  # one that is being served is no excess
    own.allowance[c] = told
    if 0 < plan.out_of_reach[c] <= base:
        told, own.price[c] = _ANY_BACKLOG, 0.0
    else:
        _learn_price(view, c, best, by_others, shared, slots)
    if view.scratch.passes_on[c]:
        return
    tolerance = _TOLERANCE * max(base - best.onward, 1.0) if base == best.value else 1.0
    value = min(1 + base + own.price[c], LARGEST_VALUE)
    _announce(report.value, c, steps(math.ceil(PARTS * value)), steps(PARTS * tolerance))
    _announce(report.allowance, c, steps(math.ceil(min(told, _ANY_BACKLOG))), steps(told) / 5)
    report.hops[c] = steps(best.hops) if base == best.value else 0.0
    if plan.slack[c] and best.value < math.inf:
        report.time[c], report.least[c] = steps(math.ceil(best.time - 0.05)), steps(least)
        report.capacity[c] = steps(math.ceil(PARTS * min(max(capacity, best.rate) / plan.flow[c], 1.0)))
        _announce(report.claim, c, steps(int(min(best.claim, 1e9) + 0.5)), steps(best.claim) / 10)


@inlined
def _announce(row: Array, c: int, value: float, tolerance: float) -> None:
    if abs(row[c] - value) > tolerance or not row[c]:
        row[c] = value


@inlined
def _worth_waiting(view: View, c: int, value: float) -> float:
    """Where links come and go, a node that has lost its route may get it back.

    It is the likelier, the more lately it had one. So data that is cut off goes to a ferry, as in FRESH.
    """
    own, far = kept(view), planned(view).out_of_reach[c]
    if value < far:
        own.last_route[c] = 1 + view.slot
    worth: float = far + view.slot - own.last_route[c] if own.last_route[c] else math.inf
    return worth


@inlined
def _learn_price(view: View, c: int, best: Option, by_others: float, shared: float, slots: int) -> None:
    """The price rises with the excess. When there is none it falls, by what it overrates this slot's chance.

    So it rests where the delay of the excess equals the worth of the capacity that stays idle. On links with
    memory it may be below 0, since a sender can wait for their good slots. `shared` is the least value with
    the resources' prices, and `by_others` the least without the radio.
    """
    own, plan = kept(view), planned(view)
    excess, price = excess_of(view, c, view.backlog[c] / plan.scale[c]), own.price[c]
    present, lowest = best.value, shared - best.value if shared < math.inf else 0.0
    if plan.has_memory[c]:
        present = min(by_others, option_of(view, RADIO, c, PRESENT_LINKS, plan.slack[c]).value)
        lowest += min(best.onward + 1 - best.value, 0.0)
    rise = excess if excess else 1 - max(best.value + price + 1 - present, 0.0)
    if not plan.has_memory[c]:  # a queue's marginal delay grows as its square; the cap stops an overshoot
        rise += min(excess * excess / (2 * _SPARE_SLOTS), (best.value + max(price, 0.0)) / 3)
    if plan.slack[c]:  # a queue that cannot grow long must still raise its price in good time
        used = min(excess / plan.slack[c], 1.0)
        rise += penalty_of(view, c) * used * used
    if excess and view.room < plan.room[c] * plan.scale[c]:
        rise += best.value + price
    highest = (plan.out_of_reach[c] or LARGEST_VALUE) / 4
    span = min(memory(view), 10 + own.age[c] / 10)  # a node that has just started has little to remember
    own.price[c] = min(max(price + min(slots / span, 1.0) * rise, lowest), highest)
