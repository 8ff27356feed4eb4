"""The end of a slot: the paper's queue update.

Data joins a queue in a fixed order: the processor's output, what was received in order of sender, and
arrivals. All of it can move from the next slot on.
"""

from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.arrivals import offered_quanta
from dwcnc.model.control import instruction_is_lost
from dwcnc.model.draws import mix, uniform
from dwcnc.model.network import Network
from dwcnc.policies.interface import PROCESSOR, RADIO
from dwcnc.slot.forwarding import read_grant
from dwcnc.slot.memory import Mail, State, Tally, Workspace
from dwcnc.slot.queues import copy_tag, put_tag


class _Batch(NamedTuple):
    """The quanta from `start` to `end` of one share, and tags among which theirs are."""

    commodity: int
    start: int
    end: int
    share: int
    tags: Array


@compiled
def close_slot(network: Network, state: State, mail: Mail, work: Workspace, tally: Tally, slot: int) -> None:
    for n in range(len(network.nodes)):
        trail = mix(network.nodes[n].key, slot)  # a hash of the node's slot so far, and a key for thinning
        trail = _collect_output(network, state, work, tally, n, trail)
        trail = _collect_receptions(network, state, mail, work, tally, n, slot, trail)
        trail = _admit(network, state, work, tally, n, slot, trail)
        state.status[n].air_bytes = mail.outboxes[n].air_bytes
        if state.status[n].awake:
            totals = tally.totals[n]
            digest = np.uint64(_slot_digest(network, state, work, n, trail))
            totals.digest = np.uint64(totals.digest) + digest


@inlined
def _join(
    network: Network, state: State, work: Workspace, tally: Tally, n: int, batch: _Batch, trail: int
) -> int:
    """Add a batch to its queue, or deliver it if it is finished and at its destination."""
    c, lifo = batch.commodity, network.rules[0].lifo
    if lifo and not network.leaves_here[n, c]:
        state.lines[n, c].front -= batch.end - batch.start
    for index in range(len(batch.tags)):
        tag = batch.tags[len(batch.tags) - 1 - index if lifo else index]
        if tag.next == batch.share and batch.start <= tag.position < batch.end:
            trail = mix(mix(mix(mix(trail, tag.flow), tag.admitted), tag.weight), tag.position)
            if network.leaves_here[n, c]:
                copy_tag(work.arrived[work.arrived_count[0]], tag, 0, 0)
                work.arrived_count[0] += 1
            else:
                put_tag(state, n, c, tag, tag.position - batch.start, trail, lifo)
    if network.leaves_here[n, c]:
        tally.totals[n].delivered += batch.end - batch.start
    else:
        state.queues[n, c] += batch.end - batch.start
    return trail


@inlined
def _collect_output(network: Network, state: State, work: Workspace, tally: Tally, n: int, trail: int) -> int:
    tags = work.output_tags[n, : work.output_tag_count[n]]
    for share in range(work.allocations[n, PROCESSOR].shares):
        batch = _Batch(work.shares[n, PROCESSOR, share].commodity + 1, 0, work.output[n, share], share, tags)
        trail = _join(network, state, work, tally, n, batch, trail)
    return trail


@inlined
def _collect_receptions(
    network: Network, state: State, mail: Mail, work: Workspace, tally: Tally, n: int, slot: int, trail: int
) -> int:
    for j in range(network.nodes[n].in_links):
        if not state.in_live[n, j]:
            continue
        link = network.in_links[n, j]
        outbox, layers = mail.outboxes[link.row], mail.layers[link.row, link.rank]
        if link.markov:
            state.last_layers[n, j] = 1 + layers
        for index in range(outbox.grants * mail.granted[link.row, link.rank]):
            share, rank, first = read_grant(mail, mail.grants[link.row, index])
            if rank == link.rank:
                fills, held = mail.fills[link.row, share], network.in_pieces[n, j, outbox.level, layers]
                tags = mail.tags[link.row, : outbox.tags]
                batch = _Batch(mail.commodities[link.row, share], fills[first], fills[held], share, tags)
                if instruction_is_lost(network.control[0], link, slot):  # and the sender has let go
                    tally.totals[n].lost += batch.end - batch.start
                else:
                    trail = _join(network, state, work, tally, n, batch, trail)
    return trail


@inlined
def _admit(
    network: Network, state: State, work: Workspace, tally: Tally, n: int, slot: int, trail: int
) -> int:
    """Take in this slot's arrivals, or refuse them if the node is down.

    A batch is tagged with a probability in proportion to its size, at a uniform place within it.
    """
    awake, queues, offered, total = state.status[n].awake, state.queues[n], tally.offered[n], 0
    for index in range(network.nodes[n].sources):
        source = network.sources[n, index]
        quanta = offered_quanta(source, state.bursts[n, index], network.poisson, slot)
        offered[index] += quanta
        total += quanta
        weight = max(quanta, source.quanta_per_tag)
        position = int(uniform(source.tag_key, slot) * weight)
        if (
            position >= quanta
            and awake
            and not (network.rules[0].lifo or network.leaves_here[n, source.commodity])
        ):
            queues[source.commodity] += quanta  # all that `_join` would do
            continue
        tags = work.output_tags[n, : int(position < quanta)]  # free by now: the output has been collected
        for tag in tags:
            tally.tagged[n, index] += weight
            tag.flow, tag.admitted, tag.weight = source.flow, slot, weight
            tag.position, tag.next = position, 0
        if awake:
            trail = _join(network, state, work, tally, n, _Batch(source.commodity, 0, quanta, 0, tags), trail)
    tally.totals[n].admitted += total * awake
    tally.totals[n].refused += total * (1 - awake)
    return trail


@inlined
def _slot_digest(network: Network, state: State, work: Workspace, n: int, trail: int) -> int:
    """A hash of the node, the slot, the tags that came, the decisions and the queues that result.

    A run's digest is the sum of these modulo 2**64, so it does not matter who adds them, or when.
    """
    for resource in (PROCESSOR, RADIO):
        allocation = work.allocations[n, resource]
        trail = mix(trail, allocation.level if allocation.shares else -1)
        for share in range(allocation.shares):
            trail = mix(trail, work.shares[n, resource, share].commodity)
    queues = np.uint64(0)
    for c in range(len(network.salt)):
        queues += np.uint64(state.queues[n, c]) * network.salt[c]
    return mix(trail, np.int64(queues))  # type: ignore[arg-type]
