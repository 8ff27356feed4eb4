"""Where frames are kept: a doubly linked list for each queue, in one pool, and a log of those that ended.

A frame's place in the pool differs between the engines, so nothing that is sent or saved may have it.
"""

import numpy as np

from dwcnc.jit.arrays import Array, Record
from dwcnc.jit.compiled import compiled, inlined, machine_code
from dwcnc.model.draws import mix
from dwcnc.scenario.limits import MAX_CONSUMERS
from dwcnc.slot.counters import CRASH, DELIVERED, QUEUED, REFUSED, drop
from dwcnc.slot.lengths import DELIVER, ask_app, is_real
from dwcnc.slot.memory import ENDED, HELD, TAG, World


@inlined
def remove(world: World, n: int, index: int) -> None:
    """For a frame that goes on."""
    _release(world, unlink(world, n, index))


@inlined
def new_frame(world: World, n: int, q: int, slot: int) -> int:
    counts, pool = world.store.counts[0], world.store.pool
    index: int = counts.free or counts.used + 1
    if index == len(pool):
        raise MemoryError("there is no room for more frames")
    counts.free, counts.used = pool[index].after if counts.free else 0, max(counts.used, index)
    counts.held += 1
    frame = pool[index]
    frame.node, frame.queue, frame.holder, frame.joined = world.network.nodes[n].index, q, 0, slot
    return index


@inlined
def _release(world: World, index: int) -> None:
    counts, frame = world.store.counts[0], world.store.pool[index]
    frame.quanta, frame.after, counts.free = 0, counts.free, index
    counts.held -= 1


@inlined
def link(world: World, n: int, index: int, before: int) -> None:
    pool, frame = world.store.pool, world.store.pool[index]
    line = world.store.lines[n, frame.queue]
    frame.before, frame.after = before, pool[before].after if before else line.first
    if before:
        pool[before].after = index
    else:
        line.first = index
    if frame.after:
        pool[frame.after].before = index
    else:
        line.last = index
    line.count, line.length = line.count + 1, line.length + frame.length


@compiled
def settle(world: World, n: int, index: int) -> None:
    """Deliver a new frame, or give it its place in its queue."""
    network, pool, frame = world.network, world.store.pool, world.store.pool[index]
    c, before = frame.queue % len(network.unit), world.store.lines[n, frame.queue].last
    if frame.queue == c and network.leaves_here[n, c]:
        if is_real(world, c):
            result = mix(ask_app(world, DELIVER, n, c, frame.flow, frame.number), frame.joined)
            world.tally.digest[n] += np.uint64(mix(mix(result, frame.flow), frame.number))
        end_frame(world, n, index, DELIVERED, frame.joined)
        return
    world.state.queues[n, frame.queue] += frame.quanta
    if network.operations[c].in_graph:
        before = _last_up_to(world, world.store.lines[n, frame.queue], frame.number)
        if before and pool[before].number == frame.number:
            pool[before].quanta += frame.quanta
            _release(world, index)
            return
    elif network.framing[c].drops:
        while before and pool[before].admitted > frame.admitted:
            before = pool[before].before
    elif network.rules[0].lifo:
        before = 0
    link(world, n, index, before)
    if world.store.counts[0].logs_comings:
        log(world, frame, QUEUED, frame.joined)


@inlined
def _last_up_to(world: World, line: Record, number: int) -> int:
    """In a queue whose numbers rise. It looks from the nearer end."""
    pool = world.store.pool
    index: int = line.last
    if index and number - pool[line.first].number < pool[index].number - number:
        index = line.first
        while pool[index].number <= number:
            index = pool[index].after
        index = pool[index].before
    while index and pool[index].number > number:
        index = pool[index].before
    return index


@inlined
def copy_of(world: World, n: int, index: int, q: int, quanta: int) -> int:
    """A new frame for that queue, with the past of this one."""
    new = new_frame(world, n, q, world.work.slot[0])
    copy, frame = world.store.pool[new], world.store.pool[index]
    copy.flow, copy.admitted, copy.number, copy.quanta = frame.flow, frame.admitted, frame.number, quanta
    copy.sending, copy.on_wires, copy.computing = frame.sending, frame.on_wires, frame.computing
    copy.length = frame.length
    return new


@inlined
def shorten(world: World, n: int, index: int, quanta: int) -> None:
    """For so much of a queued frame, which goes on."""
    frame = world.store.pool[index]
    if quanta == frame.quanta:
        remove(world, n, index)
    else:
        frame.quanta -= quanta
        world.state.queues[n, frame.queue] -= quanta


@compiled
def unlink(world: World, n: int, index: int) -> int:
    pool, frame = world.store.pool, world.store.pool[index]
    line = world.store.lines[n, frame.queue]
    if frame.before:
        pool[frame.before].after = frame.after
    else:
        line.first = frame.after
    if frame.after:
        pool[frame.after].before = frame.before
    else:
        line.last = frame.before
    line.count, line.length = line.count - 1, line.length - frame.length
    world.state.queues[n, frame.queue] -= frame.quanta
    if frame.holder:
        world.store.begun[n, frame.holder - 1, frame.queue] = 0
    return index


@compiled
def end_frame(world: World, n: int, index: int, fate: int, slot: int) -> None:
    """Book a frame that is in no queue."""
    frame, counters = world.store.pool[index], world.tally.counters[n]
    if fate == DELIVERED:
        counters.delivered += frame.quanta
    elif fate == REFUSED:
        counters.refused += frame.quanta
    elif fate != CRASH:  # the recorder books a crash as a whole
        drop(world.tally, n, fate, frame.quanta)
    log(world, frame, fate, slot)
    _release(world, index)


@compiled
def log(world: World, frame: Record, fate: int, slot: int) -> None:
    """A row for each destination that it leads to. A slice has none, and is a tag when it is delivered."""
    counts, work, c = world.store.counts[0], world.work, frame.queue % len(world.network.unit)
    own, divides = world.network.operations[c], world.network.framing[c].divides
    destinations, flow = own.destinations * (fate == DELIVERED if divides else own.leads), frame.flow
    while destinations:
        if counts.logged == len(world.store.log):
            raise MemoryError("there is no room for more frames")
        if destinations & 1 and divides:
            tag = work.arrived[work.arrived_count[0]]
            tag.flow, tag.admitted, tag.weight = flow, frame.admitted, frame.quanta
            work.arrived_count[0] += 1
        elif destinations & 1:
            row = world.store.log[counts.logged]
            row.flow, row.admitted, row.number = flow, frame.admitted, frame.number
            row.quanta = frame.quanta // own.grain * own.whole if own.in_graph else frame.quanta
            row.sending, row.on_wires, row.computing = frame.sending, frame.on_wires, frame.computing
            row.node, row.ended, row.fate = frame.node, slot, fate
            counts.logged += 1
        destinations, flow = destinations >> 1, flow + 1


# The rest is for the engines, between slots.


@compiled
def lose_all(world: World, n: int, slot: int) -> None:
    """In a crash at the start of that slot."""
    for line in world.store.lines[n]:
        while line.first:
            end_frame(world, n, unlink(world, n, line.first), CRASH, slot)


def take_log(world: World) -> Array:
    """Empty it."""
    counts = world.store.counts["logged"]
    rows: Array = world.store.log[: counts[0]].view(np.int64).copy().view(ENDED)
    counts[0] = 0
    return rows


def queued(world: World) -> Array:
    """All frames as the ENDED records that `log` would write, in no order."""
    frames, own = _by_destination(world, divides=False)
    rows = np.zeros(len(frames), ENDED)
    for name in ("flow", "admitted", "number", "node"):
        rows[name] = frames[name]
    rows["quanta"], rows["fate"] = frames["quanta"] // own["grain"] * own["whole"], QUEUED
    leading: Array = rows[own["leads"] > 0]
    return leading


def queued_slices(world: World) -> Array:
    """As tags, one for each destination."""
    frames, own = _by_destination(world, divides=True)
    tags, copies = np.zeros(len(frames), TAG), _bits(own["destinations"]).sum(axis=1)
    tags["flow"], tags["admitted"], tags["weight"] = (
        frames["flow"],
        frames["admitted"],
        frames["quanta"] // copies,
    )
    return np.sort(tags, order=["flow", "admitted", "weight"])


def _by_destination(world: World, divides: bool) -> tuple[Array, Array]:
    """What is held, once with the flow of each destination that it is for; and its row of `operations`."""
    pool, network = world.store.pool[: 1 + world.store.counts["used"][0]], world.network
    frames = pool[pool["quanta"] > 0]
    frames = frames[network.framing["divides"][frames["queue"] % len(network.unit)] == divides]
    own = network.operations[frames["queue"] % len(network.unit)]
    index, copy = _bits(own["destinations"]).nonzero()
    frames = frames[index]
    frames["flow"] += copy
    return frames, own[index]


def _bits(numbers: Array) -> Array:
    bits: Array = numbers[:, None] >> np.arange(MAX_CONSUMERS) & 1
    return bits


def held(world: World, pinned: World) -> Array:
    """All frames by node and queue, each queue's from the front. They are the same on either engine."""
    frames = np.zeros(world.store.counts["held"][0], HELD)
    if len(frames):
        _list(pinned, frames)
        frames["before"] = frames["after"] = 0
    return frames


def replace_all(world: World, pinned: World, frames: Array) -> None:
    """With those that `held` gave. The state's queues must have their amounts."""
    store = world.store
    store.counts[["used", "free", "held", "logged"]] = store.lines.values[:] = store.begun.values[:] = 0
    if len(frames):
        store.pool[1 : 1 + len(frames)] = frames
        store.counts[["used", "held"]] = len(frames)
        _relink(pinned)


def load_steps(pinned: World) -> None:
    """Those of `held` and `replace_all`, before a process is expected to answer in time."""
    machine_code(_list, pinned, np.zeros(0, HELD))
    machine_code(_relink, pinned)


@compiled
def _list(world: World, frames: Array) -> None:
    count = 0
    for line in world.store.lines.values:
        index = line.first
        while index:
            frames[count] = world.store.pool[index]
            index, count = frames[count].after, count + 1


@compiled
def _relink(world: World) -> None:
    store = world.store
    for index in range(1, 1 + store.counts[0].used):
        frame = store.pool[index]
        n = frame.node - world.network.nodes[0].index
        link(world, n, index, store.lines[n, frame.queue].last)
        if frame.holder:
            store.begun[n, frame.holder - 1, frame.queue] = index
