"""The exact ages of fluid that has a deadline, and is kept when late. Only `queues` calls this.

A *cohort* is what one flow offers in one slot. A node notes where in its queues each *stretch* of a cohort
lies, until the deadline has passed. That only watches the data, whose order and tags are as without a
deadline. On its way, a stretch is a tag of the flow `~flow`, for the `weight` quanta from its position on.
"""

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.slot.memory import TAG, World
from dwcnc.slot.optional import only_with


@inlined
def follows(world: World, flow: int) -> bool:
    deadlines = world.network.cohort_deadlines
    return bool(0 <= flow < len(deadlines) and deadlines[flow] >= 0)


@only_with("cohorts")
def peek(world: World, n: int, q: int, quanta: int, share: int, offset: int) -> None:
    """Add the stretches in the first `quanta` to the mail's tags, for a share that has those at `offset`."""
    state, mail, (place, c) = world.state, world.mail, divmod(q, len(world.network.unit))
    front = state.fronts[n, q]
    for each in state.stretches[n, place, : state.stretch_counts[n, place]]:
        start, end = max(each.position - front, 0), min(each.position + each.weight - front, quanta)
        if each.commodity == c and start < end:
            tag = mail.tags[mail.tag_count[0]]
            tag.flow, tag.admitted, tag.weight = ~each.flow, each.admitted, end - start
            tag.position, tag.share = offset + start, share
            mail.tag_count[0] += 1


@only_with("cohorts")
def take(world: World, n: int, q: int, quanta: int) -> None:
    world.state.fronts[n, q] += quanta


@only_with("cohorts")
def join(
    world: World, n: int, q: int, start: int, end: int, share: int, first_tag: int, end_tag: int, held: int
) -> None:
    """Queue what a share's stretches have from `start` to `end` with the `held` quanta, or deliver it."""
    state, work, (place, c) = world.state, world.work, divmod(q, len(world.network.unit))
    leaves, lifo = world.network.leaves_here[n, c] and not place, world.network.rules[0].lifo
    if lifo and not leaves:
        if state.fronts[n, q] > 0:  # what has left must not come back as the front moves up
            _tidy(world, n, place)
        state.fronts[n, q] -= end - start
    for tag in world.mail.tags[first_tag:end_tag]:
        first, last = max(start, tag.position), min(end, tag.position + tag.weight)
        if tag.flow >= 0 or tag.share != share or first >= last:
            continue
        if leaves:
            arrived = work.arrived[work.arrived_count[0]]
            arrived.flow, arrived.admitted, arrived.weight = tag.flow, tag.admitted, last - first
            work.arrived_count[0] += 1
        else:
            _put(world, n, q, ~tag.flow, tag.admitted, first - start + (0 if lifo else held), last - first)


@inlined
def _put(world: World, n: int, q: int, flow: int, admitted: int, offset: int, weight: int) -> None:
    state, (place, c) = world.state, divmod(q, len(world.network.unit))
    stretches, counts = state.stretches[n, place], state.stretch_counts[n]
    if counts[place] == len(stretches):
        _tidy(world, n, place)
    if counts[place] == len(stretches):
        counts[place] = _unite_two(stretches)
    last, position = stretches[max(counts[place] - 1, 0)], state.fronts[n, q] + offset
    is_same = counts[place] and (last.flow, last.admitted, last.commodity) == (flow, admitted, c)
    if is_same and last.position + last.weight == position:
        last.weight += weight
    elif counts[place] < len(stretches):
        new = stretches[counts[place]]
        new.flow, new.admitted, new.commodity, new.position, new.weight = flow, admitted, c, position, weight
        counts[place] += 1


@compiled
def _tidy(world: World, n: int, place: int) -> None:
    """Forget what has left or is late, and count positions from the front again."""
    state, commodities, count = world.state, len(world.network.unit), 0
    stretches, fronts = state.stretches[n, place], state.fronts[n, place * commodities :][:commodities]
    for each in stretches[: state.stretch_counts[n, place]]:
        start, end = (
            each.position - fronts[each.commodity],
            each.position + each.weight - fronts[each.commodity],
        )
        if end > 0 and each.admitted + world.network.cohort_deadlines[each.flow] >= world.work.slot[0]:
            kept, count = stretches[count], count + 1
            kept.flow, kept.admitted, kept.commodity = each.flow, each.admitted, each.commodity
            kept.position, kept.weight = max(start, 0), end - max(start, 0)
    state.stretch_counts[n, place] = count
    fronts.fill(0)


@compiled
def _unite_two(stretches: Array) -> int:
    """Make room: one stretch moves up in its queue, to another of its cohort. Returns how many are left.

    There is room for twice the cohorts that can be under way, so most stretches have such a partner.
    """
    for one in stretches:
        for other in stretches:
            is_same = (one.flow, one.admitted, one.commodity) == (other.flow, other.admitted, other.commodity)
            if is_same and one.position < other.position:
                for each in stretches:
                    if each.commodity == one.commodity and one.position < each.position < other.position:
                        each.position += other.weight
                one.weight += other.weight
                last = stretches[-1]
                other.flow, other.admitted, other.commodity = last.flow, last.admitted, last.commodity
                other.position, other.weight = last.position, last.weight
                return len(stretches) - 1
    return len(stretches)


@only_with("cohorts")
def show_expiring(world: World, n: int, slot: int) -> None:
    network, state, work = world.network, world.state, world.work
    for place in range(len(state.stretch_counts[n])):
        _tidy(world, n, place)
    for each in state.stretches[n, 0, : state.stretch_counts[n, 0]]:
        if each.admitted < slot:
            left = each.admitted + network.cohort_deadlines[each.flow] - slot
            work.expiring[n, each.commodity, left] += each.weight * network.unit[each.commodity]
            work.is_expiring[n] = True


def queued(world: World) -> Array:
    """All that the nodes hold between two slots, as tags."""
    state, found = world.state, [np.zeros(0, TAG)]
    for n, place in zip(*state.stretch_counts.nonzero(), strict=True):
        own = state.stretches[n][place, : state.stretch_counts[n][place]]
        fronts, tags = state.fronts[n][place * len(world.network.unit) :], np.zeros(len(own), TAG)
        tags["flow"], tags["admitted"] = ~own["flow"], own["admitted"]
        tags["weight"] = np.minimum(own["position"] + own["weight"] - fronts[own["commodity"]], own["weight"])
        found.append(tags[tags["weight"] > 0])
    return np.concatenate(found)
