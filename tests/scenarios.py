"""Small scenarios for tests. Each call returns a new dict; keyword arguments replace top-level keys."""

import random
from itertools import permutations


def everything(**changes):
    """Six nodes that use every part of the model, at a load that they can carry.

    In order of index: cam, core, edge, phone, relay, sink. The cam only sends, on two rate tables, and the
    sink only receives.
    """
    return {
        "name": "everything",
        "slots": 400,
        "policy": {"name": "dwcnc", "v": 20},
        "radio": {
            "default_profile": "near",
            "profiles": {
                "near": {"rates": [[4, 9, 16], [6, 13, 24]], "outage_layer": 2},
                "far": {"rates": [[3, 9], [5.5, 15]]},
                "powered": {
                    "fading": "nakagami",
                    "nakagami_m": 2,
                    "thresholds_db": [-35, -30],
                    "power": [20_000, 60_000],
                    "bandwidth": 5,
                    "power_shares": [3, 1],
                },
            },
        },
        "node_types": {
            "device": {"processing": [{"ops": 6, "cost": 2}], "transmission": [{"cost": 1}, {"cost": 2}]},
            "server": {
                "processing": [{"ops": 20, "cost": 1}, {"ops": 45, "cost": 3}],
                "transmission": [{"cost": 1}, {"cost": 2.5}],
            },
            "repeater": {"transmission": [{"cost": 0.5}]},
            "screen": {},
        },
        "nodes": [
            {"id": "cam", "type": "device"},
            {"id": "core", "type": "server", "position": [10, 0]},
            {"id": "edge", "type": "server", "position": [0, 0]},
            {"id": "phone", "type": "device"},
            {"id": "relay", "type": "repeater"},
            {"id": "sink", "type": "screen"},
        ],
        "links": [
            {"from": "cam", "to": "edge", "decode": [0.8, 0.5, 0.2]},
            {"from": "cam", "to": "relay", "profile": "far", "decode": [0.9, 0.6]},
            {
                "from": "cam",
                "to": "phone",
                "profile": "far",
                "transition": [[0.7, 0.2, 0.1], [0.3, 0.4, 0.3], [0.05, 0.15, 0.8]],
            },
            {
                "between": ["phone", "edge"],
                "transition": [
                    [0.6, 0.2, 0.1, 0.1],
                    [0.2, 0.4, 0.3, 0.1],
                    [0.1, 0.1, 0.5, 0.3],
                    [0.0, 0.1, 0.2, 0.7],
                ],
            },
            {"between": ["edge", "core"], "profile": "powered"},
            {"between": ["relay", "core"], "decode": [0.95, 0.7, 0.4]},
            {"from": "relay", "to": "sink", "profile": "far", "decode": [1, 0.5]},
            {"from": "core", "to": "sink", "decode": [0.7, 0.6, 0.3]},
        ],
        "services": {
            "video": [
                {"name": "decode", "complexity": 1, "scaling": 2},
                {"name": "detect", "complexity": 3, "scaling": 0.3, "runs_on": ["server"]},
                {"name": "label", "complexity": 0.5, "scaling": 1.5},
            ],
            "render": [{"complexity": 4, "scaling": 0.5, "runs_on": ["server"]}],
            "carry": [],
        },
        "demands": [
            {"from": "cam", "to": "sink", "service": "video", "rate": 1.5, "deadline": 100},
            {
                "from": ["phone", "edge"],
                "to": "self",
                "service": "render",
                "rate": 0.75,
                "arrivals": "constant",
            },
            {
                "from": "phone",
                "to": "sink",
                "service": "carry",
                "rate": 1,
                "arrivals": {"kind": "onoff", "mean_on_slots": 5, "mean_off_slots": 15},
                "deadline": 30,
            },
        ],
    } | changes


def pair(rate=2, capacity=5, **changes):
    """Constant arrivals at `a`, carried to `b` over a link that never fails. V is 0, so nothing waits."""
    return {
        "name": "pair",
        "slots": 100,
        "policy": {"name": "dwcnc", "v": 0},
        "radio": {"default_profile": "flat", "profiles": {"flat": {"rates": [capacity]}}},
        "node_types": {"plain": {"transmission": [{"cost": 1}]}},
        "nodes": [{"id": "a", "type": "plain"}, {"id": "b", "type": "plain"}],
        "links": [{"from": "a", "to": "b", "decode": [1]}],
        "services": {"carry": []},
        "demands": [{"from": "a", "to": "b", "service": "carry", "rate": rate, "arrivals": "constant"}],
    } | changes


def random_scenario(seed, **changes):
    """A valid network of two to five nodes, which may be overloaded.

    A one-way ring joins all nodes, and node 0 can run every function, so each demand has a route.
    """
    rng = random.Random(seed)
    ids = [f"n{index}" for index in range(rng.randint(2, 5))]
    profiles = {name: _random_profile(rng) for name in ("one", "two")}
    ring = set(zip(ids, ids[1:] + ids[:1], strict=True))
    pairs = [ends for ends in permutations(ids, 2) if ends in ring or rng.random() < 0.6]
    services = {name: [_random_function(rng) for _ in range(rng.randint(0, 3))] for name in ("x", "y")}
    types = ["big", *(rng.choice(["big", "small"]) for _ in ids[1:])]
    return {
        "name": f"random-{seed}",
        "seed": seed,
        "slots": 200,
        "coding": rng.choice(["broadcast", "broadcast", "outage"]),
        "policy": {"name": "dwcnc", "v": rng.choice([0, 1, 7, 30])},
        "radio": {"profiles": profiles},
        "node_types": {
            "big": _random_type(rng, rng.randint(1, 3)),
            "small": _random_type(rng, rng.randint(0, 2)),
        },
        "nodes": [{"id": name, "type": kind} for name, kind in zip(ids, types, strict=True)],
        "links": [_random_link(rng, *ends, profiles) for ends in pairs],
        "services": services,
        "demands": [_random_demand(rng, ids) for _ in range(rng.randint(1, 4))],
    } | changes


def random_control(seed):
    """Settings of the control channel, in which each key is often left alone."""
    rng = random.Random(f"control {seed}")

    def some(**choices):
        return {key: rng.choice(values) for key, values in choices.items() if rng.random() < 0.4}

    return {
        **some(
            preset=["lean", "piggyback"], feedback=["all", "ordered"], header_bytes=[12], charge=["airtime"]
        ),
        "backlog": some(mode=["delta"], threshold=[0, 2], quantum=[0, 0.5], period=[3], refresh=[7]),
        "loss": some(backlog=[0.3], feedback=[0.2], instruction=[0.2]),
        "delay": some(slots=[1, 4], probability=[0.5]),
        **some(hello=[{"period": 1, "misses": 1}, {"period": 3, "misses": 2}, {}]),
    }


def shuffled(scenario, seed):
    """The same scenario with its keys, nodes, links and demands in another order."""
    rng = random.Random(seed)

    def reorder(value, key=None):
        if isinstance(value, dict):
            return {name: reorder(value[name], name) for name in rng.sample(list(value), len(value))}
        if isinstance(value, list):
            unordered = key in ("nodes", "links", "demands", "between", "from", "to", "runs_on")
            return [reorder(each) for each in (rng.sample(value, len(value)) if unordered else value)]
        return value

    return reorder(scenario)


def _rising(rng, count, most):
    return sorted(rng.randint(1, 2 * most) / 2 for _ in range(count))


def _random_profile(rng):
    layers = rng.randint(1, 3)
    return {
        "rates": [_rising(rng, layers, most) for most in (6, 12, 20)],
        "outage_layer": rng.randint(1, layers),
    }


def _random_type(rng, processing_levels):
    processing = zip(_rising(rng, processing_levels, 30), _rising(rng, processing_levels, 4), strict=True)
    return {
        "processing": [{"ops": ops, "cost": cost} for ops, cost in processing],
        "transmission": [{"cost": cost} for cost in _rising(rng, rng.randint(1, 3), 4)],
    }


def _random_link(rng, sender, receiver, profiles):
    profile = rng.choice(list(profiles))
    layers = len(profiles[profile]["rates"][0])
    link = {"from": sender, "to": receiver, "profile": profile}
    if rng.random() < 0.6:
        return link | {"decode": sorted((rng.randint(1, 20) / 20 for _ in range(layers)), reverse=True)}
    rows = [[rng.randint(1, 9) ** 2 for _ in range(layers + 1)] for _ in range(layers + 1)]
    return link | {"transition": [[weight / sum(row) for weight in row] for row in rows]}


def _random_function(rng):
    function = {"complexity": rng.choice([0.5, 1, 3]), "scaling": rng.choice([0.1, 0.5, 1, 1.5, 3])}
    return function | ({"runs_on": ["big"]} if rng.random() < 0.4 else {})


def _random_demand(rng, ids):
    bursts = {"kind": "onoff", "mean_on_slots": rng.randint(1, 6), "mean_off_slots": rng.randint(1, 9)}
    return {
        "from": rng.choice(ids),
        "to": rng.choice(ids),
        "service": rng.choice(["x", "y"]),
        "rate": rng.randint(1, 30) / 10,
        "arrivals": rng.choice(["poisson", "constant", bursts]),
        "deadline": rng.choice([None, 5, 40]),
    }


def wide(**changes):
    """Twelve nodes that all hear each other, with more than eight links, pieces and commodities."""
    rng = random.Random("wide")
    ids = [f"n{index}" for index in range(12)]
    profiles = {f"p{index}": {"rates": [_rising(rng, 3, 20)] * 3} for index in range(6)}
    return {
        "name": "wide",
        "slots": 60,
        "policy": {"name": "dwcnc", "v": 3},
        "radio": {"profiles": profiles},
        "node_types": {"big": _random_type(rng, 2)},
        "nodes": [{"id": name, "type": "big"} for name in ids],
        "links": [_random_link(rng, *ends, profiles) for ends in permutations(ids, 2)],
        "services": {"x": [{"complexity": 1, "scaling": 0.5}, {"complexity": 2, "scaling": 3}]},
        "demands": [{"from": ids[:3], "to": ids[5:], "service": "x", "rate": 1}],
    } | changes
