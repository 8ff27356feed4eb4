"""The fluid of a graph. Only `queues` calls this.

A *slice* is what a demand offers in one slot. It is kept as a frame whose number is that slot, so it has an
exact age and is joined with what came with it. But it divides, into any whole number of grains.
"""

import numpy as np

from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.arrivals import offered_quanta
from dwcnc.model.draws import draw
from dwcnc.scenario.limits import MAX_FRAMES_A_SLOT
from dwcnc.scenario.topology import RADIO
from dwcnc.slot.frames import first_free, offer, post
from dwcnc.slot.memory import World
from dwcnc.slot.optional import only_with
from dwcnc.slot.store import shorten
from dwcnc.slot.traffic import time_the_share


@only_with("slices")
def admit(world: World, n: int, index: int, slot: int, trail: int) -> None:
    """A draw that all inputs share rounds to whole grains, without bias. Result: the trail."""
    network, source = world.network, world.network.sources[n, index]
    quanta = offered_quanta(source, world.state.bursts[n, index], network.poisson, slot)
    whole = network.operations[source.commodity].whole
    grains, world.work.result[0] = (quanta + draw(source.tag_key, slot) % whole) // whole, trail
    world.tally.tagged[n, index] += grains * source.portion
    if grains:
        offer(world, n, index, slot, grains, slot)


@only_with("slices")
def serve(world: World, n: int, resource: int, c: int, units: float, share: int) -> None:
    """Spend so many units of a processor or a wire. Result: the quanta that go into the mail."""
    quanta = _peek(world, n, resource, c, _capacity(world, n, resource, c, units, 0), share)
    _take(world, n, resource, c, quanta)
    world.work.result[0] = quanta


@only_with("slices")
def fill(world: World, n: int, share: int) -> None:
    """Put the front of a queue on the air."""
    network, own, fills = world.network, world.work.shares[n, RADIO, share], world.mail.fills[n, share]
    c, node = own.commodity, network.nodes[n]
    ends, filled = world.work.piece_ends[n, world.work.allocations[n, RADIO].level * (node.pieces + 1) :], 0
    for piece in range(len(fills)):
        if 0 < piece <= node.pieces:
            filled = _capacity(world, n, node.resources + piece, c, ends[piece] * own.fraction, filled)
        fills[piece] = filled
    most, world.work.first_parts[n, share] = _peek(world, n, RADIO, c, filled, share), 0.0
    for piece in range(len(fills)):
        fills[piece] = min(fills[piece], most)
    world.tally.aired[n, network.stage[c]] += most
    time_the_share(world, n, share, most * network.unit[c])


@only_with("slices")
def let_go(world: World, n: int, c: int, quanta: int) -> None:
    _take(world, n, RADIO, c, quanta)


@inlined
def _capacity(world: World, n: int, rate: int, c: int, units: float, least: int) -> int:
    """As `served_quanta`, but in whole grains."""
    grain, remainders = world.network.operations[c].grain, world.state.remainders
    exact = units / world.network.unit[c] / grain + remainders[n, rate, c]
    grains = max(np.floor(exact + 1e-4), least // grain)
    remainders[n, rate, c] = exact - grains if abs(exact - grains) > 1e-12 * exact else 0.0
    quanta: int = int(min(grains, world.state.queues[n, c] // grain)) * grain
    return quanta


@compiled
def _peek(world: World, n: int, resource: int, c: int, most: int, share: int) -> int:
    """Add the slices of the first quanta that the resource may take to the mail. Returns how many it has."""
    index, quanta = first_free(world, n, resource, c, world.store.lines[n, c].first), 0
    for _ in range(MAX_FRAMES_A_SLOT):
        if not index or quanta == most:
            break
        frame = world.store.pool[index]
        post(world, frame, share, quanta)
        world.mail.tags[world.mail.tag_count[0] - 1].weight = part = min(frame.quanta, most - quanta)
        index, quanta = frame.after, quanta + part
    return quanta


@compiled
def _take(world: World, n: int, resource: int, c: int, quanta: int) -> None:
    index = first_free(world, n, resource, c, world.store.lines[n, c].first)
    while quanta:
        part, following = min(world.store.pool[index].quanta, quanta), world.store.pool[index].after
        shorten(world, n, index, part)
        index, quanta = following, quanta - part
