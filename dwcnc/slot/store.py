"""Where frames are kept: a doubly linked list for each queue, in one pool, and a log of those that ended.

A frame's place in the pool differs between the engines, so nothing that is sent or saved may have it.
"""

import numpy as np

from dwcnc.jit.arrays import Array, Record
from dwcnc.jit.compiled import compiled, inlined, machine_code
from dwcnc.slot.counters import CRASH, DELIVERED, QUEUED, REFUSED, drop
from dwcnc.slot.memory import ENDED, HELD, World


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
    line.count += 1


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
    line.count -= 1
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


@inlined
def log(world: World, frame: Record, fate: int, slot: int) -> None:
    counts = world.store.counts[0]
    if counts.logged == len(world.store.log):
        raise MemoryError("there is no room for more frames")
    row = world.store.log[counts.logged]
    row.flow, row.admitted, row.quanta, row.number = frame.flow, frame.admitted, frame.quanta, frame.number
    row.sending, row.on_wires, row.computing = frame.sending, frame.on_wires, frame.computing
    row.node, row.ended, row.fate = frame.node, slot, fate
    counts.logged += 1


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
    """All frames as ENDED records of no order."""
    pool = world.store.pool[: 1 + world.store.counts["used"][0]]
    frames = pool[pool["quanta"] > 0]
    rows = np.zeros(len(frames), ENDED)
    for name in ("flow", "admitted", "quanta", "number", "node"):
        rows[name] = frames[name]
    rows["fate"] = QUEUED
    return rows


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
