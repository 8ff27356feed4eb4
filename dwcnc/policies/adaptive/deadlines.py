"""What changes when data has a deadline: it stops waiting, takes a second route, or is passed over."""

import math

from dwcnc.jit.compiled import compiled, inlined
from dwcnc.policies.adaptive.alarm import penalty_of
from dwcnc.policies.adaptive.memory import kept, planned, read, whole
from dwcnc.policies.adaptive.options import NOW, Option, option_of
from dwcnc.policies.adaptive.values import memory
from dwcnc.policies.view import View
from dwcnc.scenario.topology import RADIO, WIRE

_TIE = 0.05
"""Of a slot for each slot of the deadline: routes whose values are closer than this share the data."""


@inlined
def _least(view: View, c: int) -> int:
    return min(int(whole(read(view, view.report).least[c])), view.expiring.shape[1] + 1)


@inlined
def _first_useful(view: View, c: int) -> int:
    """In `expiring`. What comes before can no longer be on time, and is left to expire unless it is kept."""
    return 0 if planned(view).keeps[c] else max(_least(view, c) - 1, 0)


@inlined
def worth_moving(view: View, c: int) -> float:
    """The backlog, less what is left to expire."""
    units: float = view.backlog[c] - view.expiring[c, : _first_useful(view, c)].sum()
    return units if units > 1e-9 * view.backlog[c] else 0.0


@inlined
def slots_left(view: View, c: int) -> float:
    """Of the oldest data that is worth moving, with this one. 0 if none has a deadline ahead."""
    for t in range(_first_useful(view, c), view.expiring.shape[1]):
        if view.expiring[c, t]:
            return max(t + 1.0, _least(view, c))
    return 0.0


@compiled
def _unserved(view: View, c: int, option: Option, time: float, least_slots: float) -> float:
    """What a resource would leave behind, if it served the earliest deadline first and data needed `time`."""
    plan, worst = planned(view), 0.0
    ahead = view.backlog[c] - view.expiring[c].sum() if plan.keeps[c] else 0.0
    if plan.frame[c]:  # its `time` has all of a frame's own slots
        ahead = max(view.scratch.queued[c] * plan.scale[c] - view.expiring[c].sum(), 0.0)
        busy = view.scratch.going_on[view.scratch.first[c], c] - max(plan.frame[c] - option.rate, 0.0)
        ahead += busy * plan.scale[c]
    for t in range(0 if plan.keeps[c] else max(int(option.least) - 1, 0), view.expiring.shape[1]):
        if view.expiring[c, t]:
            ahead += view.expiring[c, t]
            worst = max(worst, ahead / plan.scale[c] - option.rate * max(t + 1 - time, least_slots))
    return worst


@inlined
def hurry(view: View, c: int, best: Option, left: float) -> None:
    """Set the `urgency` of the resources that must run now, and the `shortfall` of the best."""
    s, plan, first = view.scratch, planned(view), view.scratch.first[c]
    due = best.time + best.reserve
    # Data that is kept stays in the order of its coming, so the oldest may be last.
    if _unserved(view, c, best, due, 0.0) > 0 or (plan.keeps[c] and s.queued[c] > best.rate * (left - due)):
        s.urgency[first, c] = urgency_of(view, c, left - best.least)
    s.shortfall[c] = _unserved(view, c, best, best.time - 1, 1.0)
    is_overloaded = kept(view).margin[c] + 1 >= plan.slack[c] - _least(view, c)  # no hurry has helped
    if view.bidding and first != RADIO and s.rate[WIRE : len(view.resources), c].sum() > s.queued[c]:
        s.value[RADIO, c], s.rate[RADIO, c] = math.inf, 0.0  # wires can take it all, and others need the air
    for resource in range(len(view.resources) if s.shortfall[c] > 0 else 0):
        if resource != first and _is_as_quick(view, resource, c):
            s.urgency[resource, c] = urgency_of(view, c, 1 + left - s.least[resource])
        elif resource != first and s.value[resource, c] < math.inf:
            _take_the_newest(view, resource, c, min(s.shortfall[c], plan.flow[c]))
        if resource == RADIO and is_overloaded and not plan.keeps[c] and s.rate[RADIO, c] > 0:
            full = view.piece_ends[-1, -1] / plan.scale[c]
            _take_the_newest(view, RADIO, c, min(full, s.queued[c] / 2))
    if plan.slack[c] < best.time + 1 and not plan.frame[c] and _is_free(view, first):
        _share_out(view, c, best, left)


@compiled
def _take_the_newest(view: View, resource: int, c: int, amount: float) -> None:
    """The oldest data would be late on a slower route, or after an overloaded radio. This skips it."""
    s, t, newer = view.scratch, view.expiring.shape[1], 0.0
    while t > 0 and (newer < amount or not newer):
        t -= 1
        newer += view.expiring[c, t] / planned(view).scale[c]
    option = option_of(view, resource, c, NOW, t + 1.0)
    if option.least <= t and option.value < s.height[c] + penalty_of(view, c):
        s.value[resource, c], s.onward[resource, c] = option.value, option.onward
        s.urgency[resource, c] = urgency_of(view, c, t + 1 - option.least)
        if not planned(view).keeps[c]:
            view.decisions.passed_over[resource, c] = t
        if resource == RADIO:
            s.left[c], s.limit[c] = t + 1.0, option.value - 0.5


@inlined
def urgency_of(view: View, c: int, spare: float) -> float:
    slots = 1 + max(spare, 0.0)
    urgency: float = penalty_of(view, c) / (slots * slots)
    return urgency


@inlined
def _is_as_quick(view: View, resource: int, c: int) -> bool:
    """As the node's quickest route, so that it cannot lead back here."""
    found: bool = (
        view.scratch.value[resource, c] < math.inf and view.scratch.least[resource] < _least(view, c) + 2
    )
    return found


@inlined
def _is_free(view: View, resource: int) -> bool:
    return resource >= WIRE and not view.costs[resource, 0]


@inlined
def _share_out(view: View, c: int, best: Option, left: float) -> None:
    """With no slot to spare, no queue can smooth a burst. So free wires that are about as good share it."""
    s, total = view.scratch, 0.0
    for resource in range(WIRE, len(view.resources)):
        total += _closeness(view, resource, c, best, left)
    spare, s.is_shared_out[c] = s.queued[c], total > 1
    for resource in range(WIRE, len(view.resources) if total > 1 else 0):
        if _is_free(view, resource):
            share = _closeness(view, resource, c, best, left) / total
            s.batch[resource, c] = min(share * s.queued[c], s.rate[resource, c])
            spare -= s.batch[resource, c]
    for resource in range(WIRE, len(view.resources) if total > 1 else 0):
        if _closeness(view, resource, c, best, left) or (_is_free(view, resource) and s.urgency[resource, c]):
            more = min(spare, s.rate[resource, c] - s.batch[resource, c])
            s.batch[resource, c], spare = s.batch[resource, c] + more, spare - more
            s.urgency[resource, c] = s.urgency[s.first[c], c]


@inlined
def _closeness(view: View, resource: int, c: int, best: Option, left: float) -> float:
    s = view.scratch
    is_fit = _is_free(view, resource) and _is_as_quick(view, resource, c) and s.least[resource] <= left
    closeness: float = 1 - (s.value[resource, c] - best.value) / (_TIE * view.expiring.shape[1])
    return max(closeness, 0.0) if is_fit or resource == s.first[c] else 0.0


@inlined
def learn_from_losses(view: View, c: int) -> None:
    """Data that loses its last chance here raises the price, and the margin. Call it after all decisions.

    The margin sinks by the allowed risk in each slot, so it rests where that share is lost.
    """
    own, plan, least = kept(view), planned(view), _least(view, c)
    lost = view.expiring[c, max(least - 2, 0)] / plan.scale[c] if least else 0.0
    if least == 1:
        can_move = view.scratch.rate[: len(view.resources), c].sum()
        lost -= min(view.backlog[c] / plan.scale[c] - view.scratch.queued[c], can_move)
    share = max(lost, 0.0) / plan.flow[c]
    step = (share - plan.risk[c]) / max(plan.frame[c] / plan.flow[c], 1.0)  # one frame adds one slot at most
    own.margin[c] = max(min(own.margin[c] + step, plan.slack[c] - least), 0.0)
    if own.price[c] < penalty_of(view, c):
        own.price[c] += penalty_of(view, c) * min(share, 1.0) / memory(view)
