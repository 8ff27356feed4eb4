"""What is in the way of the deadlines, and what the bound with time leaves out, in sentences."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from dwcnc.optimum.column_generation import Bottleneck
from dwcnc.optimum.deadlines.bound import Deadline, TimeBound
from dwcnc.optimum.deadlines.draws import varies
from dwcnc.optimum.deadlines.mean_rates import Solution
from dwcnc.optimum.plan import AIR, resource_name, resource_text
from dwcnc.optimum.resources import Modes
from dwcnc.scenario.topology import Flow, Topology
from dwcnc.text import MOST_NAMED, listed, share_with_error

Time = Callable[[float], str]
"""Spells a number of slots in the user's units."""

_WORTH_NAMING = 0.1
"""Of the least cost, or of the share that may be late."""
_NOTHING = 1e-6


def obstacles(bound: TimeBound, time: Time, least: float | None, in_the_long_run: float) -> Iterator[str]:
    """`least` is the cost on time, and `in_the_long_run` the cost without deadlines."""
    for each in bound.deadlines:
        if cause := even_when_empty(bound, each, time):
            yield f"demands.{each.flows[0].demand}: {cause}."
    full, at_times = bound.full()
    if full:
        when = "At times" if at_times else "Even at mean rates"
        yield f"{when}, more arrives than can be served in time by {_names(bound.topology, full)}."
    if least and bound.cheapest and bound.cheapest[1].value > 0:
        yield from _what_costs(bound.topology, *bound.cheapest, least > (1 + _WORTH_NAMING) * in_the_long_run)


def even_when_empty(bound: TimeBound, deadline: Deadline, time: Time) -> str | None:
    """Why some of a demand's data is late even in an empty network, and what deadline would then do."""
    flow, ids = deadline.flows[0], [bound.topology.nodes[n].id for n in deadline.route]
    wanted, (most, error) = f"{100 * flow.on_time:g}%", deadline.when_empty
    if math.isinf(deadline.delay):
        return "one of its flows has no route"
    if deadline.delay > (flow.deadline or 0):
        cause = f"the quickest route, {' → '.join(ids)}, takes {time(deadline.delay)}"
        cause += _for_a_frame(flow) + f", and the deadline is {time(flow.deadline or 0)}"
    elif 1 - most > _WORTH_NAMING * (1 - flow.on_time) + _NOTHING or not deadline.is_possible:
        share = share_with_error(most, error)
        cause = f"links fade or are out, so even in an empty network at most {share} is on time"
    else:
        return None
    if deadline.is_possible:
        return cause + f"; that is too close to {wanted} to tell if it can be met" * (
            most - error < flow.on_time - _NOTHING
        )
    slots, is_estimate = bound.least_deadline(deadline)
    least = "about " * is_estimate + time(slots)
    return f"{cause}; to have {wanted} on time, the deadline must be at least {least}"


def _names(topology: Topology, full: list[Bottleneck]) -> str:
    """The fullest few. The senders on a shared air are named together."""
    senders = [topology.nodes[n].id for n in sorted(each.node for each in full if each.place == AIR)]
    own = [each for each in full if each.place != AIR]
    names = [f"the air (shared by {listed(senders, MOST_NAMED)})"] * bool(senders)
    own[:MOST_NAMED] = sorted(own[:MOST_NAMED])
    return listed(names + [_name(topology, each.node, each.place) for each in own], MOST_NAMED + len(names))


def _name(topology: Topology, n: int, place: int) -> str:
    return f"the {resource_text(resource_name(topology, n, place))}"


def _what_costs(topology: Topology, modes: Modes, found: Solution, is_dearer: bool) -> Iterator[str]:
    """The resource that pays most for empty room, or else, if deadlines make it dearer, that pays most."""
    waste, cost = (
        np.bincount(modes.resource, each * modes.cost) for each in (found.time - found.fill, found.time)
    )
    is_wasteful = waste.max() > _WORTH_NAMING * found.value
    own = np.flatnonzero(modes.resource == (waste if is_wasteful else cost).argmax())
    name = _name(topology, int(modes.node[own[0]]), int(modes.place[own[0]]))
    works, fill = found.time[own].sum(), found.fill[own].sum()
    if is_wasteful:
        yield (
            f"Data cannot wait to fill a slot. At the least cost, {name} works in {100 * works:.3g}% of the "
            f"slots, and is then {100 * fill / works:.3g}% full."
        )
    elif is_dearer:
        yield (
            f"The cheapest routes are too slow. At the least cost on time, {name} takes "
            f"{cost.max() / found.value:.0%} of it."
        )


def relaxations(bound: TimeBound) -> Iterator[str]:
    """With each of them, the best policy may have less on time, and pay more."""
    if bound.topology.has_graphs:
        yield (
            "With copies or joins, the values with deadlines know only that data needs time for its quickest "
            "route. The best policy may have much less on time, and pay much more."
        )
        return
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
    if any(flow.frames for flow in topology.timed_flows):
        yield (
            "A frame must have time for its route at top rates. Beyond that, the values with deadlines "
            "take frames for fluid, so they overlook that a frame on a fading link needs many good slots."
        )
    unseen = {
        "all bursts": not sampler.sees_bursts,
        "the ages of data, but for its quickest routes": not any(each.by_age for each in bound.programs),
        "that data which fades has lost time": not sampler.sees_fading and bool(topology.links),
        "full or half-empty slots": not bound.programs,
    }
    if names := [name for name, is_unseen in unseen.items() if is_unseen]:
        yield f"At this size, the values with deadlines do not see {'; nor '.join(names)}. They still hold."


def _for_a_frame(flow: Flow) -> str:
    if not flow.frames or len(flow.frames.sizes) == 1:
        return " for a whole frame" * bool(flow.frames)
    return f" for the largest frame among the {100 * flow.on_time:g}% that are to be on time"
