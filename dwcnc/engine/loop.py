"""The slot, for all nodes at once. A policy in plain Python decides between its two halves."""

from typing import NamedTuple

from dwcnc.engine.exchange import send_feedback, send_instructions, send_reports
from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import call_at, compiled
from dwcnc.jit.pinning import nth
from dwcnc.model.channel import Channel, draw_layers
from dwcnc.model.network import Network
from dwcnc.policies.interface import View
from dwcnc.slot.actions import act
from dwcnc.slot.closing import close_slot
from dwcnc.slot.deciding import check_report
from dwcnc.slot.delays import Delays, count_delays
from dwcnc.slot.forwarding import forward
from dwcnc.slot.hearing import hear_reports
from dwcnc.slot.memory import Mail, State, Tally, Workspace
from dwcnc.slot.reports import open_slot


class World(NamedTuple):
    network: Network
    state: State
    mail: Mail
    work: Workspace
    tally: Tally
    channel: Channel
    delays: Delays
    deciding: Array  # [1]: the node that last began to decide


@compiled
def run_slots(world: World, views: View, decide: int, first: int, end: int) -> None:
    """`views` are every node's, pinned together, and `decide` is the address of the policy's code."""
    for slot in range(first, end):
        before_deciding(world, slot)
        for n in range(len(world.network.nodes)):
            if world.state.status[n].awake:
                world.deciding[0], view = n, nth(views, n)
                call_at(decide, view)
                check_report(view)
        after_deciding(world, slot)


@compiled
def before_deciding(world: World, slot: int) -> None:
    network, state, mail, work, tally = world.network, world.state, world.mail, world.work, world.tally
    open_slot(network, state, mail, work, tally, slot)
    send_reports(network, state, mail, tally)
    hear_reports(network, state, mail, work, slot)


@compiled
def after_deciding(world: World, slot: int) -> None:
    network, state, mail, work, tally = world.network, world.state, world.mail, world.work, world.tally
    act(network, state, mail, work, tally)
    draw_layers(world.channel, slot, mail.layers)
    send_feedback(network, state, mail, tally, slot)
    forward(network, state, mail, work, tally)
    send_instructions(network, mail, tally)
    close_slot(network, state, mail, work, tally, slot)
    count_delays(world.delays, work.arrived[: work.arrived_count[0]], slot)
