"""Scenarios with deadlines, and the bound with time at an effort that suits a test."""

from itertools import pairwise

import dwcnc
from dwcnc.optimum.deadlines.bound import Effort, TimeBound
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.resolve import resolve
from tests.scenarios import pair

QUICK = Effort(work=3e7)


def time_bound(scenario, effort=QUICK):
    scenario = dwcnc.load(scenario)
    return TimeBound(resolve(scenario), converted(scenario).slots, effort)


def limits(scenario, effort=QUICK):
    """Without the help of the long-run bound."""
    return time_bound(scenario, effort).limits(lambda share: 0.0)


def demand(deadline, rate=1, source="a", to="z", **changes):
    terms = {"service": "carry", "rate": rate, "arrivals": "constant", "deadline": deadline, "late": "drop"}
    return {"from": source, "to": to, **terms, **changes}


def network(demands, links=(), wires=(), capacity=10, **changes):
    """Its nodes are those that are named, and each radio costs 1."""
    ends = [each[end] for each in (*links, *wires) for end in ("from", "to")]
    nodes = [{"id": name, "type": "plain"} for name in dict.fromkeys(ends)]
    own = {"slots": 4000, "nodes": nodes, "links": [*links], "wires": [*wires], "demands": demands}
    return pair(capacity=capacity, **own | changes)


def links_along(path, chance=1, **keys):
    return [{"from": a, "to": b, **(keys or {"decode": [chance]})} for a, b in pairwise(path)]


def wires_along(path, rate, **keys):
    return [{"from": a, "to": b, "rate": rate, **keys} for a, b in pairwise(path)]


def two_paths(on_time=0.9, **changes):
    wires = [*wires_along("abz", 5, cost=5), *wires_along("acz", 5, cost=25)]
    return network([demand(2, 6, arrivals="poisson", on_time=on_time)], wires=wires, **changes)


def processor(deadline, ops=100, **terms):
    """One node that processes 2 units a slot for itself, at a cost of 30 for each slot of work."""
    return pair(
        slots=4000,
        node_types={"server": {"processing": [{"ops": ops, "cost": 30}]}},
        nodes=[{"id": "a", "type": "server"}],
        links=[],
        services={"work": [{"complexity": 1, "scaling": 1}]},
        demands=[demand(deadline, 2, to="self", service="work", **{"on_time": 1} | terms)],
    )


def abilene():
    """A backbone on which two flows have just the slots that their shortest paths take."""
    paths = "0 1 0 2 1 3 4 5 4 6 7 6 10 9", "1 2 5 7 8 9"
    wires = [wire for path in paths for wire in wires_along(path.split(), 10)]
    return network([demand(5, 9, source, "9", arrivals="poisson") for source in "01"], wires=wires)


def ferry(deadline):
    """It is within 25 m of each end for a quarter of its round trip of 200 slots."""
    kinds = {"plain": {"transmission": [{"cost": 1}]}}
    moves = {"path": [[0, 0, 0], [1, 100, 0], [2, 0, 0]], "repeat": True}
    nodes = [{"id": "a", "position": [0, 0]}, {"id": "z", "position": [100, 0]}, {"id": "f", "moves": moves}]
    radio = {"range": 25.5, "default_profile": "flat"}
    radio["profiles"] = {"flat": {"rates": [1000], "fading": "none", "thresholds_db": [-100]}}
    nodes = [node | {"type": "plain"} for node in nodes]
    return network([demand(deadline)], nodes=nodes, node_types=kinds, radio=radio, mobility={"period": 1})
