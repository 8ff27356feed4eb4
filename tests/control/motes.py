"""Radios of 250 kbit/s on one channel. A unit is 100 bytes, so a slot of 10 ms carries 3.125."""

RATE = 3.125


def motes(count=20, rate="150 kbit/s", **changes):
    """`m1` sends to `m2`, and all hear each other."""
    profile = {"fading": "none", "thresholds_db": [-90], "rates": ["250 kbit/s"]}
    return {
        "slots": 6000,
        "units": {"bits_per_unit": "100 B", "slot_seconds": "10 ms"},
        "radio": {"range": 50, "default_profile": "p", "profiles": {"p": profile}},
        "air": {"interference": "collision"},
        "node_types": {"mote": {"transmission": [{"cost": 1}]}},
        "nodes": [{"id": "m", "type": "mote", "count": count, "area": [[0, 0], [10, 10]]}],
        "services": {"carry": []},
        "demands": [{"from": "m1", "to": "m2", "service": "carry", "rate": rate}],
    } | changes


def row_of_motes(count, **changes):
    """Each hears only the next, and the first sends to the last."""
    nodes = [{"id": f"m{n + 1}", "type": "mote", "position": [40 * n, 0]} for n in range(count)]
    demand = {"from": "m1", "to": f"m{count}", "service": "carry", "rate": "20 kbit/s"}
    return motes(nodes=nodes, demands=[demand]) | changes


def slots_of(messages, size):
    """Under 802.15.4. `size` counts the headers."""
    return messages * 0.0192 + size / 100 / RATE
