"""How long `dwcnc plan` takes, and how much of the search it needs: python -m benchmarks.plan"""

import tempfile
import time

import dwcnc

ROOM = [(8 + 7 * (index % 6), -6 + 20 * (index // 6)) for index in range(12)]


def room(load: float) -> dict[str, object]:
    """Overrides for `headsets`: twelve servers of its two sizes, on one switch."""
    nodes = dwcnc.load("headsets").nodes
    servers = [
        {"id": f"s{index}", "type": "small" if index % 4 else "large", "position": place, "candidate": True}
        for index, place in enumerate(ROOM)
    ]
    return {
        "node_types.switch": {},
        "nodes": [*(e for e in nodes if not e.candidate), {"id": "switch", "type": "switch"}, *servers],
        "wires": [{"between": ["switch", each["id"]], "rate": "1 Gbit/s"} for each in servers],
        "load": load,
    }


def rack() -> dict[str, object]:
    """Twelve nearly equal servers, of which half are needed: the hardest kind, as many choices come close."""
    servers = {f"s{index}": 1 + index / 20 for index in range(12)}
    types = {
        name: {"fixed_cost": 5 * ops, "processing": [{"ops": ops, "cost": 1}]}
        for name, ops in servers.items()
    }
    return {
        "node_types": types | {"hub": {}},
        "nodes": [{"id": "hub", "type": "hub"}, *({"id": e, "type": e, "candidate": True} for e in servers)],
        "wires": [{"between": ["hub", name], "rate": 10} for name in servers],
        "services": {"work": [{"complexity": 1, "scaling": 1}]},
        "demands": [{"from": "hub", "to": "self", "service": "work", "rate": 7}],
    }


if __name__ == "__main__":
    cases = {
        "headsets": ("headsets", {}, False),
        "twelve in a room, at three times the load": ("headsets", room(3), False),
        "the same, to survive": ("headsets", room(3), True),
        "six of twelve in a rack": (rack(), {}, False),
    }
    for name, (scenario, overrides, survive) in cases.items():
        with tempfile.TemporaryDirectory() as out:
            start = time.perf_counter()
            found = dwcnc.plan(scenario, overrides=overrides, survive=survive, out=out).summary
        cost, seconds = (found["total_cost"] or {}).get("mean"), time.perf_counter() - start
        print(f"{name}: {seconds:.0f} s, {len(found['means'])} choices ran, keep {found['keep']}")
        print(f"  cost {cost}, at least {found['at_least']}", *found["warnings"][:3], sep="\n  ", flush=True)
