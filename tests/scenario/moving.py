"""Scenarios whose links change."""

from dwcnc.scenario.loading import load
from dwcnc.scenario.resolve import resolve

DOOR = {"door": {"transition": [[0.9, 0.1], [0.3, 0.7]]}}
ROUND_TRIP = {"path": [[0, 0, 0], [20, 100, 0], [40, 0, 0]], "repeat": True}
ROAM = {"waypoint": {"speed": [5, "15 m/s"], "pause": "2 s", "area": [[0, 0], [90, 90]]}}
PROFILE = {"fading": "rayleigh", "thresholds_db": [-45, -35], "rates": [1, 3]}


def ferry(moves=ROUND_TRIP, profile=PROFILE, reach=None, **changes):
    """The nodes a and b are out of each other's range, and f moves."""
    return {
        "slots": 8000,
        "policy": {"name": "dwcnc", "v": 500},
        "radio": {"default_profile": "p", "profiles": {"p": profile}, **(reach or {"range": 30})},
        "node_types": {"relay": {"transmission": [{"cost": 1}]}},
        "nodes": [
            {"id": "a", "type": "relay", "position": [0, 0]},
            {"id": "b", "type": "relay", "position": [100, 0]},
            {"id": "f", "type": "relay", "moves": moves},
        ],
        "services": {"carry": []},
        "demands": [{"from": "a", "to": "b", "service": "carry", "rate": 0.1}],
    } | changes


def swarm(count=6, moves=ROAM, **changes):
    kinds = {"relay": {"transmission": [{"cost": 1}], "moves": moves}}
    demands = [{"from": "d1", "to": "d2", "service": "carry", "rate": 0.1}]
    return ferry(
        node_types=kinds, nodes=[{"id": "d", "type": "relay", "count": count}], demands=demands, **changes
    )


def resolved(scenario):
    return resolve(load(scenario))


def by_name(topology):
    return {
        topology.nodes[link.sender].id + topology.nodes[link.receiver].id: link for link in topology.links
    }


def told(topology, present):
    names = list(by_name(topology))
    return {names[link]: laws.tolist() for link, laws in zip(present.links, present.laws, strict=True)}
