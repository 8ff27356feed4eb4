"""Scenarios with frames: a line of nodes, and a sender with several receivers."""

from itertools import pairwise

EAGER = {"name": "shortest-path", "v": 0}
"""Each resource works whenever it has a frame."""


def line(steps, demand, **changes):
    """A step is ("radio", rate), ("wire", rate, latency), or ("function", ops, complexity, scaling)."""
    hops = [each for each in steps if each[0] != "function"]
    ids = [f"n{index}" for index in range(len(hops) + 1)]
    types, functions, at = {name: {} for name in ids}, [], 0
    for kind, *numbers in steps:
        at += kind != "function"
        if kind == "function":
            types[ids[at]]["processing"] = [{"ops": numbers[0], "cost": 1}]
            functions.append({"complexity": numbers[1], "scaling": numbers[2], "runs_on": [ids[at]]})
    profiles, links, wires = {}, [], []
    for (kind, rate, *latency), (a, b) in zip(hops, pairwise(ids), strict=True):
        if kind == "radio":
            types[a]["transmission"], profiles[a] = [{"cost": 1}], {"rates": [rate]}
            links.append({"from": a, "to": b, "profile": a, "decode": [1]})
        else:
            wires.append({"from": a, "to": b, "rate": rate, "latency": latency[0]})
    return {
        "slots": 2000,
        "policy": EAGER,
        "radio": {"profiles": profiles},
        "node_types": types,
        "nodes": [{"id": name, "type": name} for name in ids],
        "links": links,
        "wires": wires,
        "services": {"s": functions},
        "demands": [{"from": ids[0], "to": ids[-1], "service": "s", **demand}],
    } | changes


def every(slots, size, **more):
    return {"size": size, "rate": size / slots, "arrivals": "constant", **more}


def fan(decodes, demand, rates=(1,), **changes):
    """`a` sends to whichever of its receivers gets the frame."""
    ids = [f"b{index}" for index in range(len(decodes))]
    return {
        "slots": 60_000,
        "warmup": 0,
        "policy": {"name": "dwcnc", "v": 0},
        "radio": {"default_profile": "p", "profiles": {"p": {"rates": list(rates)}}},
        "node_types": {"sender": {"transmission": [{"cost": 1}]}, "sink": {}},
        "nodes": [{"id": "a", "type": "sender"}, *({"id": name, "type": "sink"} for name in ids)],
        "links": [{"from": "a", "to": name, "decode": each} for name, each in zip(ids, decodes, strict=True)],
        "services": {"s": []},
        "demands": [{"from": "a", "to": {"any": ids}, "service": "s", **demand}],
    } | changes


def delays(run, since=0):
    frames = run.frames[(run.frames["fate"] == "delivered") & (run.frames["ended"] >= since)]
    return frames["ended"] - frames["admitted"]
