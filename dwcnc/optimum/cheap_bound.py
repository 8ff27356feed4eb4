"""The least cost and the largest load for a summary or a report, where they are cheap to get."""

import hashlib
import math
from contextlib import suppress

from dwcnc.errors import Error
from dwcnc.optimum.demand import Demand, follows_changes, needs_the_air, unit_demand
from dwcnc.optimum.generation import Patience
from dwcnc.optimum.joint_states import (
    MOST_JOINT_STATES,
    MOST_JOINT_WEIGHTS,
    count_joint_states,
    has_memory,
)
from dwcnc.optimum.solve import Optimum, rounded
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology, links_by_node

_solved: dict[bytes, dict[str, float | None]] = {}
"""So that a sweep's worker solves a program once, and not for every seed."""


def cheap_bound(
    scenario: Scenario,
    topology: Topology,
    most_nodes: int = 50,
    most_weights: int = 20_000,
    seconds: float = math.inf,
) -> dict[str, float | None] | None:
    """`min_cost` and `max_load`, or None if the network is too large or a search takes over `seconds`.

    No policy can beat them. With traces, they are the `min_cost_lower` and `max_load_upper` of the bound.
    On a shared channel, and where links change, they are exact, or None.
    Weights are links and wires x commodities. The default limits suit a run, which waits for its summary.
    """
    if len(topology.nodes) > most_nodes or not _is_cheap(topology, most_weights):
        return None
    demand = unit_demand(scenario, topology)
    if follows_changes(topology, demand):
        return _over_periods(scenario, topology, demand, seconds)
    key = _key(topology, demand, scenario.load)
    if key not in _solved and seconds > 0:
        sharing = None
        if needs_the_air(topology, demand):
            from dwcnc.optimum.air.sharings import exact_sharing

            if has_memory(topology) or not (sharing := exact_sharing(topology)):
                return None
        with suppress(Error):  # the run's own results matter more
            optimum = Optimum(topology, demand, "optimistic", Patience(seconds), sharing)
            plan = optimum.plan_if_carried(scenario.load)
            _solved[key] = _figures(plan and plan.cost, optimum.max_load)
    return _solved.get(key)


def _over_periods(
    scenario: Scenario, topology: Topology, demand: Demand, seconds: float
) -> dict[str, float | None] | None:
    from dwcnc.optimum.changing.bracket import cheap_optimum
    from dwcnc.optimum.changing.search import is_met

    slots, load = converted(scenario).slots, scenario.load
    places = [(node.position, node.motion) for node in topology.nodes]
    key = _key(topology, demand, load, slots, places, topology.mobility, topology.propagation)
    if key not in _solved and seconds > 0:
        with suppress(Error):
            optimum = cheap_optimum(topology, demand, slots, seconds)
            if optimum and is_met(optimum.max_load, optimum.max_load_upper):
                plan, floor = optimum.plan_if_carried(load), optimum.cost_floor(load)
                if not plan or is_met(floor, plan.cost):
                    _solved[key] = _figures(plan and plan.cost, optimum.max_load)
    return _solved.get(key)


def _figures(min_cost: float | None, max_load: float) -> dict[str, float | None]:
    return {"min_cost": None if min_cost is None else rounded(min_cost), "max_load": rounded(max_load)}


def _is_cheap(topology: Topology, most_weights: int) -> bool:
    senders = [
        (len(links), count_joint_states(links, topology.conditions)) for links in links_by_node(topology)[0]
    ]
    hops = len(topology.wires) + sum(links * joint_states for links, joint_states in senders)
    weights = len(topology.commodities) * hops
    most = max(joint_states for _, joint_states in senders)
    return most <= MOST_JOINT_STATES and weights <= (most_weights if most == 1 else MOST_JOINT_WEIGHTS)


def _key(topology: Topology, demand: Demand, load: float, *movement: object) -> bytes:
    """Names all that the bound depends on. The seed and the slots count only through `movement`."""
    nodes = [(each.resources, each.battery) for each in topology.nodes]
    commodities = [
        (each.destinations, each.stage, each.scale, each.complexity, sorted(each.runs_at))
        for each in topology.commodities
    ]
    wires = [(each.sender, each.receiver, each.rate, each.cost) for each in topology.wires]
    facts = (
        nodes,
        topology.links,
        topology.conditions,
        wires,
        topology.air.interference,
        commodities,
        demand,
        float(load),
        movement,
    )
    return hashlib.sha256(repr(facts).encode()).digest()
