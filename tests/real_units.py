"""Scenarios that are written with units."""

from tests.scenarios import pair


def real_pair(slot="5 ms", **changes):
    """`pair`, which carries 3.2 Mbit/s for 4 W. With slots of 5 ms that is 2 units and 0.02 J a slot."""
    demand = {"from": "a", "to": "b", "service": "carry", "rate": "3.2 Mbit/s", "arrivals": "constant"}
    real = {
        "slots": 1000,
        "units": {"slot_seconds": slot},
        "node_types": {"plain": {"transmission": [{"cost": "4 W"}]}},
        "demands": [demand],
    }
    return pair(capacity="8 Mbit/s", **real | changes)


def with_a_cloud():
    """The cloud has no position, and `west` reaches `east` both by radio and by wire."""
    works = {"transmission": [{"cost": "2 W"}], "processing": [{"ops": "200 GFLOP/s", "cost": "40 W"}]}
    return {
        "name": "cloud",
        "slots": 2000,
        "units": {"slot_seconds": "5 ms"},
        "policy": {"name": "adaptive"},
        "radio": {"default_profile": "flat", "profiles": {"flat": {"rates": ["40 Mbit/s"]}}},
        "node_types": {
            "drone": {"transmission": [{"cost": "2 W"}]},
            "edge": works,
            "cloud": {"processing": [{"ops": "10 TFLOP/s", "cost": "300 W"}]},
        },
        "nodes": [
            {"id": "drone", "type": "drone", "position": [-150, 60]},
            {"id": "west", "type": "edge", "position": [-80, 0]},
            {"id": "east", "type": "edge", "position": [80, 0]},
            {"id": "cloud", "type": "cloud"},
        ],
        "links": [{"between": ends, "decode": [0.9]} for ends in (["drone", "west"], ["west", "east"])],
        "wires": [
            {"between": ends, "rate": "1 Gbit/s", "latency": "20 ms"}
            for ends in (["west", "cloud"], ["east", "cloud"], ["west", "east"])
        ],
        "services": {"video": [{"name": "detect", "complexity": "2 GFLOP per 20 kB", "scaling": 0.1}]},
        "demands": [
            {"from": "drone", "to": {"any": ["east", "cloud"]}, "service": "video", "rate": "5 Mbit/s"}
        ],
    }
