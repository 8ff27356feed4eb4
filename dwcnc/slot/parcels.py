"""The parcels in a queue: data of flows that drop, which has exact ages. The most urgent is at the front.

A node keeps such data by flow, stage and slot of admission. On its way it is a *parcel*: a tag that stands
for the `weight` quanta from its position on. Only `queues` calls this.
"""

import numpy as np

from dwcnc.jit.arrays import Array, Record
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.slot.counters import EXPIRED, drop
from dwcnc.slot.memory import TAG, World
from dwcnc.slot.optional import only_with


@inlined
def held(world: World, n: int, q: int) -> int:
    quanta: int = world.state.aged[n, q].quanta if len(world.network.dropping) else 0
    return quanta


@inlined
def soonest(world: World, n: int, resource: int, c: int) -> int:
    """The resource passes over data that expires before this slot."""
    slot: int = world.work.slot[0]
    if len(world.network.dropping) and resource >= 0:
        slot += world.work.passed_over[n, resource, c]
    return slot


@inlined
def passed_over(world: World, n: int, q: int, soonest: int) -> int:
    """The quanta that expire before that slot."""
    if soonest == world.work.slot[0]:
        return 0
    _count_before(world, n, q, soonest)
    quanta: int = world.work.result[0]
    return quanta


@only_with("ages")
def _count_before(world: World, n: int, c: int, soonest: int) -> None:
    network, slot, urgent, total = world.network, world.work.slot[0], world.network.urgent[c], 0
    for index in network.urgent_flows[urgent.first : urgent.end]:
        flow = network.dropping[index]
        for admitted in range(slot - flow.deadline, min(soonest - flow.deadline, slot + 1)):
            total += world.state.ages[n, 0, _cell(flow, urgent, admitted)]
    world.work.result[0] = total


@inlined
def _cell(flow: Record, urgent: Record, admitted: int) -> int:
    cell: int = flow.first_age + urgent.stage * (flow.deadline + 1) + admitted % (flow.deadline + 1)
    return cell


@only_with("ages")
def peek(world: World, n: int, q: int, quanta: int, share: int, soonest: int) -> None:
    """Add the parcels of the first `quanta` to the mail's tags."""
    mail, first = world.mail, world.mail.tag_count[0]
    mail.tag_count[0] = _walk(world, n, q, quanta, False, soonest)
    for tag in mail.tags[first : mail.tag_count[0]]:
        tag.share = share


@only_with("ages")
def take(world: World, n: int, q: int, quanta: int, soonest: int) -> None:
    _walk(world, n, q, quanta, True, soonest)
    world.state.aged[n, q].quanta -= quanta


@compiled
def _walk(world: World, n: int, q: int, quanta: int, takes: bool, soonest: int) -> int:
    """From the most urgent data on, take it, or list it after the mail's tags. Returns where that list ends.

    Flows that expire together go in their order.
    """
    into, count = world.mail.tags, world.mail.tag_count[0]
    network, (place, c), slot = world.network, divmod(q, len(world.network.unit)), world.work.slot[0]
    aged, ages, urgent, position = world.state.aged[n, q], world.state.ages[n, place], network.urgent[c], 0
    for expiry in range(max(aged.earliest, soonest), slot + urgent.longest + 1):
        if (takes or not position) and soonest == slot:
            aged.earliest = expiry
        for index in network.urgent_flows[urgent.first : urgent.end]:
            flow = network.dropping[index]
            admitted = expiry - flow.deadline
            part = min(ages[_cell(flow, urgent, admitted)], quanta - position) if admitted <= slot else 0
            if takes:
                ages[_cell(flow, urgent, admitted)] -= part
            elif part:
                tag, count = into[count], count + 1
                tag.flow, tag.admitted, tag.weight, tag.position = index, admitted, part, position
            position += part
        if position == quanta:
            break
    return int(count)


@only_with("ages")
def join(
    world: World, n: int, q: int, start: int, end: int, share: int, first_tag: int, end_tag: int
) -> None:
    """Queue or deliver what a share's parcels have from `start` to `end`. Result: how many quanta that is."""
    network, work, (place, c), total = world.network, world.work, divmod(q, len(world.network.unit)), 0
    aged, urgent, leaves = world.state.aged[n, q], network.urgent[c], network.leaves_here[n, c] and not place
    for tag in world.mail.tags[first_tag:end_tag]:
        if tag.flow < 0:
            continue
        flow = network.dropping[tag.flow]
        part = min(end, tag.position + tag.weight) - max(start, tag.position)
        if not (tag.share == share and part > 0 and flow.drops and flow.commodity == urgent.origin):
            continue
        total += part
        if leaves:
            arrived = work.arrived[work.arrived_count[0]]
            arrived.flow, arrived.admitted, arrived.weight = tag.flow, tag.admitted, part
            work.arrived_count[0] += 1
        else:
            world.state.ages[n, place, _cell(flow, urgent, tag.admitted)] += part
            aged.earliest = min(aged.earliest, tag.admitted + flow.deadline)
            aged.quanta += part
    work.result[0] = total


@only_with("ages")
def expire(world: World, n: int, slot: int) -> None:
    """Remove what had to be delivered in this slot, from the node's queues and its incoming wires."""
    network, state = world.network, world.state
    state.status[n].aged_by = 1 + slot
    for q in range(len(state.aged[n])):
        aged, (place, c) = state.aged[n, q], divmod(q, len(network.unit))
        if aged.quanta and aged.earliest <= slot:
            urgent = network.urgent[c]
            for index in network.urgent_flows[urgent.first : urgent.end]:
                cell = _cell(network.dropping[index], urgent, slot - network.dropping[index].deadline)
                quanta, state.ages[n, place, cell] = state.ages[n, place, cell], 0
                aged.quanta -= quanta
                state.queues[n, q] -= quanta
                state.under_way[n, network.stage[c]] -= quanta if place else 0
                drop(world.tally, n, EXPIRED, quanta)


@only_with("ages")
def show_expiring(world: World, n: int, slot: int) -> None:
    network, work = world.network, world.work
    for c in range(len(network.unit)):
        quanta = world.state.aged[n, c].quanta
        for parcel in world.mail.tags[
            world.mail.tag_count[0] : _walk(world, n, c, quanta, False, slot) if quanta else 0
        ]:
            left = parcel.admitted + network.dropping[parcel.flow].deadline - slot
            work.expiring[n, c, left] += parcel.weight * network.unit[c]
            work.is_expiring[n] = True


def queued(world: World) -> Array:
    """All that the nodes hold between two slots, as tags."""
    flows, (n, place, cells) = world.network.dropping, world.state.ages.nonzero()
    order = world.network.urgent_flows
    parcels = np.zeros(len(cells), TAG)
    parcels["flow"] = order[np.searchsorted(flows["first_age"][order], cells, "right") - 1]
    flow, last_slot = flows[parcels["flow"]], world.state.status["aged_by"][n] - 1
    parcels["admitted"] = last_slot - (last_slot - (cells - flow["first_age"])) % (flow["deadline"] + 1)
    parcels["weight"] = world.state.ages[n, place, cells]
    return parcels
