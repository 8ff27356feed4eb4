"""Scenarios that fork, join or have several destinations."""

from itertools import pairwise


def wired(wires, services, demands, processors=(), **changes):
    """A wire is (from, to, rate) with perhaps a latency, and costs 1. A processor is (node, ops, cost)."""
    ids = dict.fromkeys(node for wire in wires for node in wire[:2])
    types = {node: {"processing": [{"ops": ops, "cost": cost}]} for node, ops, cost in processors}
    keys = ("from", "to", "rate", "latency")
    return {
        "slots": 3000,
        "node_types": {node: types.get(node, {}) for node in ids},
        "nodes": [{"id": node, "type": node} for node in ids],
        "wires": [dict(zip(keys, wire, strict=False), cost=1) for wire in wires],
        "services": services,
        "demands": demands,
    } | changes


def both_ways(wires):
    return [*wires, *((b, a, *rest) for a, b, *rest in wires)]


def butterfly(load=1):
    wires = [(*ends, 1) for ends in ("sa", "sb", "ac", "bc", "cd", "ax", "by", "dx", "dy")]
    return wired(
        wires, {"s": []}, [{"from": "s", "to": {"all": ["x", "y"]}, "service": "s", "rate": 1}], load=load
    )


def broadcast(receivers=3, decode=0.5, demand=None, **changes):
    """One radio of rate 10, and a copy for each of its receivers."""
    ids = [f"r{index}" for index in range(receivers)]
    return {
        "slots": 3000,
        "radio": {"default_profile": "p", "profiles": {"p": {"rates": [10]}}},
        "node_types": {"sender": {"transmission": [{"cost": 1}]}, "sink": {}},
        "nodes": [{"id": "s", "type": "sender"}, *({"id": node, "type": "sink"} for node in ids)],
        "links": [{"from": "s", "to": node, "decode": [decode]} for node in ids],
        "services": {"s": []},
        "demands": [
            {"from": "s", "to": {"all": {"type": "sink"}}, "service": "s", "rate": 1, **(demand or {})}
        ],
    } | changes


def fork_and_join(to=None, draws=("fuse", "video"), **changes):
    """Video feeds two functions, two functions join streams, and three nodes need the result."""
    rates = {
        "01": 7,
        "07": 7,
        "12": 4,
        "23": 5,
        "26": 8,
        "34": 8,
        "35": 9,
        "45": 7,
        "46": 11,
        "56": 5,
        "67": 10,
    }
    service = [
        {"name": "find", "takes": "video", "complexity": 2, "scaling": 0.2},
        {"name": "fuse", "takes": ["find", "sound"], "complexity": 4, "scaling": 0.5},
        {"name": "draw", "takes": [*draws], "complexity": 0.5, "scaling": 1.5},
    ]
    inputs = {"video": {"from": "n0", "rate": 4}, "sound": {"from": "n5", "rate": 1}}
    return wired(
        both_ways([(f"n{a}", f"n{b}", rate) for (a, b), rate in rates.items()]),
        {"s": service},
        [{"inputs": inputs, "to": to or {"all": ["n4", "n2", "n6"]}, "service": "s"}],
        [("n0", 60, 3), ("n4", 60, 3), ("n2", 9, 1), ("n6", 9, 1)],
        **{"load": 2} | changes,
    )


def studio(frames=True, demand=None, **changes):
    """A camera and a microphone feed `near` or the dearer `far` every 10 slots, for the screens x and y.

    At `near`, video is there after 4 slots and sound after 1 + 6. They take 2 slots to mix, and the result 1
    to x. The copy for y goes by the hub, in 1 + 3 more.
    """
    wires = [
        ("cam", "near", 2),
        ("mic", "near", 2, 6),
        ("near", "x", 5),
        ("near", "hub", 5),
        ("hub", "y", 5, 2),
    ]
    wires += [("cam", "far", 2), ("mic", "far", 2, 6), ("far", "x", 5), ("far", "y", 5, 9)]
    inputs = {"video": {"from": "cam", "rate": 0.8}, "sound": {"from": "mic", "rate": 0.2}}
    if frames:
        inputs["video"]["size"], inputs["sound"]["size"] = 8, 2
    mix = {"name": "mix", "takes": ["video", "sound"], "complexity": 1, "scaling": 0.5}
    asked = {
        "inputs": inputs,
        "to": {"all": ["x", "y"]},
        "service": "s",
        "arrivals": "constant",
        **(demand or {}),
    }
    return wired(wires, {"s": [mix]}, [asked], [("near", 5, 1), ("far", 5, 9)], policy={"v": 0}) | changes


def long_service(functions, destinations):
    """A line of servers, along which the destinations lie. Halfway, the input is taken again."""
    ids = [f"n{index}" for index in range(destinations + 1)]
    service = [{"name": f"f{index}", "complexity": 1, "scaling": 1} for index in range(functions)]
    service[functions // 2] |= {"takes": [f"f{functions // 2 - 1}", "input"], "scaling": 0.5}
    demand = {"from": "n0", "to": {"all": ids[1:]}, "service": "s", "rate": 1}
    return wired([(a, b, 10) for a, b in pairwise(ids)], {"s": service}, [demand], [("n0", 100, 2)])
