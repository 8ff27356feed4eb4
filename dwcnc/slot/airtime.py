"""A node's side of carrier sense: what it has used of the air, and what it may start. See `air.carrier`."""

import numpy as np

from dwcnc.jit.compiled import inlined
from dwcnc.scenario.topology import RADIO
from dwcnc.slot.counters import AIRTIME_STEPS
from dwcnc.slot.hellos import hello_is_due
from dwcnc.slot.memory import Mailbox, World
from dwcnc.slot.optional import only_with
from dwcnc.slot.reports import compose, rides
from dwcnc.slot.traffic import airtime, payload_size, word_size


@only_with("airtime")
def write_senses(world: World, box: Mailbox, slot: int) -> None:
    for n in range(len(world.network.nodes)):
        own, node = world.state.senses[n], world.network.nodes[n]
        own.awake, own.wish, own.has_data = world.state.status[n].awake, 0.0, 0.0
        if not own.awake:
            own.control = own.packet = own.debt = own.report_debt = 0.0
        elif world.network.control[0].charged:
            own.wish = _wish(world, box, n, slot) if node.in_radios else 0.0
            own.has_data = node.out_radios > 0 and world.work.backlog[n].sum() > 0


@inlined
def _wish(world: World, box: Mailbox, n: int, slot: int) -> float:
    """The time of the report or the hello that is due, unless it needs no message of its own."""
    size, header = compose(world, n, slot, box.words[n]), world.network.control[0].header_bytes
    if size and rides(world, n, slot):
        return 0.0
    if size:
        return airtime(world, n, 1, header + payload_size(box.words[n, :size]))
    if hello_is_due(world, n, slot):
        return airtime(world, n, 1, header + word_size(slot + 1 - world.state.status[n].last_report))
    return 0.0


@only_with("airtime")
def read_senses(world: World, box: Mailbox, slot: int) -> None:
    """A radio that may not send has no rate in this slot, so a policy sees that it is of no use."""
    for n in range(len(world.network.nodes)):
        own, ends = world.state.senses[n], world.network.nodes[n].pieces + 1
        own.control, own.packet, own.waited = 0.0, 0.0, own.waited + 1 if own.awake > own.may_report else 0
        world.tally.airtime[n] += int(np.rint(own.heard * own.awake * AIRTIME_STEPS))
        for level, nominal in enumerate(world.network.piece_ends[n]):
            for piece in range(ends):
                world.work.piece_ends[n, level * ends + piece] = nominal[piece] * own.may_send


@only_with("airtime")
def heed_the_carrier(world: World, n: int) -> None:
    if not world.state.senses[n].may_send:
        world.work.allocations[n, RADIO].shares = world.work.bids_made[n, 0] = 0
