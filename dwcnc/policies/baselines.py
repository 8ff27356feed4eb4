"""Policies to compare with. Those that read `view.table` were planned centrally, before the first slot."""

import math

from dwcnc.jit.calls import call_at
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.air_rules import add_offer, open_bid
from dwcnc.policies.dwcnc import (
    bid_each_link,
    choose_processing,
    choose_transmission,
    choose_wires,
    outweighs,
)
from dwcnc.policies.graphs import DWCNC
from dwcnc.policies.interface import draw, level_count, mean_rate, price_of, process, send, transmit
from dwcnc.policies.view import View
from dwcnc.scenario.topology import PROCESSOR, RADIO, WIRE

HERE, NOWHERE = -1, -2
"""In a table of routes, in place of a link: process it here, or it cannot be finished."""

RESOURCE, TIME, COMMODITY, LEVEL, RECEIVERS, FIRST_RECEIVER = range(6)
"""The columns of a table of actions."""


@compiled
def dcnc(view: View) -> None:
    """DWCNC's wired forerunner: it picks its one receiver before it transmits."""
    call_at(view.graph_steps[DWCNC], view)
    choose_processing(view)
    choose_wires(view, view.backlog, view.heard.backlog)
    best, level, commodity = 0.0, -1, 0
    for k in range(len(view.transmission_cost)):
        if view.bidding:
            bid_each_link(view, view.backlog, view.heard.backlog, k)
            continue
        price = price_of(view, view.transmission_cost[k])
        for j in range(len(view.usable)):
            rate = mean_rate(view, k, j) if view.usable[j] else 0.0
            for c in range(len(view.backlog)):
                utility = rate * (view.backlog[c] - view.heard.backlog[j, c])
                if outweighs(utility, price, best):
                    best, level, commodity, view.scratch.ranking[0] = utility - price, k, c, j
    if level >= 0:
        transmit(view, level, commodity, view.scratch.ranking[:1])


@compiled
def hop_biased(view: View) -> None:
    """DWCNC, with `bias` for each hop that remains added to the backlogs in its link weights.

    Row c of the table has the hops from this node, and then from each link's receiver.
    """
    choose_processing(view)
    own, theirs = view.scratch.heights, view.scratch.neighbor_heights
    for c in range(len(own)):
        own[c] = view.backlog[c] + view.parameters[0] * view.table[c, 0] if view.backlog[c] > 0 else 0.0
        for j in range(len(view.heard.usable)):
            theirs[j, c] = view.heard.backlog[j, c] + view.parameters[0] * view.table[c, 1 + j]
    choose_transmission(view, own, theirs)
    choose_wires(view, own, theirs)


@compiled
def shortest_path(view: View) -> None:
    """Each commodity has one next step. A resource serves the largest backlog x rate, once that beats V w."""
    for resource in range(len(view.resources)):
        costs = view.costs[resource, : level_count(view, resource)]
        best, level, commodity = 0.0, -1, 0
        for c in range(len(view.backlog)):
            for k in range(len(costs)):
                utility = view.backlog[c] * _rate_of_step(view, resource, k, c)
                if resource == RADIO and view.bidding and utility > 0:
                    open_bid(view.decisions.bids, k, price_of(view, costs[k]))
                    add_offer(view.decisions.bids, int(view.table[c, 0]), c, view.backlog[c])
                elif outweighs(utility, price_of(view, costs[k]), best):
                    best, level, commodity = utility - price_of(view, costs[k]), k, c
        if level >= 0 and resource == PROCESSOR:
            process(view, level, commodity)
        elif level >= 0 and resource == RADIO:
            view.scratch.ranking[0] = view.table[commodity, 0]
            transmit(view, level, commodity, view.scratch.ranking[:1])
        elif level >= 0:
            send(view, resource - WIRE, commodity)


@inlined
def _rate_of_step(view: View, resource: int, level: int, commodity: int) -> float:
    step = int(view.table[commodity, 0])
    if resource == PROCESSOR:
        return (
            view.ops[level] / view.complexity[commodity]
            if step == HERE and view.may_process[commodity]
            else 0.0
        )
    if resource == RADIO:
        return (
            mean_rate(view, level, step)
            if 0 <= step < len(view.usable) and _takes(view, step, commodity)
            else 0.0
        )
    is_next = step == len(view.usable) + resource - WIRE and _takes(view, step, commodity)
    return view.wire_rate[resource - WIRE] if is_next else 0.0


@inlined
def _takes(view: View, link: int, commodity: int) -> bool:
    takes: bool = view.heard.usable[link] and view.heard.backlog[link, commodity] < math.inf
    return takes


@compiled
def randomized(view: View) -> None:
    """The stationary policy of Theorem 1: each resource draws an action by its share of time.

    It looks at a queue only to stay idle when that is empty.
    """
    for resource in range(len(view.resources)):
        left = draw(view, resource)
        for row in range(len(view.table)):
            if view.table[row, RESOURCE] == resource:
                left -= view.table[row, TIME]
                if left < 0:
                    _take_action(view, resource, row)
                    break


@inlined
def _take_action(view: View, resource: int, row: int) -> None:
    action = view.table[row]
    level, commodity, count = int(action[LEVEL]), int(action[COMMODITY]), 0
    for place in range(int(action[RECEIVERS])):
        view.scratch.ranking[count] = action[FIRST_RECEIVER + place]
        count += _takes(view, view.scratch.ranking[count], commodity)
    if view.backlog[commodity] > 0 and resource == PROCESSOR and view.may_process[commodity]:
        process(view, level, commodity)
    elif view.backlog[commodity] > 0 and resource == RADIO and count:
        transmit(view, level, commodity, view.scratch.ranking[:count])
    elif (
        view.backlog[commodity] > 0
        and resource >= WIRE
        and _takes(view, len(view.usable) + resource - WIRE, commodity)
    ):
        send(view, resource - WIRE, commodity)
