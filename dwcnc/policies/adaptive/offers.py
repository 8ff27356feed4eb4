"""One slot at a node: which data is offered to which resource."""

import math
from dataclasses import replace

from dwcnc.jit.calls import call_at
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.policies.adaptive.alarm import count_late, follow_alarm
from dwcnc.policies.adaptive.begun import in_frames, set_begun_aside, weigh_frames
from dwcnc.policies.adaptive.deadlines import hurry, learn_from_losses, slots_left, worth_moving
from dwcnc.policies.adaptive.frames import begins
from dwcnc.policies.adaptive.memory import WITHOUT_DEADLINES, Kept, Report, Usage, kept, planned
from dwcnc.policies.adaptive.options import NOW, no_option, option_of, softness
from dwcnc.policies.adaptive.sharing import run
from dwcnc.policies.adaptive.values import excess_of, learn
from dwcnc.policies.graphs import ADAPTIVE
from dwcnc.policies.interface import Policy
from dwcnc.policies.view import View
from dwcnc.scenario.topology import RADIO, WIRE, Topology

_LEARNT_IN_A_SLOT = 4
"""Commodities. More would only be slower: a queue with an excess looks at its options in every slot."""
_LONGEST_IN_A_GRAPH = 8
"""Slots until each is learnt again. Most of its commodities are sets, on whose values all routes depend."""
_DONE = -math.inf


@compiled
def decide(view: View) -> None:
    s, commodities, count = view.scratch, len(view.backlog), 0
    period = -(-commodities // _LEARNT_IN_A_SLOT)
    period = min(period, _LONGEST_IN_A_GRAPH) if len(view.decisions.splits) else period
    if planned(view).has_alarm[0]:
        follow_alarm(view)
    call_at(view.graph_steps[ADAPTIVE], view)
    for c in range(commodities - 1 - view.slot % period, -1, -period):
        learn(view, c, period)
    s.pressure.fill(-1e300)
    for c in range(commodities):
        if view.backlog[c] > 0 and kept(view).allowance[c]:
            _weigh(view, c)
            s.active[count], count = c, count + 1
    for _ in range(len(view.resources)):  # from the one with the steepest fall
        resource = int(s.pressure[: len(view.resources)].argmax())
        offers, total = 0, 0.0
        for c in s.active[:count]:
            amount, s.sendable[c] = _offer(view, resource, c), s.queued[c]
            if planned(view).frame[c]:
                amount = s.sendable[c] = in_frames(view, resource, c, amount)
            if amount > 0:
                s.offers[offers], s.offered[offers], offers, total = c, amount, offers + 1, total + amount
        run(view, resource, offers, total)
        s.pressure[resource] = _DONE
    for c in s.active[:count]:
        if planned(view).slack[c]:
            learn_from_losses(view, c)
            count_late(view, c)


@inlined
def _weigh(view: View, c: int) -> None:
    """Find a queue's height, and its options. One that only waits for its batch keeps to its last choice."""
    s, own, plan = view.scratch, kept(view), planned(view)
    s.queued[c] = (worth_moving(view, c) if plan.slack[c] else view.backlog[c]) / plan.scale[c]
    value, excess = own.base[c] + own.price[c], excess_of(view, c, s.queued[c])
    s.height[c], s.limit[c], s.left[c] = value + excess / softness(view), value - 0.5, plan.slack[c]
    first = s.first[c] = int(own.resource[c])
    if plan.frame[c]:
        set_begun_aside(view, c)
    is_cut = first >= WIRE and not view.wire_usable[first - WIRE]
    s.is_weighed[c] = excess > 0 or plan.is_fickle[c] > 0 or is_cut or not view.costs[first, 0] * view.v
    if not s.is_weighed[c]:
        s.value[first, c], s.onward[first, c], s.rate[first, c] = own.base[c], own.onward[c], own.rate[c]
        s.urgency[first, c], s.pressure[first] = 0.0, max(s.pressure[first], own.price[c])
        return
    best, left = no_option(), slots_left(view, c) if plan.slack[c] else 0.0
    s.left[c], s.shortfall[c], s.is_shared_out[c] = left or plan.slack[c], 0.0, False
    for r in range(len(view.resources)):
        each = option_of(view, r, c, NOW, s.left[c])
        s.value[r, c], s.onward[r, c], s.rate[r, c], s.batch[r, c] = (
            each.value,
            each.onward,
            each.rate,
            each.batch,
        )
        s.least[r], s.urgency[r, c], s.pressure[r] = (
            each.least,
            0.0,
            max(s.pressure[r], s.height[c] - each.value),
        )
        if each.value < best.value:
            best, s.first[c], s.is_paced[c] = each, r, each.is_paced
        if view.decisions.passed_over.size:
            view.decisions.passed_over[r, c] = max(int(min(each.least, view.expiring.shape[1] + 1)) - 1, 0)
    s.limit[c] = max(s.limit[c], s.value[RADIO, c] - 0.5)
    if left and best.value < math.inf:
        hurry(view, c, best, left)
    if plan.frame[c]:
        weigh_frames(view, c, best, left)


@inlined
def _offer(view: View, resource: int, c: int) -> float:
    """The best resource is offered all, unless waiting a slot is cheaper.

    Another gets only what the best cannot take, and only half of the difference in height, after Yu and
    Neely's proximal backpressure. More would overshoot, and come back.
    """
    s, first = view.scratch, view.scratch.first[c]
    queued: float = s.queued[c]
    if not s.is_weighed[c]:
        return queued if resource == first else 0.0
    value, is_urgent = s.value[resource, c], s.urgency[resource, c] > 0
    if value == math.inf:
        return 0.0
    if s.is_shared_out[c] and resource >= WIRE and not view.costs[resource, 0]:
        return min(queued, s.batch[resource, c])
    if resource == first:
        most = s.rate[first, c] if s.is_paced[c] else queued
        return min(queued, most) if is_urgent or value <= s.height[c] + 1 else 0.0
    spare = queued - (0.0 if s.pressure[first] == _DONE else begins(view, first, c, s.rate[first, c]))
    own, ahead = kept(view).base[c] + kept(view).price[c], spare + planned(view).frame[c]
    even = ((own + 1 - value) * softness(view) + excess_of(view, c, ahead)) * planned(view).flow[c] / 2
    even = max(even, s.shortfall[c]) if is_urgent else even
    spare = min(spare, s.rate[resource, c]) if resource >= WIRE else spare
    return min(max(even, s.batch[resource, c]), spare) if even > 0 else 0.0


policy = Policy(decide, name="adaptive", parameters={"softness": 3, "memory": 300}, graphs=True)


def fitted(topology: Topology) -> Policy:
    """With room for what its nodes keep and announce in this network."""
    commodities, resources = len(topology.commodities), max(len(node.resources) for node in topology.nodes)
    announced = (
        len(Report._fields) * commodities + 1 if topology.timed_flows else WITHOUT_DEADLINES * commodities
    )
    state = len(Kept._fields) * commodities + len(Usage._fields) * resources
    return replace(policy, state=state, report=announced)
