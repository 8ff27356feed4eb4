"""A queue, whatever kinds of data it holds. All other steps go through these functions.

`State.queues` has each queue's length. A queue holds either `frames` or divisible data. Of that, the front is
`parcels`, which have exact ages, and the rest is `fluid`, with sampled tags. A share that leaves it has them
in the same order. `cohorts` knows the exact ages of the fluid that has a deadline. In a graph, fluid is
`slices`, which are frames that divide.

A `trail` is a hash of the node's slot so far. It goes into the digest, and is the key for thinning tags.
"""

import numpy as np

from dwcnc.jit.arrays import Array, Record
from dwcnc.jit.compiled import inlined
from dwcnc.model.arrivals import offered_quanta
from dwcnc.model.draws import uniform
from dwcnc.scenario.topology import RADIO
from dwcnc.slot import cohorts, fluid, frames, parcels, rateless, slices, store
from dwcnc.slot.buffers import admit_what_fits, make_room
from dwcnc.slot.counters import QUEUED, drop
from dwcnc.slot.memory import Batch, World
from dwcnc.slot.resources import served_quanta
from dwcnc.slot.traffic import time_the_share

_WHOLE = -1
"""In place of a resource: nothing is passed over."""


@inlined
def serve(world: World, n: int, resource: int, c: int, units: float, share: int) -> int:
    """Spend so many units of a processor or a wire on a queue. Returns the quanta that go into the mail."""
    if frames.is_framed(world, c):
        if frames.divides(world, c):
            slices.serve(world, n, resource, c, units, share)
        else:
            frames.serve(world, n, resource, c, units, share)
        return _result(world)
    quanta = min(served_quanta(world, n, resource, c, units), _available(world, n, c, resource))
    _peek(world, n, c, quanta, share, resource)
    _take(world, n, c, quanta, resource)
    return quanta


@inlined
def unload(world: World, n: int, q: int) -> None:
    """Put all of a place in a wire into the mail, as share 0."""
    if frames.is_framed(world, q % len(world.network.unit)):
        frames.unload(world, n, q)
    else:
        _peek(world, n, q, world.state.queues[n, q], 0, _WHOLE)
        _take(world, n, q, world.state.queues[n, q], _WHOLE)


@inlined
def put_on_air(world: World, n: int, share: int) -> None:
    """Fill a share of the radio from the front of its queue, where the data stays until it is `let_go`."""
    network, own, fills = world.network, world.work.shares[n, RADIO, share], world.mail.fills[n, share]
    c, pieces, first_rate = own.commodity, network.nodes[n].pieces, network.nodes[n].resources
    if frames.is_framed(world, c):
        if frames.divides(world, c):
            slices.fill(world, n, share)
        else:
            rateless.fill(world, n, share)
        return
    ends = world.work.piece_ends[n, world.work.allocations[n, RADIO].level * (pieces + 1) :]
    filled, most = 0, _available(world, n, c, RADIO)
    for piece in range(len(fills)):
        if 0 < piece <= pieces:
            filled = served_quanta(world, n, first_rate + piece, c, ends[piece] * own.fraction, filled)
        fills[piece] = min(filled, most)
    _peek(world, n, c, fills[-1], share, RADIO)
    world.tally.aired[n, network.stage[c]] += fills[-1]
    time_the_share(world, n, share, fills[-1] * network.unit[c])


@inlined
def keeper_of_first(world: World, n: int, share: int) -> int:
    """The link that has all of the share's first frame, or -1."""
    c = world.mail.commodities[n, share]
    if not frames.is_framed(world, c) or frames.divides(world, c):
        return -1
    rateless.find_keeper(world, n, share)
    return _result(world)


@inlined
def let_go(world: World, n: int, share: int, keeper: int, quanta: int) -> None:
    """Of what receivers are told to keep."""
    c = world.mail.commodities[n, share]
    if not frames.is_framed(world, c):
        _take(world, n, c, quanta, RADIO)
    elif frames.divides(world, c):
        slices.let_go(world, n, c, quanta)
    else:
        rateless.let_go(world, n, share, keeper, quanta)


@inlined
def _result(world: World) -> int:
    result: int = world.work.result[0]
    return result


@inlined
def _available(world: World, n: int, c: int, resource: int) -> int:
    """The quanta of a node's own queue, less those that its policy has that resource pass over."""
    queued: int = world.state.queues[n, c]
    return queued - parcels.passed_over(world, n, c, parcels.soonest(world, n, resource, c))


@inlined
def _peek(world: World, n: int, q: int, quanta: int, share: int, resource: int) -> None:
    """Add the tags of the first `quanta` that are available to the mail's, as those of this share."""
    soonest = parcels.soonest(world, n, resource, q)
    aged = parcels.held(world, n, q) - parcels.passed_over(world, n, q, soonest)
    if aged:
        parcels.peek(world, n, q, min(quanta, aged), share, soonest)
    fluid.peek(world, n, q, quanta - aged, share, aged)
    cohorts.peek(world, n, q, quanta - aged, share, aged)


@inlined
def _take(world: World, n: int, q: int, quanta: int, resource: int) -> None:
    """Remove the first `quanta` that are available."""
    soonest = parcels.soonest(world, n, resource, q)
    aged = min(quanta, parcels.held(world, n, q) - parcels.passed_over(world, n, q, soonest))
    if aged:
        parcels.take(world, n, q, aged, soonest)
    fluid.take(world, n, q, quanta - aged)
    cohorts.take(world, n, q, quanta - aged)
    world.state.queues[n, q] -= quanta


@inlined
def join(world: World, n: int, batch: Batch, trail: int, place: int) -> int:
    """Add a batch to its queue, or deliver it if it is finished and at its destination. Returns the trail."""
    c, start, end, share, first_tag, end_tag = batch
    q, leaves = place * len(world.network.unit) + c, world.network.leaves_here[n, c] and not place
    if frames.is_framed(world, c):
        return join_frames(world, n, batch, trail, place)
    held = world.state.queues[n, q] - parcels.held(world, n, q)
    if leaves:
        world.tally.counters[n].delivered += end - start
    else:
        world.state.queues[n, q] += end - start
    if len(world.network.dropping):
        parcels.join(world, n, q, start, end, share, first_tag, end_tag)
        start += world.work.result[0]
    cohorts.join(world, n, q, start, end, share, first_tag, end_tag, held)
    return fluid.join(world, n, q, Batch(c, start, end, share, first_tag, end_tag), held, leaves, trail)


@inlined
def join_frames(world: World, n: int, batch: Batch, trail: int, place: int) -> int:
    c, start, end, share, first_tag, end_tag = batch
    world.work.result[0] = trail
    frames.join(
        world, n, place * len(world.network.unit) + c, c, start, end, share, first_tag, end_tag, QUEUED
    )
    return _result(world)


@inlined
def receive(world: World, n: int, batch: Batch, trail: int) -> int:
    """`join` the node's own queue, as far as its buffer takes it. The rest overflows. Returns the trail."""
    c, start, end, share, first_tag, end_tag = batch
    if world.network.buffers.size and not frames.is_framed(world, c):
        make_room(world, n, c, end - start)
        end = start + world.work.result[0]
    return join(world, n, Batch(c, start, end, share, first_tag, end_tag), trail, 0)


@inlined
def lose(world: World, n: int, batch: Batch, reason: int) -> None:
    c, start, end, share, first_tag, end_tag = batch
    if frames.is_framed(world, c):
        frames.join(world, n, c, c, start, end, share, first_tag, end_tag, reason)
    else:
        drop(world.tally, n, reason, end - start)


@inlined
def admit(world: World, n: int, index: int, slot: int, trail: int) -> int:
    """Take in what a source offers, or refuse it if the node is down or has no room. Returns the trail.

    Fluid is tagged with a probability in proportion to its amount, at a uniform place within it. What a flow
    that drops offers is one parcel, and what another with a deadline offers is also one cohort.
    """
    network, source, counters = world.network, world.network.sources[n, index], world.tally.counters[n]
    if source.rows:
        frames.admit(world, n, index, slot, trail)
        return _result(world)
    if frames.is_framed(world, source.commodity):
        slices.admit(world, n, index, slot, trail)
        return _result(world)
    quanta = offered_quanta(source, world.state.bursts[n, index], network.poisson, slot)
    world.tally.offered[n, index] += quanta
    c, weight = source.commodity, max(quanta, source.quanta_per_tag)
    admitted, position = quanta * world.state.status[n].awake, int(uniform(source.tag_key, slot) * weight)
    if len(network.dropping) and network.dropping[source.flow].drops:
        weight, position = quanta, 0
    if network.buffers.size:
        admit_what_fits(world, n, c, admitted)
        admitted = world.work.result[0]
    counters.admitted += admitted
    counters.refused += quanta - admitted
    is_cohort = cohorts.follows(world, source.flow)
    if position >= quanta and not (is_cohort or network.rules[0].lifo or network.leaves_here[n, c]):
        world.state.queues[n, c] += admitted  # all that `join` would do
        return trail
    first = end = world.mail.tag_count[0]
    if position < quanta:
        tag, end = world.mail.tags[end], end + 1
        world.tally.tagged[n, index] += weight
        tag.flow, tag.admitted, tag.weight, tag.position, tag.share = source.flow, slot, weight, position, 0
    if is_cohort:
        tag, end = world.mail.tags[end], end + 1
        tag.flow, tag.admitted, tag.weight, tag.position, tag.share = ~source.flow, slot, quanta, 0, 0
    return join(world, n, Batch(c, 0, admitted, 0, first, end), trail, 0)


@inlined
def show(world: World, n: int, slot: int) -> None:
    """For the node's policy, at the start of the slot."""
    if world.work.is_expiring[n]:
        world.work.expiring[n].fill(0.0)
        world.work.is_expiring[n] = False
    parcels.show_expiring(world, n, slot)
    cohorts.show_expiring(world, n, slot)
    frames.show(world, n, slot)


@inlined
def expire(world: World, n: int, slot: int) -> None:
    """Drop what is too late after this slot."""
    parcels.expire(world, n, slot)
    frames.expire(world, n, slot)


@inlined
def is_sound(world: World, tag: Record) -> bool:
    """Whether a tag that came from another process can safely join a queue."""
    flows = len(world.network.dropping)
    is_known = cohorts.follows(world, ~tag.flow) if tag.flow < 0 else not flows or tag.flow < flows
    return bool(tag.weight > 0 and is_known)


def queued_tags(world: World) -> Array:
    """Those of the divisible data that is queued between two slots, each as a TAG of no share."""
    return np.concatenate(
        [fluid.queued(world), parcels.queued(world), cohorts.queued(world), store.queued_slices(world)]
    )
