"""What a node was told before the run, what it keeps, and what it announces. Each field is by commodity."""

from typing import NamedTuple

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.policies.interface import RESOLUTION
from dwcnc.policies.view import View


class Planned(NamedTuple):
    """The rows of a view's `table`, which `planning` works out."""

    flow: Array  # its mean rate in the whole network
    scale: Array  # its units in a source unit
    most_hops: Array  # a route of more must have a loop
    room: Array  # the most that a batch may take of the node's buffer
    out_of_reach: Array  # where links come and go: a value above that of any route. Otherwise 0.
    is_fickle: Array  # 1 if its options may differ much from one slot to the next
    has_memory: Array  # 1 if the node's links have
    slack: Array  # the most slots that its data can have left here. 0 without a deadline.
    penalty: Array  # what it costs to be late
    risk: Array  # the share that one step may make late
    keeps: Array  # 1 if some of its data stays when late
    frame: Array  # the size that it plans for, or 0 for fluid
    least_frame: Array
    has_alarm: Array  # the same for all commodities
    stranded: Array  # in a graph: what stands for the value of a copy that has no route


class Kept(NamedTuple):
    """From slot to slot."""

    base: Array  # the value of its best option when it last looked
    price: Array  # of the congestion in its own queue
    allowance: Array  # the backlog that only waits for its batch, in slots of its flow. 0 without a route.
    resource: Array  # these three are of that option
    onward: Array
    rate: Array
    margin: Array  # slots that it has learnt to allow for waiting its turn
    alarm: Array  # up to 1, from its own late data
    age: Array  # the slots since it started
    last_route: Array  # 1 + the slot in which it last had one


class Usage(NamedTuple):
    """Kept likewise, but by resource."""

    waited: Array  # the delay that waiting for a batch has cost since it last ran
    bid_for: Array  # what it bid to send in the last slot
    units: Array  # these four are means per slot
    work: Array
    queue: Array  # the slots of work that it left behind
    price: Array  # what one more slot of it would have gained


class Report(NamedTuple):
    """The last four, and the `alarm` after them, are there only with deadlines. All are `steps`."""

    value: Array  # 1 + what a unit here will still cost, in PARTS of a slot. 0 without a route.
    allowance: Array
    hops: Array  # of its route
    time: Array  # the slots that make a unit safe to be on time
    least: Array  # the fewest slots that a unit can take
    claim: Array  # the slots that the route would like to wait for its batches
    capacity: Array  # of its routes together, in PARTS of the flow, up to all of it


PARTS = 32
WITHOUT_DEADLINES = 3
"""The fields of a `Report` that are always there."""


@inlined
def planned(view: View) -> Planned:
    t = view.table
    return Planned(
        t[0], t[1], t[2], t[3], t[4], t[5], t[6], t[7], t[8], t[9], t[10], t[11], t[12], t[13], t[14]
    )


@inlined
def kept(view: View) -> Kept:
    own, n = view.state, len(view.backlog)
    return Kept(
        own,
        own[n:],
        own[2 * n :],
        own[3 * n :],
        own[4 * n :],
        own[5 * n :],
        own[6 * n :],
        own[7 * n :],
        own[8 * n :],
        own[9 * n :],
    )


@inlined
def usage(view: View) -> Usage:
    own, n = view.state[10 * len(view.backlog) :], len(view.resources)
    return Usage(own, own[n:], own[2 * n :], own[3 * n :], own[4 * n :], own[5 * n :])


@inlined
def read(view: View, report: Array) -> Report:
    n = len(view.backlog)
    return Report(
        report,
        report[n:],
        report[2 * n :],
        report[3 * n :],
        report[4 * n :],
        report[5 * n :],
        report[6 * n :],
    )


@inlined
def steps(count: float) -> float:
    """A whole number as a report has it, in which a small one takes a single byte."""
    return count * RESOLUTION


@inlined
def whole(value: float) -> float:
    """The inverse of `steps`."""
    return float(int(value * (1 / RESOLUTION) + 0.5))
