"""Wires: reliable links that each carry a packet of their own, and take their latency to do it.

Data under way belongs to the receiver, in a ring of places that turns once in `latency` slots. So it counts
as queued, and is lost if the receiver crashes. But until it comes out it is in no backlog report, and takes
no room in a buffer. Wires are loaded as the node acts, and unloaded as it closes the slot, so their round
only carries the packets.
"""

from dwcnc.jit.compiled import inlined
from dwcnc.scenario.topology import WIRE
from dwcnc.slot.memory import Batch, World
from dwcnc.slot.optional import only_with
from dwcnc.slot.queues import join, receive, serve, unload
from dwcnc.slot.resources import engage


@only_with("wires")
def count_under_way(world: World, n: int) -> None:
    for stage in range(world.state.under_way.shape[1]):
        world.tally.backlog[n, stage] += world.state.under_way[n, stage]


@only_with("wires")
def load_wires(world: World, n: int) -> None:
    """Data enters a wire only if the receiver is really up, whatever its sender believes."""
    node = world.network.nodes[n]
    for w in range(node.out_links - node.out_radios):
        world.work.allocations[n, WIRE + w].shares *= world.state.out_live[n, node.out_radios + w]
        if engage(world, n, WIRE + w):
            _load(world, n, w)


@inlined
def _load(world: World, n: int, w: int) -> None:
    network, mail = world.network, world.mail
    packet, shares = network.out_wires[n, w].packet, world.work.allocations[n, WIRE + w].shares
    mail.tag_spans[packet].first = mail.tag_count[0]
    column = network.out_links[n, network.nodes[n].out_radios + w].column
    for index in range(shares):
        share = world.work.shares[n, WIRE + w, index]
        c = mail.commodities[packet, index] = share.commodity
        quanta = serve(world, n, WIRE + w, c, network.wire_rates[n, w] * share.fraction, index)
        mail.fills[packet, index, -1] = quanta
        world.tally.forwarded[n, column, network.stage[c]] += quanta
    mail.shares[packet], mail.tag_spans[packet].end = shares, mail.tag_count[0]


@only_with("wires")
def unload_wires(world: World, n: int) -> None:
    node, mail, trail = world.network.nodes[n], world.mail, world.work.trail[0]
    for w in range(node.in_links - node.in_radios):
        wire, pipe, place = world.network.in_wires[n, w], world.state.pipes[n, w], 0
        if wire.latency and pipe.flowing:
            place, pipe.clock = wire.place + pipe.clock % wire.latency, pipe.clock + 1
            trail = _come_out(world, n, place, trail)
        for share in range(mail.shares[wire.packet]):
            c, quanta = mail.commodities[wire.packet, share], mail.fills[wire.packet, share, -1]
            tags = mail.tag_spans[wire.packet]
            batch = Batch(c, 0, quanta, share, tags.first, tags.end)
            trail = join(world, n, batch, trail, place) if place else receive(world, n, batch, trail)
            world.state.under_way[n, world.network.stage[c]] += quanta if place else 0
    world.work.trail[0] = trail


@inlined
def _come_out(world: World, n: int, place: int, trail: int) -> int:
    state, mail, first = world.state, world.mail, world.mail.tag_count[0]
    for c in range(len(world.network.unit)):
        q = place * len(world.network.unit) + c
        quanta = state.queues[n, q]
        if quanta:
            unload(world, n, q)
            state.under_way[n, world.network.stage[c]] -= quanta
            trail = receive(world, n, Batch(c, 0, quanta, 0, first, mail.tag_count[0]), trail)
            mail.tag_count[0] = first
    return trail
