"""Queues of fluid data, served from the front, with sampled tags that measure delay."""

import numpy as np

from dwcnc.jit.arrays import Array, Record
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.draws import mix, uniform
from dwcnc.slot.ages import aged_quanta, peek_parcels, queued_parcels, take_parcels
from dwcnc.slot.memory import TAG, TAGS_PER_NODE, World

_FARTHEST = 2**62  # a queue that is never without a tag counts its positions anew here, before they can wrap


@inlined
def copy_tag(target: Record, tag: Record, position: int) -> None:
    target.flow, target.admitted, target.weight = tag.flow, tag.admitted, tag.weight
    target.position = position


@inlined
def peek_tags(world: World, n: int, q: int, quanta: int, share: int, into: Array, count: int) -> int:
    """Append the tags of a queue's first `quanta` to the `count` tags in `into`; return the new count."""
    line, tags, aged = world.state.lines[n, q], world.state.tags[n], aged_quanta(world, n, q)
    if aged:
        peek_parcels(world, n, q, min(quanta, aged), share, into, count)
        count = world.work.result[0]
    index = line.first_tag
    while index and aged + tags[index].position - line.front < quanta:
        copy_tag(into[count], tags[index], aged + tags[index].position - line.front)
        into[count].share = share
        count += 1
        index = tags[index].next
    return count


@inlined
def take(world: World, n: int, q: int, quanta: int) -> None:
    """Remove a queue's first `quanta`, and their tags."""
    state, aged = world.state, min(quanta, aged_quanta(world, n, q))
    line, tags = state.lines[n, q], state.tags[n]
    if aged:
        take_parcels(world, n, q, aged)
    if line.front > _FARTHEST:
        _count_from_front(line, tags)
    state.queues[n, q] -= quanta
    line.front += quanta - aged
    while line.first_tag and tags[line.first_tag].position < line.front:
        gone = line.first_tag
        line.first_tag = tags[gone].next
        _release(state.status[n], tags, gone)
    if not line.first_tag:
        line.front = line.last_tag = 0


@inlined
def _count_from_front(line: Record, tags: Array) -> None:
    index = line.first_tag
    while index:
        tags[index].position -= line.front
        index = tags[index].next
    line.front = 0


@inlined
def put_tag(world: World, n: int, q: int, tag: Record, offset: int, key: int, at_front: bool) -> None:
    """Tag the quantum at `offset` in data that is about to join a queue.

    Data for the front must have moved `front` already, and brings its tags from the last to the first.
    """
    state = world.state
    status, tags = state.status[n], state.tags[n]
    if not status.free_tag and status.tags_used == TAGS_PER_NODE:
        _thin(state.status, state.lines[n], tags, n, key)
    if status.free_tag:
        index = status.free_tag
        status.free_tag = tags[index].next
    else:
        status.tags_used += 1
        index = status.tags_used
    line = state.lines[n, q]
    if at_front:
        copy_tag(tags[index], tag, line.front + offset)
        tags[index].next = line.first_tag
        line.first_tag, line.last_tag = index, line.last_tag or index
    else:
        copy_tag(tags[index], tag, line.front + state.queues[n, q] - aged_quanta(world, n, q) + offset)
        _append(line, tags, index)


@inlined
def _append(line: Record, tags: Array, index: int) -> None:
    tags[index].next = 0
    if line.last_tag:
        tags[line.last_tag].next = index
    else:
        line.first_tag = index
    line.last_tag = index


@inlined
def _release(status: Record, tags: Array, index: int) -> None:
    tags[index].weight, tags[index].next = 0, status.free_tag
    status.free_tag = index


@compiled
def _thin(statuses: Array, lines: Array, tags: Array, n: int, key: int) -> None:
    """Free a quarter of a full node's tags, without bias.

    A tag lighter than the floor survives with probability weight / floor, and then weighs the floor. The
    floor doubles until enough are gone, so tags that are already heavy are the last to be put at risk.
    """
    floor = tags[1].weight
    for index in range(2, len(tags)):
        floor = min(floor, tags[index].weight)
    freed = 0
    while freed < TAGS_PER_NODE // 4:
        floor *= 2
        for line in lines:
            index, line.first_tag, line.last_tag = line.first_tag, 0, 0
            while index:
                tag, following = tags[index], tags[index].next
                if uniform(mix(key, floor), index) * floor < tag.weight:
                    tag.weight = max(tag.weight, floor)
                    _append(line, tags, index)
                else:
                    _release(statuses[n], tags, index)
                    freed += 1
                index = following


def queued_tags(world: World) -> Array:
    """Every tag and parcel that is still in a queue, as a TAG of no share."""
    nodes, places = np.nonzero(world.state.tags["weight"])
    tags: Array = world.state.tags[nodes, places]
    tags["next"] = 0
    return np.concatenate([tags.astype(TAG), queued_parcels(world)])
