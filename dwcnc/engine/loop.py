"""The slot, for all nodes at once: they observe, a policy decides, and its decisions are applied."""

from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, Lengths
from dwcnc.jit.calls import call_at
from dwcnc.jit.compiled import address_of, compiled, inlined
from dwcnc.jit.pinning import pin
from dwcnc.model.air.access import way_to_settle
from dwcnc.model.air.carrier import Carrier, new_carrier, sense
from dwcnc.model.air.medium import Medium, interfere, new_medium
from dwcnc.model.channel import Channel, decode, fade
from dwcnc.policies.view import View
from dwcnc.scenario.topology import Topology
from dwcnc.slot.boundaries import close_slot, open_slot
from dwcnc.slot.counters import Delays, count_delays
from dwcnc.slot.deciding import check_report
from dwcnc.slot.forwarding import NOBODY, hear_answer, next_turn
from dwcnc.slot.memory import World
from dwcnc.slot.rounds import AIR, CARRIER, FEEDBACK, FIRST_ACTION, RTS, read_round, write_round

STEPS = open_slot, write_round, read_round, close_slot
_OPEN, _WRITE, _READ, _CLOSE = range(len(STEPS))


class Engine(NamedTuple):
    """The nodes, and what a cluster has in its channel server and its coordinator."""

    world: World
    channel: Channel
    medium: Medium
    carrier: Carrier
    code: Array  # [4]: where the `STEPS` are, which a node process runs too, so that they are compiled once
    air_code: Array  # [3]: where the steps are that settle bids, interfere and sense, if the air needs them
    delays: Delays
    deciding: Array  # [1]: the node that last began to decide


def find_steps(world: World) -> Array:
    """An engine's `code`."""
    pinned = pin(world)
    numbers = [(0,), (0, 0), (0, 0), (0,)]
    return np.array([address_of(step, pinned, *each) for step, each in zip(STEPS, numbers, strict=True)])


def join_the_air(
    topology: Topology, axes: Lengths, world: World, channel: Channel
) -> tuple[Medium, Carrier, Array]:
    """An engine's `medium` and `carrier`, which read and write the nodes' own arrays, and its `air_code`."""
    mail, code = world.mail, np.zeros(3, np.int64)
    shared = {name: each for name, each in world.work._asdict().items() if name in Medium._fields}
    shared |= {"live": world.state.out_live, "levels": mail.levels}
    if world.network.air[0].contends:
        shared["cleared"] = world.boxes[RTS].to
    medium = new_medium(topology, world.network, axes, **shared)
    if settle := way_to_settle(medium.rules[0]):
        code[0] = address_of(settle, pin(channel), pin(medium), 0)
    if medium.rules[0].shared:
        code[1] = address_of(interfere, pin(channel), pin(medium), mail.shares, pin(mail.layers), 0)
    carrier = new_carrier(topology, channel, senses=world.state.senses, working=world.state.out_live)
    if topology.control.timed:
        code[2] = address_of(sense, pin(channel), pin(carrier))
    return medium, carrier, code


@inlined
def _observe(engine: Engine, slot: int) -> None:
    call_at(engine.code[_OPEN], engine.world, slot)
    for index in engine.world.rounds:
        if index < FIRST_ACTION:
            _exchange(engine, index, slot)


@inlined
def _apply(engine: Engine, slot: int) -> None:
    for index in engine.world.rounds:
        if index >= FIRST_ACTION:
            _exchange(engine, index, slot)
    call_at(engine.code[_CLOSE], engine.world, slot)
    work = engine.world.work
    count_delays(engine.delays, work.arrived[: work.arrived_count[0]], slot)


observe, apply = compiled(_observe), compiled(_apply)
"""For a policy in Python, which decides between them."""


@compiled
def run_slots(engine: Engine, views: list[View], decide: int, first: int, end: int) -> None:
    """Both halves, without coming back to Python. `decide` is the address of a compiled policy's code.

    It stops early after a slot in which a battery has gone flat or recovered, or frames have piled up.
    """
    for slot in range(first, end):
        _observe(engine, slot)
        for n in range(len(engine.world.network.nodes)):
            if engine.world.state.status[n].awake:
                engine.deciding[0], view = n, views[n]
                call_at(decide, view)
                check_report(view)
        _apply(engine, slot)
        if engine.world.work.stirred[0]:
            break


@compiled
def _exchange(engine: Engine, index: int, slot: int) -> None:
    """All nodes share one mail, so what is written has arrived, unless it needs the air or a turn."""
    world, mail = engine.world, engine.world.mail
    call_at(engine.code[_WRITE], world, index, slot)
    if index == CARRIER:
        call_at(engine.air_code[2], engine.channel, engine.carrier)
    elif index == RTS:
        call_at(engine.air_code[0], engine.channel, engine.medium, slot)
    elif index == AIR:
        fade(engine.channel, slot)
        decode(engine.channel, mail.shares, mail.layers, mail.measured)
        call_at(engine.air_code[1], engine.channel, engine.medium, mail.shares, mail.layers, slot)
    elif index == FEEDBACK and world.network.control[0].ordered:
        _give_turns(world, slot)
    call_at(engine.code[_READ], world, index, slot)


@inlined
def _give_turns(world: World, slot: int) -> None:
    box = world.boxes[FEEDBACK]
    for n in range(len(world.network.nodes)):
        j, least = next_turn(world, n)
        while j != NOBODY:
            link = world.network.out_links[n, j]
            box.to[link.row, link.rank] = box.words[link.row, link.rank] >= least
            hear_answer(world, box, n, j, slot)
            j, least = next_turn(world, n)
