"""Networks in which some or all nodes have many links."""

from tests.scenarios import pair


def star(sensors, wired=False):
    """Each sensor is linked to the gateway both ways, and sends it a little."""
    ids = [f"s{n}" for n in range(sensors)]
    law = {"rate": 5, "latency": 3} if wired else {"decode": [0.9]}
    return pair(
        nodes=[{"id": each, "type": "plain"} for each in ("gateway", *ids)],
        **{
            "links": [],
            "wires" if wired else "links": [{"between": [each, "gateway"]} | law for each in ids],
        },
        demands=[{"from": ids, "to": "gateway", "service": "carry", "rate": 0.5 / sensors}],
    )


def roaming(nodes):
    """Any two may meet, and a node has about eight neighbours at a time."""
    side, radio = (
        25 * nodes**0.5,
        {"fading": "rayleigh", "thresholds_db": [-50], "power": 1e6, "bandwidth": 2},
    )
    moves = {"waypoint": {"speed": [5, 15], "area": [[0, 0], [side, side]]}}
    places = ([side * (n * 0.618 % 1), side * n / nodes] for n in range(nodes))
    return pair(
        radio={"range": 40, "default_profile": "roaming", "profiles": {"roaming": radio}},
        nodes=[
            {"id": f"n{n}", "type": "plain", "position": at, "moves": moves} for n, at in enumerate(places)
        ],
        links=[],
        demands=[{"from": f"n{n}", "to": f"n{n + 8}", "service": "carry", "rate": 0.5} for n in range(8)],
    )
