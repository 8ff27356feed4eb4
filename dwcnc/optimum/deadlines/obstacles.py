"""What is in the way of the deadlines, and what the bound with time leaves out, in sentences."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from dwcnc.optimum.column_generation import Bottleneck
from dwcnc.optimum.deadlines.bound import Deadline, TimeBound
from dwcnc.optimum.deadlines.draws import varies
from dwcnc.optimum.plan import AIR, resource_name, resource_text
from dwcnc.scenario.topology import Topology
from dwcnc.text import MOST_NAMED, listed, share_with_error

Time = Callable[[float], str]
"""Spells a number of slots in the user's units."""

_WORTH_NAMING = 0.1
"""Of the least cost."""


def obstacles(bound: TimeBound, time: Time, can_be_met: bool) -> Iterator[str]:
    for each in bound.deadlines:
        if cause := even_when_empty(bound, each, time):
            yield f"demands.{each.flows[0].demand}: {cause}."
    full, at_times = bound.full()
    if full:
        when = (
            "At times, more arrives within a deadline than can be served"
            if at_times
            else "Even at mean rates, more arrives than can be served in time"
        )
        yield f"{when} by {listed(_names(bound.topology, full), MOST_NAMED)}."
    if can_be_met:
        yield from _half_empty(bound)


def even_when_empty(bound: TimeBound, deadline: Deadline, time: Time) -> str | None:
    """Why a demand cannot meet its `on_time`, or one of its flows the deadline, in an empty network."""
    flow, ids = deadline.flows[0], [bound.topology.nodes[n].id for n in deadline.route]
    if math.isinf(deadline.delay):
        return "one of its flows has no route"
    if deadline.is_possible and deadline.delay <= (flow.deadline or 0):
        return None
    cause = f"the quickest route, {' → '.join(ids)}, takes {time(deadline.delay)}"
    cause += f", and the deadline is {time(flow.deadline or 0)}"
    if deadline.is_possible:
        return cause
    if deadline.delay <= (flow.deadline or 0):
        most = share_with_error(*deadline.when_empty)
        cause = f"links fade or are out, so even in an empty network at most {most} is on time"
    least = time(bound.least_deadline(deadline))
    return f"{cause}; to have {100 * flow.on_time:g}% on time, the deadline must be at least {least}"


def _names(topology: Topology, full: list[Bottleneck]) -> Iterator[str]:
    """The senders on a shared air are named together."""
    senders = [topology.nodes[each.node].id for each in full if each.place == AIR]
    for each in full:
        if each.place != AIR:
            yield f"the {resource_text(resource_name(topology, each.node, each.place))}"
        elif topology.nodes[each.node].id == senders[0]:
            yield f"the air (shared by {listed(senders, MOST_NAMED)})"


def _half_empty(bound: TimeBound) -> Iterator[str]:
    """The resource that pays most for room that stays empty, since its data cannot wait for more."""
    if bound.cheapest and bound.cheapest[1].value > 0:
        modes, found = bound.cheapest
        waste = np.bincount(modes.resource, (found.time - found.fill) * modes.cost)
        own = np.flatnonzero(modes.resource == waste.argmax())
        if waste.max() > _WORTH_NAMING * found.value:
            name = resource_name(bound.topology, int(modes.node[own[0]]), int(modes.place[own[0]]))
            works, fill = found.time[own].sum(), found.fill[own].sum()
            yield (
                f"Data cannot wait to fill a slot. At the least cost, the {resource_text(name)} works in "
                f"{100 * works:.3g}% of the slots, and is then {100 * fill / works:.3g}% full."
            )


def relaxations(bound: TimeBound) -> Iterator[str]:
    """With each of them, the best policy may have less on time, and pay more."""
    topology, sampler = bound.topology, bound.sampler
    if any(map(varies, topology.links)):
        seen = "max_on_time lets nodes foresee them" if sampler.sees_outages else "so does max_on_time"
        yield f"Links change or have memory. min_cost_on_time lets data meet them at their best, and {seen}."
    if topology.air.interference != "none":
        rule = (
            "a node cannot receive while it sends"
            if topology.air.interference == "sinr"
            else "links that always conflict take turns"
        )
        yield f"Of the shared air, the values with deadlines know only that {rule}."
    unseen = {
        "bursts": sampler.has_bursts and not bound.drawn,
        "the ages of data, but for its quickest routes": not any(each.by_age for each in bound.programs),
        "that data which fades has lost time": not sampler.sees_fading and bool(topology.links),
        "full or half-empty slots": not bound.programs,
    }
    if names := [name for name, is_unseen in unseen.items() if is_unseen]:
        yield f"At this size, the values with deadlines do not see {'; nor '.join(names)}. They still hold."
