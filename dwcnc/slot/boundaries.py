"""The start of a slot, and its end: the paper's queue update.

Data joins a queue in a fixed order: the processor's output, what the radio received in order of sender,
what the wires bring, and arrivals. All of it can move from the next slot on.
"""

import numpy as np

from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.draws import mix
from dwcnc.scenario.topology import PROCESSOR
from dwcnc.slot import branches, copies
from dwcnc.slot.buffers import measure_room, note_fullness
from dwcnc.slot.forwarding import granted
from dwcnc.slot.frames import compute
from dwcnc.slot.memory import Batch, World
from dwcnc.slot.queues import admit, expire, join_frames, receive, show
from dwcnc.slot.resources import read_battery, settle_energy
from dwcnc.slot.rounds import count_rounds, note_speakers
from dwcnc.slot.wires import count_under_way, unload_wires


@compiled
def open_slot(world: World, slot: int) -> None:
    """Forget the last slot's messages and decisions, and note the backlog and what else a policy sees."""
    network, state, mail, work = world.network, world.state, world.mail, world.work
    work.slot[0], work.arrived_count[0], mail.tag_count[0] = slot, 0, 0
    for index in world.rounds:
        world.boxes[index].to.values.fill(0)
        world.boxes[index].sizes.fill(0)
    mail.shares.fill(0)
    work.grant_counts.fill(0)
    work.bids_made.fill(0)
    work.passed_over.values.fill(0)
    for allocation in work.allocations.values:
        allocation.shares = 0
    for n in range(len(network.nodes)):
        queues = state.queues[n]
        for c in range(len(network.unit)):
            world.tally.backlog[n, network.stage[c]] += queues[c]
        for c in range(len(network.unit)):
            work.backlog[n, c] = queues[c] * network.unit[c]
        count_under_way(world, n)
        measure_room(world, n)
        note_fullness(world, n)
        show(world, n, slot)
        branches.show(world, n)
        read_battery(world, n)


@compiled
def close_slot(world: World, slot: int) -> None:
    count_rounds(world)
    note_speakers(world, slot)
    for n in range(len(world.network.nodes)):
        trail = mix(world.network.nodes[n].key, slot)
        measure_room(world, n)
        trail = _collect_output(world, n, trail)
        world.work.trail[0] = _collect_receptions(world, n, trail)
        unload_wires(world, n)
        trail = _admit(world, n, slot, world.work.trail[0])
        branches.split_and_join(world, n, slot)
        expire(world, n, slot)
        settle_energy(world, n, slot)
        if world.state.status[n].awake:
            world.tally.digest[n] += np.uint64(_slot_digest(world, n, trail))


@inlined
def _collect_output(world: World, n: int, trail: int) -> int:
    work = world.work
    for share in range(work.allocations[n, PROCESSOR].shares):
        quanta, tags = work.output[n, share], work.output_tags[n]
        for output in world.network.outputs[work.shares[n, PROCESSOR, share].commodity]:
            compute(world, n, output.commodity, share)
            trail = receive(world, n, Batch(output.commodity, 0, quanta, share, tags.first, tags.end), trail)
    return trail


@inlined
def _collect_receptions(world: World, n: int, trail: int) -> int:
    for index, grant in enumerate(world.work.grants[n, : world.work.grant_counts[n]]):
        if grant.consumers:
            copies.collect(world, n, index, trail)
            trail = world.work.result[0]
            continue
        first, rest = granted(world, n, grant.j, grant.share, grant.first_piece)
        if first.end > first.start:
            trail = join_frames(world, n, first, trail, 0)
        trail = receive(world, n, rest, trail)
    return trail


@inlined
def _admit(world: World, n: int, slot: int, trail: int) -> int:
    for index in range(world.network.nodes[n].sources):
        trail = admit(world, n, index, slot, trail)
    return trail


@inlined
def _slot_digest(world: World, n: int, trail: int) -> int:
    """A hash of the node, the slot, the tags that came, the decisions and the queues that result.

    A run's digest is the sum of these modulo 2**64, so it does not matter who adds them, or when.
    """
    network, work = world.network, world.work
    for r in range(network.nodes[n].resources):
        allocation = work.allocations[n, r]
        trail = mix(trail, allocation.level if allocation.shares else -1)
        for share in range(allocation.shares):
            trail = mix(trail, work.shares[n, r, share].commodity)
    queues, lengths = np.uint64(0), world.state.queues[n]
    for c in range(len(network.salt)):
        queues += np.uint64(lengths[c]) * network.salt[c]
    return mix(trail, np.int64(queues))  # type: ignore[arg-type]
