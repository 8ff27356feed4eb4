"""What a node pays for a resource that it has allocated, and how much the resource moves."""

import numpy as np

from dwcnc.jit.compiled import inlined
from dwcnc.slot.batteries import pay
from dwcnc.slot.memory import World


@inlined
def engage(world: World, n: int, resource: int) -> bool:
    """Book the slot at the resource's level, if it is to work. Returns whether it is."""
    allocation = world.work.allocations[n, resource]
    if allocation.shares:
        pay(world, n, resource)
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
    remainders, exact = world.state.remainders, units / world.network.unit[c]
    if remainders.shape[1]:
        exact += remainders[n, rate, c]
    quanta = max(np.floor(exact + 1e-4), least)  # a whole number must not lose a quantum to the division
    if remainders.shape[1]:
        remainders[n, rate, c] = exact - quanta if abs(exact - quanta) > 1e-12 * exact else 0.0
    queued: int = world.state.queues[n, c]
    return queued if quanta >= queued else int(quanta)
