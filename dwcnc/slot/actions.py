"""Carry out what the policy decided. Only data that is really queued moves."""

from dwcnc.jit.compiled import inlined
from dwcnc.scenario.topology import PROCESSOR, RADIO
from dwcnc.slot.access import take_the_air
from dwcnc.slot.airtime import heed_the_carrier
from dwcnc.slot.copies import list_further_receivers
from dwcnc.slot.forwarding import write_header
from dwcnc.slot.memory import Mailbox, World
from dwcnc.slot.queues import put_on_air, serve
from dwcnc.slot.resources import engage
from dwcnc.slot.wires import load_wires


@inlined
def act(world: World, box: Mailbox, slot: int) -> None:
    """The processor, the wires and the radio in turn work on what those before have left."""
    for n in range(len(world.network.nodes)):
        if engage(world, n, PROCESSOR):
            _process(world, n)
        load_wires(world, n)
        heed_the_carrier(world, n)
        list_further_receivers(world, n)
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
        work.output[n, index] = quanta = serve(world, n, PROCESSOR, c, units, index)
        world.tally.processed[n, network.stage[c]] += quanta
    tags.end = world.mail.tag_count[0]


@inlined
def _fill_layers(world: World, n: int) -> None:
    """Put the front of each chosen queue on the air. It stays queued until a receiver is told to keep it."""
    mail, allocation, tags = world.mail, world.work.allocations[n, RADIO], world.mail.tag_spans[n]
    tags.first = mail.tag_count[0]
    for index in range(allocation.shares):
        mail.commodities[n, index] = world.work.shares[n, RADIO, index].commodity
        put_on_air(world, n, index)
    mail.levels[n], mail.shares[n], tags.end = allocation.level, allocation.shares, mail.tag_count[0]
