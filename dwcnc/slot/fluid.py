"""The fluid in a queue: data that has no age but that of a few sampled tags, which measure delay.

Only `queues` calls this. Amounts and positions here count a queue's fluid alone.
"""

import numpy as np

from dwcnc.jit.arrays import Array, Record
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.draws import mix, uniform
from dwcnc.slot.memory import TAG, TAGS_PER_NODE, Batch, World

_FARTHEST = 2**62  # a queue that is never without a tag counts its positions anew here, before they can wrap


@inlined
def _copy_tag(target: Record, tag: Record, position: int) -> None:
    target.flow, target.admitted, target.weight = tag.flow, tag.admitted, tag.weight
    target.position = position


@inlined
def peek(world: World, n: int, q: int, quanta: int, share: int, offset: int) -> None:
    """Add the tags of the first `quanta` to the mail's, for a share in which those start at `offset`."""
    line, tags, mail = world.state.lines[n, q], world.state.tags[n], world.mail
    index = line.first_tag
    while index and tags[index].position - line.front < quanta:
        tag = mail.tags[mail.tag_count[0]]
        _copy_tag(tag, tags[index], offset + tags[index].position - line.front)
        tag.share, index = share, tags[index].next
        mail.tag_count[0] += 1


@inlined
def take(world: World, n: int, q: int, quanta: int) -> None:
    """Let go of the tags of the first `quanta`."""
    state = world.state
    line, tags = state.lines[n, q], state.tags[n]
    if line.front > _FARTHEST:
        _count_from_front(line, tags)
    line.front += quanta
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
def join(world: World, n: int, q: int, batch: Batch, held: int, leaves: bool, trail: int) -> int:
    """Queue a batch's tags with the `held` quanta, or deliver them if it `leaves`. Returns the trail."""
    work, lifo = world.work, world.network.rules[0].lifo
    if lifo and not leaves:
        world.state.lines[n, q].front -= batch.end - batch.start
    for index in range(batch.end_tag - batch.first_tag):
        tag = world.mail.tags[batch.end_tag - 1 - index if lifo else batch.first_tag + index]
        if tag.share == batch.share and batch.start <= tag.position < batch.end and tag.flow >= 0:
            trail = mix(mix(mix(mix(trail, tag.flow), tag.admitted), tag.weight), tag.position)
            if leaves:
                _copy_tag(work.arrived[work.arrived_count[0]], tag, 0)
                work.arrived_count[0] += 1
            else:
                _put_tag(world, n, q, tag, tag.position - batch.start + (0 if lifo else held), trail, lifo)
    return trail


@inlined
def _put_tag(world: World, n: int, q: int, tag: Record, offset: int, key: int, at_front: bool) -> None:
    """Tag the quantum at `offset` from the front. Data for the front brings its last tag first."""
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
    _copy_tag(tags[index], tag, line.front + offset)
    if at_front:
        tags[index].next = line.first_tag
        line.first_tag, line.last_tag = index, line.last_tag or index
    else:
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


def queued(world: World) -> Array:
    """All that the nodes hold between two slots, each as a TAG of no share."""
    tags: Array = world.state.tags[np.nonzero(world.state.tags["weight"])]
    tags["next"] = 0
    return tags.view(TAG)
