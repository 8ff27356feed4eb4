"""The bound for a summary or a report, where it is cheap to get."""

import hashlib
import math
from contextlib import suppress

from dwcnc.errors import Error
from dwcnc.optimum.bracket import follows_changes, meets, needs_the_air
from dwcnc.optimum.column_generation import Effort, Optimum
from dwcnc.optimum.commodities import Demand, unit_demand
from dwcnc.optimum.joint_states import MOST_JOINT_STATES, MOST_JOINT_WEIGHTS, count_joint_states, has_memory
from dwcnc.optimum.solver import rounded
from dwcnc.optimum.steady import steady_optimum
from dwcnc.scenario.graphs import without_sites
from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology, links_by_node

_MOST_ROUNDS, _MOST_QUEUES, _MOST_WEIGHTS, _MOST_PERIODS = 150, 60, 400_000, 5_000
"""Where links change. The weights are summed over the periods."""

_Limits = dict[str, float | None]
_solved: dict[bytes, _Limits] = {}
"""So that a sweep's worker solves a program once, and not for every seed."""


def cheap_bound(
    scenario: Scenario,
    topology: Topology,
    most_nodes: int = 50,
    most_weights: int = 20_000,
    seconds: float = math.inf,
) -> _Limits | None:
    """`min_cost` and `max_load`, or None if the network is too large or a search takes over `seconds`.

    No policy can beat them. With traces, they are the `min_cost_lower` and `max_load_upper` of the bound.
    On a shared channel, and where links change, they are exact, or None. Deadlines add their own limits.
    Weights are links and wires x commodities. The default limits suit a run, which waits for its summary.
    """
    topology = without_sites(topology)
    is_cheap = len(topology.nodes) <= most_nodes and _is_cheap(topology, most_weights)
    if not (is_cheap or topology.timed_flows):
        return None
    demand, load, run = unit_demand(scenario, topology), scenario.load, converted(scenario).slots
    slots = run if follows_changes(topology, demand) else None
    key = _key(topology, demand, load, slots, run)
    if key not in _solved and seconds > 0:
        limits: _Limits = {}
        optimum = None
        with suppress(Error):  # the run's own results matter more
            if is_cheap:
                optimum = (
                    _steady(topology, demand, seconds)
                    if slots is None
                    else _over_periods(topology, demand, slots, seconds)
                )
            if optimum and meets(optimum.max_load, optimum.max_load_upper):
                cost = optimum.cost(load)
                if math.isinf(cost) or meets(optimum.cost_floor(load), cost):
                    limits = {"min_cost": rounded(cost), "max_load": rounded(optimum.max_load)}
        if topology.timed_flows:
            with suppress(Error):
                limits = (
                    {"min_cost": None, "max_load": None}
                    | limits
                    | _with_time(topology, run, load, optimum if limits else None)
                )
        if limits:
            _solved[key] = limits
    return _solved.get(key)


def _with_time(topology: Topology, run: SlotCount, load: float, optimum: Optimum | None) -> _Limits:
    from dwcnc.optimum.deadlines.bound import effort_after, time_bound

    bound = time_bound(topology, run, effort_after(run))
    return bound.limits(lambda share: optimum.cost_floor(load * share) if optimum else 0.0)


def _steady(topology: Topology, demand: Demand, seconds: float) -> Optimum | None:
    air = None
    if needs_the_air(topology, demand):
        from dwcnc.optimum.air.models import exact_model

        if has_memory(topology) or not (air := exact_model(topology)):
            return None
    return steady_optimum(topology, demand, "optimistic", Effort(seconds, must_finish=True), air)


def _over_periods(topology: Topology, demand: Demand, slots: SlotCount, seconds: float) -> Optimum | None:
    """If one small program over every period gives it. Its searches may end early."""
    from dwcnc.optimum.changing.master import changing_optimum
    from dwcnc.optimum.changing.periods import most_joint_states, periods_of, stretch_of, weights_per_period
    from dwcnc.optimum.changing.pricing import schedulers_of

    inner, outer = schedulers_of(topology)
    if inner != outer or most_joint_states(topology) > MOST_JOINT_STATES:
        return None
    most = min(_MOST_WEIGHTS // weights_per_period(topology), _MOST_PERIODS)
    if not most or len(topology.nodes) * len(topology.commodities) > _MOST_QUEUES:
        return None
    if (stretch := stretch_of(topology, slots, most)).is_sample:
        return None
    effort = Effort(seconds, _MOST_ROUNDS)
    return changing_optimum(topology, demand, periods_of(topology, stretch), "optimistic", outer, effort)


def _is_cheap(topology: Topology, most_weights: int) -> bool:
    senders = [
        (len(links), count_joint_states(links, topology.conditions)) for links in links_by_node(topology)[0]
    ]
    hops = len(topology.wires) + sum(links * joint_states for links, joint_states in senders)
    weights = len(topology.commodities) * hops
    if topology.has_graphs and any(link.changes for link in topology.links):
        return False
    most = max(joint_states for _, joint_states in senders)
    return most <= MOST_JOINT_STATES and weights <= (most_weights if most == 1 else MOST_JOINT_WEIGHTS)


def _key(topology: Topology, demand: Demand, load: float, slots: SlotCount | None, run: SlotCount) -> bytes:
    """Names all that the bound depends on. The seed and the `slots` count only where links change."""
    places = [(node.position, node.motion) for node in topology.nodes]
    facts = (
        [(each.resources, each.battery) for each in topology.nodes],
        topology.links,
        topology.conditions,
        [(each.sender, each.receiver, each.rate, each.cost) for each in topology.wires],
        topology.air.interference,
        [(each.destinations, each.scale) for each in topology.commodities],
        [(each.inputs, each.outputs, each.work, sorted(each.runs_at)) for each in topology.operations],
        demand,
        float(load),
        None if slots is None else (slots, places, topology.mobility, topology.propagation),
        topology.timed_flows and (run, topology.flows, topology.wires),
    )
    return hashlib.sha256(repr(facts).encode()).digest()
