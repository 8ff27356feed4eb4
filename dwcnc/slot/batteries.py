"""Batteries. A node pays for idling first, then for each resource in turn, and at last gains its harvest.

With a harvest to live on, it also keeps Neely's virtual queue: its `debt` is what it has wanted to spend
beyond that. The first half of the battery is free to use. Past that, the debt is a price on energy.
"""

import math

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.scenario.topology import RADIO
from dwcnc.slot.memory import CHARGE_LEFT, ENERGY_PRICE, World
from dwcnc.slot.optional import only_with

_ROUNDING = 1 + 1e-9  # ten costs of 0.1 fit a charge of 1
_TRICKLE = 1e-9  # of the capacity. Taken from the charge, a smaller amount would lose most of its digits.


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
def pay(world: World, n: int, resource: int) -> None:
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
    """A node that cannot pay for idling goes `flat`, and sleeps until it can pay for a level as well."""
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
    flat = not affords(left, battery.idle) or (charge.flat == 1 and is_low and charge.spent > 0)
    world.work.stirred[0] |= flat != charge.flat
    charge.flat = flat


def flat_nodes(charges: Array) -> frozenset[int]:
    """From the `charge` of all nodes."""
    return frozenset(charges["flat"].nonzero()[0].tolist())
