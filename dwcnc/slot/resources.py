"""How much a node's resources move, and what it pays for them, from its battery if it has one.

A node pays for idling first, then for each resource in turn, and at last gains its harvest. With a harvest to
live on, it also keeps Neely's virtual queue: its `debt` is what it has wanted to spend beyond that. The first
half of the battery is free to use. Past that, the debt is a price on energy.
"""

import math

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.scenario.topology import RADIO
from dwcnc.slot.memory import CHARGE_LEFT, ENERGY_PRICE, World
from dwcnc.slot.optional import only_with

_ROUNDING = 1 + 1e-9  # ten costs of 0.1 fit a charge of 1
_TRICKLE = 1e-9  # of the capacity. Taken from the charge, a smaller amount would lose most of its digits.


@inlined
def engage(world: World, n: int, resource: int) -> bool:
    """Book the slot at the resource's level, if it is to work. Returns whether it is."""
    allocation = world.work.allocations[n, resource]
    if allocation.shares:
        _pay(world, n, resource)
    if allocation.shares:
        world.tally.busy[n, resource, allocation.level] += 1
    works: bool = allocation.shares > 0
    return works


@inlined
def served_quanta(world: World, n: int, rate: int, c: int, units: float, least: int = 0) -> int:
    """A capacity of `units` in whole quanta of commodity c: at least `least`, and no more than is queued.

    Where rates are small, the part of a quantum that is left is carried to the next use of that `rate`. It
    counts the node's resources, and after them the ends of the radio's pieces.
    """
    remainders, carries, exact = (
        world.state.remainders,
        world.network.small_rates[0],
        units / world.network.unit[c],
    )
    if carries:
        exact += remainders[n, rate, c]
    quanta = max(np.floor(exact + 1e-4), least)  # a whole number must not lose a quantum to the division
    if carries:
        remainders[n, rate, c] = exact - quanta if abs(exact - quanta) > 1e-12 * exact else 0.0
    queued: int = world.state.queues[n, c]
    return queued if quanta >= queued else int(quanta)


@inlined
def affords(charge: float, cost: float) -> bool:
    return cost <= charge * _ROUNDING


@only_with("batteries")
def read_battery(world: World, n: int) -> None:
    battery, charge, work = world.network.batteries[n, 0], world.state.charge[n, 0], world.work
    left = battery.capacity - charge.spent if battery.capacity else math.inf
    work.gauges[n, CHARGE_LEFT], work.wanted[n] = left, 0.0
    work.gauges[n, ENERGY_PRICE] = battery.steepness * max(charge.debt - battery.capacity / 2, 0.0)
    work.paid[n] = battery.idle * world.state.status[n].awake
    work.charge[n] = max(left - work.paid[n], 0.0)


@only_with("batteries")
def _pay(world: World, n: int, resource: int) -> None:
    """For a resource that is to work. If the node lacks the charge, it stays idle."""
    work, allocation = world.work, world.work.allocations[n, resource]
    cost = world.network.costs[n, resource, allocation.level]
    work.wanted[n] += cost
    if affords(work.charge[n], cost):
        work.charge[n], work.paid[n] = max(work.charge[n] - cost, 0.0), work.paid[n] + cost
    else:
        allocation.shares = 0


@only_with("batteries")
def withdraw_bids(world: World, n: int) -> None:
    """Those that the node could not pay for after its other resources, so that it never wins in vain."""
    network, work, cheapest = world.network, world.work, math.inf
    left = work.charge[n]
    for resource in range(network.nodes[n].resources):
        allocation = work.allocations[n, resource]
        if allocation.shares and affords(left, network.costs[n, resource, allocation.level]):
            left = max(left - network.costs[n, resource, allocation.level], 0.0)
    for bid in work.bids[n, : work.bids_made[n, 0]]:
        cheapest = min(cheapest, network.costs[n, RADIO, bid.level])
        if not affords(left, network.costs[n, RADIO, bid.level]):
            bid.price = math.inf
    if work.bids_made[n, 0] and not affords(left, cheapest):
        work.wanted[n] += cheapest


@only_with("batteries")
def settle_energy(world: World, n: int, slot: int) -> None:
    """A node that cannot pay for idling goes flat, and sleeps until it can pay for a level as well."""
    battery, charge, status = world.network.batteries[n, 0], world.state.charge[n, 0], world.state.status[n]
    if not battery.capacity or status.crashed:
        return
    left = min(world.work.charge[n] + battery.harvest, battery.capacity)
    if world.work.paid[n] + battery.harvest < _TRICKLE * battery.capacity:
        charge.spent = max(min(charge.spent + world.work.paid[n], battery.capacity) - battery.harvest, 0.0)
    else:
        charge.spent = battery.capacity - left
    charge.debt = max(charge.debt + world.work.wanted[n] + battery.idle * status.awake - battery.harvest, 0.0)
    is_low = not affords(left, battery.idle + battery.cheapest)
    if is_low and not charge.low_from:
        charge.low_from = slot + 1
    flat = not affords(left, battery.idle) or (charge.is_flat == 1 and is_low and charge.spent > 0)
    world.work.stirred[0] |= flat != charge.is_flat
    charge.is_flat = flat


def flat_nodes(charges: Array) -> frozenset[int]:
    """From the `charge` of all nodes."""
    return frozenset(charges["is_flat"].nonzero()[0].tolist())
