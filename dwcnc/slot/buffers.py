"""Finite buffers. Data takes room from when it arrives, unless it is finished and at its destination.

Nodes that are full of each other's data would wait for ever. So each queue has a `reserve` that no other may
use, and a node calls itself full, and refuses arrivals, while it still has `headroom` for what is on its way.
"""

import math

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.model.operations import ADDRESS, for_consumers, own_copy
from dwcnc.scenario.topology import LEEWAY
from dwcnc.slot.counters import OVERFLOW, drop
from dwcnc.slot.lengths import units_held
from dwcnc.slot.memory import BITS, ROOM, World
from dwcnc.slot.optional import only_with


@only_with("buffers")
def measure_room(world: World, n: int) -> None:
    network, held = world.network, 0.0
    for c in range(len(network.unit)):
        held += 0.0 if network.leaves_here[n, c] else units_held(world, n, c)
    world.work.room[n] = network.buffers[n, 0].capacity - held


@only_with("buffers")
def make_room(world: World, n: int, c: int, quanta: int) -> None:
    """For data that was received or produced. Result: the quanta that fit."""
    drop(world.tally, n, OVERFLOW, quanta - _take_room(world, n, c, quanta, world.work.room[n]))


@only_with("buffers")
def admit_what_fits(world: World, n: int, c: int, quanta: int) -> None:
    """Result: the quanta that fit."""
    _take_room(world, n, c, quanta, _open_room(world, n, c, _all_reserved(world, n)))


@inlined
def _take_room(world: World, n: int, c: int, quanta: int, room: float) -> int:
    unit = world.network.unit[c]
    if not world.network.leaves_here[n, c]:
        most = max(room, 0.0) / unit + 1e-4  # a whole number must not lose a quantum to rounding
        quanta = quanta if most >= quanta else int(most)
        world.work.room[n] -= quanta * unit
    world.work.result[0] = quanta
    return quanta


@inlined
def take_room_for_frame(world: World, n: int, c: int, quanta: int, bulk: float, is_new: bool) -> int:
    """Returns the quanta that fit: all or none, unless it `divides`. They take the room of `bulk` quanta."""
    network = world.network
    if not network.buffers.size or network.leaves_here[n, c]:
        return quanta
    room = _open_room(world, n, c, _all_reserved(world, n)) if is_new else world.work.room[n]
    if room < (bulk - LEEWAY) * network.unit[c]:
        grain = network.operations[c].grain
        quanta = int(max(room, 0.0) / network.unit[c] / grain) * grain if network.framing[c].divides else 0
        bulk = quanta
    world.work.room[n] -= bulk * network.unit[c]
    return quanta


@inlined
def _largest_frame(world: World, c: int) -> float:
    """0 for fluid."""
    units: float = world.network.framing[c].largest if len(world.network.framing) else 0.0
    return units


@inlined
def _reserved(world: World, n: int, c: int) -> float:
    """What a queue has not used of its reserve."""
    network = world.network
    unused: float = network.buffers[n, 0].reserve - units_held(world, n, c)
    return 0.0 if network.leaves_here[n, c] else max(unused, 0.0)


@inlined
def _all_reserved(world: World, n: int) -> float:
    total = 0.0
    for c in range(len(world.network.unit)):
        total += _reserved(world, n, c)
    return total


@inlined
def _open_room(world: World, n: int, c: int, all_reserved: float) -> float:
    """The room that a queue may ask for: its own reserve, and what no other queue has a claim to.

    A reserve may be less than a frame, so an empty queue of frames may ask for all.
    """
    room: float = world.work.room[n]
    if _largest_frame(world, c) and not world.state.queues[n, c]:
        return room
    own = _reserved(world, n, c)
    return min(room, max(own, room - world.network.buffers[n, 0].headroom - (all_reserved - own)))


@only_with("buffers")
def note_fullness(world: World, n: int) -> None:
    """For the node's report and its own processor, from the room that has just been measured."""
    network, work, full, reserved = world.network, world.work, world.state.full[n], _all_reserved(world, n)
    work.gauges[n, ROOM] = max(work.room[n], 0.0)
    full[: -(-len(network.unit) // BITS)].fill(0)
    for c in range(len(network.unit)):
        grain = network.operations[c].grain if not _largest_frame(world, c) else 1
        least = max(_largest_frame(world, c) - LEEWAY * network.unit[c], grain * network.unit[c])
        is_full = not network.leaves_here[n, c] and _open_room(world, n, c, reserved) < least
        full[c // BITS] |= int(is_full) << c % BITS
    for c in range(work.splits.shape[1]):  # data that goes straight on needs room where it goes
        rows, here = network.operations, own_copy(network.operations, c, network.nodes[n].index)
        is_full = here > 0 and _has(full, for_consumers(rows, c, rows[c].consumers - here))
        for output in network.outputs[c]:
            is_full |= rows[c].kind == ADDRESS and output.ratio > 0 and _has(full, output.commodity)
        full[c // BITS] |= int(is_full) << c % BITS
    for c in range(len(network.unit)):
        work.may_process[n, c] = network.can_process[n, c]
        for output in network.outputs[c]:
            made, freed = output.commodity, _largest_frame(world, c) + LEEWAY * network.unit[c]
            is_first = (
                not world.state.queues[n, made] and 0 < _largest_frame(world, made) <= work.room[n] + freed
            )
            if output.ratio > 1 and _has(full, made) and not is_first:
                work.may_process[n, c] = False


@inlined
def _has(words: Array, c: int) -> bool:
    return bool(words[c // BITS] >> c % BITS & 1)


@only_with("buffers")
def heed_fullness(world: World, n: int) -> None:
    state, work = world.state, world.work
    for j in range(world.network.nodes[n].out_links):
        for c in range(len(world.network.unit)):
            work.neighbor_full[n, j, c] = _has(state.heard_full[n, j], c)
            work.open_backlog[n, j, c] = math.inf if work.neighbor_full[n, j, c] else state.heard[n, j, c]
