"""Scenarios that draw on all mechanisms together. Each is often left out."""

import random
from itertools import accumulate, permutations
from operator import mul

from tests.scenarios import random_control, random_scenario


def mixed_scenario(seed, slots=80):
    rng, scenario = random.Random(f"mechanisms {seed}"), random_scenario(seed, slots=slots)
    for add in (_gains, _wires, _groups, _control, _faults, _policy, _air, _conditions, _movement, _limits):
        if rng.random() < 0.7:
            add(rng, scenario)
    if seed % 4 == 3:
        _small_rates(rng, scenario)
    elif rng.random() < 0.7:
        _frames(rng, scenario)
    if seed % 4 != 3 and rng.random() < 0.6:
        _graphs(rng, scenario)
    return scenario


def _ids(scenario):
    return [node["id"] for node in scenario["nodes"]]


def _gains(rng, scenario):
    """In half of the cases, links come from positions and fading: with a power, or a budget in units."""
    if rng.random() < 0.5:
        return
    budget = rng.random() < 0.5
    fadings = [{"fading": "rayleigh"}, {"fading": "rician", "rice_factor_db": 6}]
    for name in scenario["radio"]["profiles"]:
        powers = {"tx_power": ["14 dBm", "17 dBm", "0.1 W"], "frequency": "2.4 GHz", "bandwidth": "1 MHz"}
        physics = powers | {"shadowing": "3 dB", "layers": {"count": rng.randint(1, 3), "distance": "0.5 km"}}
        if not budget:
            physics = {
                "power": [2e4, 4e4, 9e4],
                "bandwidth": 3,
                "thresholds_db": [-42, -36],
                "power_shares": [3, 1],
            }
        scenario["radio"]["profiles"][name] = physics | rng.choice(fadings)
    for node in scenario["nodes"]:
        node["position"] = [rng.uniform(0, 500 if budget else 20) for _ in "xy"]
    scenario["links"] = [{key: link[key] for key in ("from", "to", "profile")} for link in scenario["links"]]
    if budget:
        scenario["units"] = {"slot_seconds": "5 ms", "bits_per_unit": "200 B"}
        scenario["demands"][0] |= {"rate": "400 kbit/s", "deadline": "103 ms"}


def _wires(rng, scenario):
    scenario["wires"] = [
        {"from": a, "to": b, "rate": rng.randint(1, 16) / 2, "cost": rng.choice([0, 0.5])}
        | {"latency": rng.choice([0, 1, 4])}
        for a, b in permutations(_ids(scenario), 2)
        if rng.random() < 0.35
    ]


def _groups(rng, scenario):
    either = {"any": rng.sample(_ids(scenario), 2)}
    scenario["demands"].append({"from": {"type": "big"}, "to": either, "service": "x", "rate": 0.5})


def _control(rng, scenario):
    scenario["control"] = random_control(rng.random())


def _faults(rng, scenario):
    link = rng.choice(scenario["links"])
    kinds = {"crash": rng.choice(_ids(scenario)), "sleep": rng.choice(_ids(scenario))}
    kinds["cut"] = [link["from"], link["to"]]
    scenario["faults"] = [
        {"slot": rng.randrange(scenario["slots"]), kind: target, "duration": rng.randint(1, 15)}
        for kind, target in kinds.items()
        if rng.random() < 0.7
    ]


def _policy(rng, scenario):
    names = ["adaptive", "adaptive", "adaptive", "dcnc", "hop-biased", "shortest-path", "randomized"]
    scenario["policy"] |= {"name": rng.choice(names), "queue_order": rng.choice(["fifo", "lifo"])}


def _air(rng, scenario):
    if scenario["policy"].get("name") != "randomized":
        access = rng.choice(["free", "aloha", "tdma", "greedy", "greedy", "max-weight"])
        has_gains = "position" in scenario["nodes"][0]
        interference = rng.choice(["exclusive", "collision", *["sinr"] * 4 * has_gains])
        scenario["air"] = {"interference": interference, "access": access, "aloha_probability": 0.4}


def _conditions(rng, scenario):
    scenario["conditions"] = {
        "door": {"transition": [[0.8, 0.2], [0.3, 0.7]]},
        "rain": {"transition": [[0.5, 0.4, 0.1], [0.1, 0.5, 0.4], [0.4, 0.1, 0.5]]},
    }
    for link in scenario["links"]:
        if "decode" in link and rng.random() < 0.6:
            link["condition"] = rng.choice(["door", "rain"])
            factors = rng.sample([1, 0.5, 0.1], len(scenario["conditions"][link["condition"]]["transition"]))
            link["decode"] = [[factor * each for each in link["decode"]] for factor in factors]
        elif set(link) == {"from", "to", "profile"} and rng.random() < 0.4:
            link |= {"condition": "door", "offset_db": [0, -8]}


def _movement(rng, scenario):
    """The listed ring stays, and other links come and go."""
    if scenario["policy"].get("name") in ("hop-biased", "shortest-path", "randomized"):
        return
    ids = _ids(scenario)
    ring = set(zip(ids, ids[1:] + ids[:1], strict=True))
    cut = [fault["cut"] for fault in scenario.get("faults", ()) if "cut" in fault]
    scenario["links"] = [
        e for e in scenario["links"] if (e["from"], e["to"]) in ring or [e["from"], e["to"]] in cut
    ]
    roaming = {
        "fading": "rayleigh",
        "thresholds_db": [-50, -44],
        "power": 1e6,
        "bandwidth": 2,
        "power_shares": [4, 1],
    }
    scenario["radio"] |= {"range": 45, "default_profile": "roaming"}
    scenario["radio"]["profiles"]["roaming"] = roaming
    scenario["mobility"] = {"period": rng.choice([1, 3, 10])}
    for index, node in enumerate(scenario["nodes"]):
        node["position"] = [20 * index, rng.randint(0, 60)]
        if index == 0 or rng.random() < 0.6:
            node["moves"] = {"waypoint": {"speed": [200, 600], "area": [[0, 0], [90, 90]]}}


def _limits(rng, scenario):
    for kind in scenario["node_types"].values():
        if rng.random() < 0.5:
            kind["buffer"] = rng.choice([6, 25, 200])
        if rng.random() < 0.5:
            kind["battery"] = {"capacity": rng.choice([8, 60]), "harvest": rng.choice([0, 0.3, 1.5])}
            kind["battery"]["idle"] = rng.choice([0, 0.2, 0.7])
    for demand in scenario["demands"]:
        if rng.random() < 0.5:
            demand |= {"deadline": rng.choice([0, 3, 8, 30]), "late": "drop"}


def _frames(rng, scenario):
    """From a tenth of a slot to several, in buffers that can hold one at each stage."""
    for demand in scenario["demands"]:
        if rng.random() < 0.75:
            demand["size"] = size = rng.choice([0.4, 1, 2.5, 7])
            functions = scenario["services"][demand["service"]]
            largest = size * max(accumulate((each["scaling"] for each in functions), mul, initial=1))
            for kind in scenario["node_types"].values():
                kind |= {"buffer": max(kind["buffer"], largest)} if "buffer" in kind else {}


def _graphs(rng, scenario):
    """More demands, as fluid or as frames: a fork that is joined again, a plain join, or only copies."""
    ids, step = _ids(scenario), {"complexity": 1, "scaling": 0.8}
    if scenario["policy"].get("name") in ("hop-biased", "shortest-path", "randomized"):
        scenario["policy"]["name"] = "adaptive"
    scenario["services"] |= {
        "copy": [],
        "grow": [{"takes": "a", "complexity": 0.5, "scaling": 1.5}],
        "join": [{"takes": ["a", "b"], **step}],
        "fork": [
            {"name": "f", "takes": "a", **step},
            {"name": "g", "takes": ["f", "b"], **step},
            {"takes": ["g", "a"], **step},
        ],
    }
    for service in rng.sample(["copy", "grow", "join", "fork"], rng.randint(1, 2)):
        names = "ab" if service in ("join", "fork") else "a"
        inputs = {name: {"from": rng.choice(ids), "rate": rng.choice([0.1, 0.3, 0.7])} for name in names}
        inputs["a"] |= {"size": rng.choice([0.3, 0.6])} if rng.random() < 0.5 else {}
        to = (
            {"all": rng.sample(ids, rng.randint(2, min(3, len(ids))))}
            if rng.random() < 0.8
            else rng.choice(ids)
        )
        late = rng.choice([{}, {"deadline": 12}, {"deadline": 12, "late": "drop"}])
        scenario["demands"].append({"inputs": inputs, "to": to, "service": service, **late})
    for kind in scenario["node_types"].values():
        kind |= {"buffer": max(kind["buffer"], 8)} if "buffer" in kind else {}


def _small_rates(rng, scenario):
    """The same system in a few quanta a slot, where every rate leaves a part of one."""
    factor = rng.uniform(2e-7, 9e-7)

    def scaled(value):
        return [scaled(each) for each in value] if isinstance(value, list) else value * factor

    kinds = scenario["node_types"].values()
    levels = [level for kind in kinds for level in kind.get("processing", ())]
    profiles, backlog = scenario["radio"]["profiles"].values(), scenario.get("control", {}).get("backlog", {})
    for section in (*scenario["demands"], *scenario.get("wires", ()), *profiles, *kinds, *levels, backlog):
        for key in section.keys() & {"rate", "rates", "ops", "buffer", "threshold", "quantum"}:
            if not isinstance(section[key], str):
                section[key] = scaled(section[key])
    for demand in scenario["demands"]:
        if demand.get("arrivals", "poisson") == "poisson":
            demand["arrivals"] = "constant"
    scenario["policy"]["v"] *= factor**2
