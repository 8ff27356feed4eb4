"""Carry out what the policy decided. Only data that is really queued moves."""

from dwcnc.jit.compiled import inlined
from dwcnc.scenario.topology import PROCESSOR, RADIO
from dwcnc.slot.access import take_the_air
from dwcnc.slot.forwarding import write_header
from dwcnc.slot.memory import Mailbox, World
from dwcnc.slot.queues import available, peek, take
from dwcnc.slot.resources import engage, served_quanta
from dwcnc.slot.wires import load_wires


@inlined
def act(world: World, box: Mailbox, slot: int) -> None:
    """The processor, the wires and the radio in turn work on what those before have left."""
    for n in range(len(world.network.nodes)):
        if engage(world, n, PROCESSOR):
            _process(world, n)
        load_wires(world, n)
        take_the_air(world, n, slot)
        if engage(world, n, RADIO):
            _fill_layers(world, n)
            write_header(world, box, n)


@inlined
def _process(world: World, n: int) -> None:
    """Move R_k / r units into the processor. They come out when the slot closes."""
    network, work = world.network, world.work
    allocation, tags = work.allocations[n, PROCESSOR], work.output_tags[n]
    tags.first = world.mail.tag_count[0]
    for index in range(allocation.shares):
        share = work.shares[n, PROCESSOR, index]
        c = share.commodity
        units = network.ops[n, allocation.level] * share.fraction / network.complexity[c]
        quanta = min(served_quanta(world, n, PROCESSOR, c, units), available(world, n, c, PROCESSOR))
        peek(world, n, c, quanta, index, PROCESSOR)
        take(world, n, c, quanta, PROCESSOR)
        work.output[n, index] = quanta
        world.tally.processed[n, network.stage[c]] += quanta
    tags.end = world.mail.tag_count[0]


@inlined
def _fill_layers(world: World, n: int) -> None:
    """Put the front of each chosen queue on the air. It stays queued until a receiver is told to keep it."""
    network, mail, work = world.network, world.mail, world.work
    allocation, tags = work.allocations[n, RADIO], mail.tag_spans[n]
    tags.first = mail.tag_count[0]
    pieces, first_rate = network.nodes[n].pieces, network.nodes[n].resources
    ends = work.piece_ends[n, allocation.level * (pieces + 1) :]
    for index in range(allocation.shares):
        share, fills = work.shares[n, RADIO, index], mail.fills[n, index]
        c = mail.commodities[n, index] = share.commodity
        filled, most = 0, available(world, n, c, RADIO)
        for piece in range(len(fills)):
            if 0 < piece <= pieces:
                filled = served_quanta(world, n, first_rate + piece, c, ends[piece] * share.fraction, filled)
            fills[piece] = min(filled, most)
        peek(world, n, c, fills[-1], index, RADIO)
        world.tally.aired[n, network.stage[c]] += fills[-1]
    mail.levels[n], mail.shares[n], tags.end = allocation.level, allocation.shares, mail.tag_count[0]
