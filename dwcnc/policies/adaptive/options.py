"""What a unit will still cost if it takes one resource: one step of Bellman's equation.

A slot of a resource costs V w however little it moves, so a unit's share is V w over its batch. The batch
that is worth waiting for is Harris's economic order quantity. A radio offers its batch to several receivers,
as in the anypath routing of Dubois-Ferriere, Grossglauser and Vetterli.
"""

import math
from typing import NamedTuple

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.pieces import first_to_hold
from dwcnc.policies.adaptive.alarm import penalty_of, price_for
from dwcnc.policies.adaptive.frames import gathers, is_large, link_law, safe_slots, whole_slots
from dwcnc.policies.adaptive.memory import (
    PARTS,
    Report,
    kept,
    planned,
    read,
    steps,
    usage,
    whole,
)
from dwcnc.policies.view import View
from dwcnc.scenario.topology import PROCESSOR, RADIO, WIRE

LASTING, PRESENT_LINKS, NOW, BEGUN = range(4)
"""What an option sees: values and mean links; values and this slot's links; or heights and this slot's.

For a frame that it has begun, it sees heights, but the frame may go on though its receiver's value has risen.
"""


class Option(NamedTuple):
    value: float  # infinite if the resource leads nowhere
    onward: float  # the part of that which is for the next queue
    rate: float  # what a full slot moves
    batch: float  # what a slot is worth waiting for
    period: float  # the slots that this takes
    hops: float
    time: float  # these three are as in a `Report`
    least: float
    claim: float
    reserve: float  # the slots to spare that it leaves for later steps
    is_paced: bool  # its `rate` is that of a later step, which could not carry the whole flow


@inlined
def no_option() -> Option:
    return Option(math.inf, math.inf, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, False)


@compiled
def option_of(view: View, resource: int, c: int, sight: int, left: float) -> Option:
    """At its best level, for data that has `left` slots if it has a deadline."""
    best = no_option()
    if resource == PROCESSOR and (view.may_process[c] if sight >= NOW else view.can_process[c]):
        made, own = view.outputs[c, 0].commodity, read(view, view.report)
        onward = height_of(view, own, view.backlog[made], made, sight)
        for k in range(len(view.ops) if onward < math.inf else 0):
            size = planned(view).scale[c] * view.complexity[c]
            each = _sure_step(view, resource, k, c, view.ops[k], size, 1.0, own, made, onward, left)
            best = each if each.value < best.value else best
    elif resource == RADIO and is_large(view, c):
        best = _best_receiver(view, c, sight, left)
    elif resource == RADIO:
        count = rank_receivers(view, c, sight, left)
        for k in range(len(view.transmission_cost) if count else 0):
            each = _broadcast(view, k, c, count, view.mean_holds if sight == LASTING else view.holds, left)
            best = each if each.value < best.value else best
    elif resource >= WIRE:
        w, j = resource - WIRE, len(view.usable) + resource - WIRE
        onward, theirs, size = (
            _height_over(view, j, c, sight),
            read(view, view.heard.report[j]),
            planned(view).scale[c],
        )
        if onward < math.inf and view.wire_rate[w] > 0:
            slots = 1.0 + view.wire_latency[w]
            best = _sure_step(view, resource, 0, c, view.wire_rate[w], size, slots, theirs, c, onward, left)
    return best


@inlined
def height_of(view: View, report: Report, backlog: float, c: int, sight: int) -> float:
    """A queue's value, plus the wait behind the backlog that is beyond its allowance."""
    plan = planned(view)
    if report.value[c] <= 0 or report.hops[c] > steps(plan.most_hops[c]):
        return math.inf
    excess = backlog / (plan.scale[c] * plan.flow[c]) - whole(report.allowance[c]) if sight >= NOW else 0.0
    height: float = whole(report.value[c]) / PARTS - 1 + max(excess, 0.0) / softness(view)
    return height


@inlined
def softness(view: View) -> float:
    """An excess of so many slots of a commodity's flow raises its height by one slot."""
    slots: float = max(view.parameters[0], 1e-9)
    return slots


@inlined
def _height_over(view: View, j: int, c: int, sight: int) -> float:
    """Data only moves to a lower value, so it does not come back: Gallager's rule.

    With a deadline it may also move to a shorter queue, on a route that is as quick.
    """
    theirs, own = read(view, view.heard.report[j]), read(view, view.report)
    if not view.heard.usable[j]:
        return math.inf
    if sight == NOW and theirs.value[c] >= own.value[c]:
        is_longer = view.heard.backlog[j, c] >= view.backlog[c]
        if not planned(view).slack[c] or is_longer or theirs.least[c] >= own.least[c] + steps(0.5):
            return math.inf
    return height_of(view, theirs, view.heard.backlog[j, c], c, sight)


@inlined
def receiver_height(view: View, j: int, c: int, sight: int, left: float) -> float:
    """For the radio's link j, with the risk that data which gets there is then late."""
    height, theirs = _height_over(view, j, c, sight), read(view, view.heard.report[j])
    if planned(view).slack[c] and height < math.inf:
        height += _lateness(view, c, whole(theirs.time[c]), whole(theirs.least[c]), left - 1)
    return height


@compiled
def height_alone(view: View, j: int, c: int) -> float:
    """Of a receiver that is to be the only one of a transmission."""
    if not is_large(view, c):
        return receiver_height(view, j, c, NOW, view.scratch.left[c])
    return _height_over(view, j, c, BEGUN) if j == view.scratch.only[c] else math.inf


@compiled
def rank_receivers(view: View, c: int, sight: int, left: float) -> int:
    """Into the scratch's `ranking` and `receiver_heights`, from the lowest. Returns how many lead on."""
    heights, ranking, count = view.scratch.receiver_heights, view.scratch.ranking, 0
    if is_large(view, c):
        ranking[0] = only = view.scratch.only[c]
        heights[only] = _height_over(view, only, c, BEGUN)
        return int(heights[only] < math.inf)
    for j in range(len(view.usable)):
        heights[j] = receiver_height(view, j, c, sight, left)
        if heights[j] < math.inf:
            place, count = count, count + 1
            while place > 0 and heights[ranking[place - 1]] > heights[j]:
                ranking[place], place = ranking[place - 1], place - 1
            ranking[place] = j
    return count


@inlined
def _economic_period(
    view: View, resource: int, c: int, price: float, rate: float, size: float
) -> tuple[float, float, float]:
    """The slots between batches, the share of a slot that one slot's arrivals fill, and the claim on slack.

    n units a slot that wait T slots cost V w / T + n T / 2, which is least at T = sqrt(2 V w / n). No batch
    waits once it is full. Other commodities that use the resource help to fill it.
    """
    flow, used = planned(view).flow[c], usage(view)
    busy = max(flow * size, used.work[resource]) / (rate * size)
    best = math.sqrt(2 * price / max(flow, used.units[resource]))
    period = max(min(best, 1 / busy, planned(view).room[c] / flow), 1.0)
    return period, busy, best if period > 1 else 0.0


@inlined
def _batch(view: View, c: int, share: float, rate: float) -> float:
    """What a slot moves if it waits for that share of its rate. A frame that goes alone may fill more."""
    frame: float = planned(view).frame[c]
    batch = min(share, 1.0) * rate
    return max(batch, frame / whole_slots(frame, rate)) if frame else batch


@inlined
def _share_slack(
    view: View, c: int, period: float, claim: float, time: float, later: float
) -> tuple[float, float]:
    """The period that a deadline allows, and the slack that is reserved for the `later` claims.

    The sum of V w / T over a route is least if each step waits in proportion to its claim.
    """
    slack = max(planned(view).slack[c] - time, 0.0)
    own = min(period - 1, slack * claim / (claim + later)) if claim else 0.0
    return 1 + own, min(slack - own, later)


@inlined
def _margin(view: View, resource: int, c: int) -> float:
    """Whole slots for waiting its turn: twice the resource's mean queue, or what losses have taught."""
    return float(int(max(kept(view).margin[c], 2 * usage(view).queue[resource])))


@inlined
def _lateness(view: View, c: int, time: float, least: float, left: float) -> float:
    """From nothing with a safe `time` left, to the whole penalty with less than the `least`."""
    short = max(time - left, 0.0) / (time - least + 1)
    penalty: float = penalty_of(view, c)
    if short > 1 and planned(view).frame[c]:  # else the surest route would look the worst for a late frame
        short = 1 + 3 * (least - 1 - left) / planned(view).slack[c]
    return penalty * short * min(short, 1.0)


@inlined
def _sure_step(
    view: View,
    resource: int,
    k: int,
    c: int,
    capacity: float,
    size: float,
    slots: float,
    theirs: Report,
    made: int,
    onward: float,
    left: float,
) -> Option:
    """A wire or a processor, which takes `slots` to put the data into the queue `made` that is `theirs`."""
    price, rate = price_for(view, c, resource, k), capacity / size
    if rate <= 0:
        return no_option()
    period, busy, claim = _economic_period(view, resource, c, price, rate, size)
    time = least = reserve = late = 0.0
    frame, latency = planned(view).frame[c], slots - 1
    period, claim = (period, claim) if gathers(view, c, busy * period * rate) else (1.0, 0.0)
    slots = latency + whole_slots(frame, rate)
    if planned(view).slack[c]:
        least = latency + whole_slots(planned(view).least_frame[c], rate) + whole(theirs.least[made])
        later = whole(theirs.claim[made])
        time = slots + whole(theirs.time[made]) + _margin(view, resource, c)
        period, reserve = _share_slack(view, c, period, claim, time, later)
        claim, late = claim + later, _lateness(view, c, time, least, left)
    batch = _batch(view, c, busy * period, rate)
    value = onward + slots + price / batch + _waiting(view, c, period, rate) + late
    hops, most = 1 + whole(theirs.hops[made]), rate
    if planned(view).slack[c] and resource >= WIRE and 0 < theirs.capacity[made] < steps(PARTS):
        most = min(rate, whole(theirs.capacity[made]) / PARTS * planned(view).flow[c])
    return Option(value, onward, most, batch, period, hops, time, least, claim, reserve, most < rate)


@compiled
def _best_receiver(view: View, c: int, sight: int, left: float) -> Option:
    """Into the scratch's `only`. A weak link also costs the slots that it keeps from all that waits."""
    best, lowest = no_option(), math.inf
    busy = usage(view).price[RADIO] + max(kept(view).price[c], 0.0) * kept(view).rate[c]
    for j in range(len(view.usable)):
        onward = _height_over(view, j, c, sight)
        for k in range(len(view.transmission_cost) if onward < math.inf else 0):
            each = _unicast(view, k, j, c, onward, sight == BEGUN, left)
            if each.value < math.inf and each.value + busy / each.batch < lowest:
                best, lowest, view.scratch.only[c] = each, each.value + busy / each.batch, j
    return best


@compiled
def _unicast(view: View, k: int, j: int, c: int, onward: float, goes_on: bool, left: float) -> Option:
    """A large frame to one receiver. If it `goes_on` with a frame, what the receiver has of it is a gain."""
    plan, theirs, begun = planned(view), read(view, view.heard.report[j]), view.begun[RADIO, c]
    rate, variance, most = link_law(view, k, j, c)
    if rate <= 0:
        return no_option()
    frame, price = plan.frame[c], price_for(view, c, RADIO, k)
    lack = frame - (view.decoded[j, c] / begun["units"] * frame if goes_on and begun["units"] else 0.0)
    slots = max(lack / rate + 0.5, 1 / view.mean_holds[k, j, 0]) if variance else whole_slots(lack, rate)
    time = least = reserve = late = 0.0
    if plan.slack[c]:
        least, onward_time = (
            whole_slots(plan.least_frame[c], most) + whole(theirs.least[c]),
            whole(theirs.time[c]),
        )
        time = onward_time + safe_slots(frame, rate, variance) + _margin(view, RADIO, c)
        reserve = min(max(plan.slack[c] - time, 0.0), whole(theirs.claim[c]))
        likely, sooner = min(frame / rate + onward_time, time), (frame - lack) / rate
        late = _lateness(view, c, time - sooner, max(least, likely - 1) - sooner, left)
    value = onward + slots + price * slots / frame + _waiting(view, c, 1.0, rate) + late
    hops, claim = 1 + whole(theirs.hops[c]), whole(theirs.claim[c]) if plan.slack[c] else 0.0
    return Option(value, onward, rate, frame / slots, 1.0, hops, time, least, claim, reserve, False)


@inlined
def _waiting(view: View, c: int, period: float, rate: float) -> float:
    """For the batch to fill, and behind the flow's own data."""
    slots: float = (period - 1) / 2 + planned(view).flow[c] / rate
    return slots


class _Anypath(NamedTuple):
    value: float
    onward: float
    rate: float
    lead: int  # the link that gets most
    missed: float  # the probability that nobody gets anything
    time: float  # the receivers' mean


@inlined
def _broadcast(view: View, k: int, c: int, count: int, holds: Array, left: float) -> Option:
    """To the first `count` of the ranking."""
    plan, price = planned(view), price_for(view, c, RADIO, k)
    top = view.nominal_piece_ends[k, -1] / plan.scale[c]
    if top <= 0:
        return no_option()
    period, busy, claim = _economic_period(view, RADIO, c, price, top, plan.scale[c])
    period, claim = (period, claim) if gathers(view, c, busy * period * top) else (1.0, 0.0)
    path = _anypath(view, k, c, count, holds, price, _batch(view, c, busy * period, top))
    theirs, time, least, reserve, late = read(view, view.heard.report[path.lead]), 0.0, 0.0, 0.0, 0.0
    if plan.slack[c] and path.value < math.inf:
        least, later, unhurried = math.inf, whole(theirs.claim[c]), period
        for j in view.scratch.ranking[:count]:
            least = min(least, 1 + whole(read(view, view.heard.report[j]).least[c]))
        time = max(path.time + _tries(view, c, path.missed) + _margin(view, RADIO, c), least)
        period, reserve = _share_slack(view, c, period, claim, time, later)
        claim, late = claim + later, _lateness(view, c, time, least, left)
        if period < unhurried:
            path = _anypath(view, k, c, count, holds, price, _batch(view, c, busy * period, top))
    if path.value == math.inf:
        return no_option()
    value, batch = (
        path.value + _waiting(view, c, period, path.rate) + late,
        _batch(view, c, busy * period, top),
    )
    hops = 1 + whole(theirs.hops[c])
    return Option(value, path.onward, path.rate, batch, period, hops, time, least, claim, reserve, False)


@inlined
def _tries(view: View, c: int, missed: float) -> float:
    """After so many, no more than the allowed risk is still here."""
    tries, still_here = 1.0, missed
    while still_here > planned(view).risk[c] and tries < 4 * planned(view).slack[c]:
        tries, still_here = tries + 1, still_here * missed
    return tries


@compiled
def _anypath(view: View, k: int, c: int, count: int, holds: Array, price: float, batch: float) -> _Anypath:
    """(V w + a slot for each unit sent + the sum of a_j H_j) / the sum of a_j.

    Receiver j gets a_j, after those with a lower height H. It is listed as long as that lowers the whole.
    """
    heights, missed, ends = view.scratch.receiver_heights, view.scratch.missed, view.nominal_piece_ends[k]
    scale, is_timed = planned(view).scale[c], planned(view).slack[c] > 0
    missed.fill(1.0)
    value, moved, onward, full, heard, lead, most, time = math.inf, 0.0, 0.0, 0.0, 0.0, 0, 0.0, 0.0
    for j in view.scratch.ranking[:count]:
        if heights[j] >= value:
            break
        gets = 0.0
        for p in range(len(ends) - 1):
            chance, missed[p] = first_to_hold(1.0, holds[k, j, p], missed[p])
            gets += chance * (min(ends[p + 1], batch * scale) - min(ends[p], batch * scale))
            full += chance * (ends[p + 1] - ends[p])
            heard = max(heard, ends[p + 1]) if chance > 0 else heard
        if gets > 0:
            moved, onward = moved + gets, onward + gets * heights[j]
            value = (price * scale + min(batch * scale, heard) + onward) / moved
            time += gets * whole(read(view, view.heard.report[j]).time[c]) if is_timed else 0.0
            lead, most = (j, gets) if gets > most else (lead, most)
    if not moved:
        return _Anypath(math.inf, math.inf, 0.0, 0, 1.0, 0.0)
    return _Anypath(value, onward / moved, full / scale, lead, missed[0], time / moved)
