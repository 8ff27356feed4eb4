"""Hellos: how nodes find out by themselves that a neighbour is gone, or that they missed some of its reports.

A node that has been silent for a period says hello, and one that is not heard for so many periods is dropped.
A hello, like a delta, tells how many slots ago its sender last reported. Whoever did not get that report, or
has no full one to build on, requests a full report. That mends a restart, a cut and a loss alike, however
short they were.
"""

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.model.draws import hello_is_lost, request_is_lost
from dwcnc.slot.memory import Mailbox, State, World
from dwcnc.slot.optional import only_with
from dwcnc.slot.reports import may_report


@inlined
def note_sign_of_life(state: State, n: int, j: int, last_report: int) -> None:
    """Receiver j was heard, and says that its last report was in this slot."""
    watch = state.watches[n, j]
    watch.unheard = 0
    watch.missed |= last_report >= watch.reported_by


@inlined
def hello_is_due(world: World, n: int, slot: int) -> bool:
    status, period = world.state.status[n], world.network.control[0].hello_period
    is_due: bool = 0 < period <= slot + 1 - max(status.last_report, status.last_hello)
    return is_due


@only_with("hellos")
def write_hellos(world: World, box: Mailbox, slot: int) -> None:
    for n in range(len(world.network.nodes)):
        status = world.state.status[n]
        if hello_is_due(world, n, slot) and may_report(world, n):
            status.last_hello = 1 + slot
            box.words[n, 0], box.sizes[n] = slot + 1 - status.last_report, 1
            for j in range(world.network.nodes[n].in_links):
                box.to[n, j] = world.state.in_live[n, j]


@only_with("hellos")
def hear_hellos(world: World, box: Mailbox, slot: int) -> None:
    """Drop each receiver whose last hellos all failed to come."""
    network, state, control = world.network, world.state, world.network.control[0]
    for n in range(len(network.nodes)):
        for j in range(network.nodes[n].out_links if state.status[n].awake else 0):
            link = network.out_links[n, j]
            if box.to[link.row, link.rank] and not hello_is_lost(control, link, slot):
                note_sign_of_life(state, n, j, slot - box.words[link.row, 0])
            if state.watches[n, j].unheard // control.hello_period >= control.hello_misses:
                state.heard_from[n, j] = state.heard_layers[n, j] = world.work.usable[n, j] = 0


@only_with("hellos")
def write_requests(world: World, box: Mailbox, slot: int) -> None:
    """Only of a receiver that was just heard. If control is free, a node that starts asks them all."""
    state, is_free = world.state, not world.network.control[0].charged
    for n in range(len(world.network.nodes)):
        for j in range(world.network.nodes[n].out_links if state.status[n].awake else 0):
            watch, box.words[n, j] = state.watches[n, j], 0
            lacks_report = not state.heard_from[n, j] and (is_free or watch.reported_by > 0)
            if watch.unheard == 0 and (watch.missed or lacks_report):
                box.to[n, j] = state.out_live[n, j]
            watch.unheard += 1


@only_with("hellos")
def hear_requests(world: World, box: Mailbox, slot: int) -> None:
    network = world.network
    for n in range(len(network.nodes)):
        for link in network.in_links[n, : network.nodes[n].in_links]:
            if box.to[link.row, link.rank] and not request_is_lost(network.control[0], link, slot):
                world.state.status[n].last_full = 0


def describe_hello(world: World, n: int, words: Array, ids: list[str]) -> str:
    return f"slots since its last report: {words[0]}"


def describe_request(world: World, n: int, words: Array, ids: list[str]) -> str:
    return "asks for a full report"
