"""Systems such as users write, each at a share of its own capacity, and a policy's marks against their bound.

Every system has its own scale of rates and of costs, over several powers of ten.
"""

import math
import random
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

import dwcnc
from dwcnc.optimum.bound import find_bound
from dwcnc.scenario.quickest import Quickest
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import CERTAIN, Wire

SHARES = (0.1, 0.5, 0.8)
FRAMED_SHARES = (0.2, 0.5, 0.7)


class Draft:
    """A scenario that is being drawn."""

    def __init__(self, rng):
        self.rng, self.rate, self.cost = rng, 10 ** rng.uniform(0, 2.5), 10 ** rng.uniform(-2, 3)
        self.types, self.nodes, self.wires, self.demands, self.more = {}, [], [], [], {}
        self.services = {name: [self._function() for _ in range(rng.randint(1, 3))] for name in "ab"}
        self.services["carry"] = []

    def _function(self):
        return {"complexity": self.about(1, 2), "scaling": self.rng.choice([0.1, 0.3, 1, 1, 3])}

    def about(self, value, factor=3):
        return float(f"{value * factor ** self.rng.uniform(-1, 1):.3g}")

    def add(self, kind, count, side=None, radio=None, ops=None, cost=None):
        """Nodes of a new type, in a square of that `side`. A fast processor may have a second level."""
        self.types[kind] = {"transmission": [{"cost": self.about(radio * self.cost)}]} if radio else {}
        if ops:
            level = {"ops": self.about(ops * self.rate), "cost": self.about(cost * self.cost)}
            faster = {"ops": 2 * level["ops"], "cost": self.rng.choice([1.7, 3]) * level["cost"]}
            self.types[kind]["processing"] = [level, faster][: 1 + (ops > 1 and self.rng.random() < 0.3)]
        names = [f"{kind}{index}" for index in range(count)]
        for name in names:
            place = {"position": [self.rng.uniform(0, side) for _ in "xy"]} if side else {}
            self.nodes.append({"id": name, "type": kind, **place})
        return names

    def wire(self, one, other, rate, latency=0, cost=0):
        terms = {"rate": self.about(rate * self.rate), "latency": latency, "cost": cost * self.cost}
        self.wires.append({"between": [one, other], **terms})

    def ask(self, source, destination, service=None):
        service = service or self.rng.choice(["a", "a", "b", "carry"])
        self.demands.append({"from": source, "to": destination, "service": service, "rate": self.about(1)})

    def scenario(self):
        layers = {"fading": "rayleigh", "thresholds_db": [-43, -37], "rates": [self.rate, 2.5 * self.rate]}
        radio = {"link_min_gain_db": -42, "default_profile": "a", "profiles": {"a": layers}}
        parts = {"node_types": self.types, "nodes": self.nodes, "wires": self.wires}
        parts |= {"radio": radio} if any("position" in node for node in self.nodes) else {}
        return {**parts, "services": self.services, "demands": self.demands, **self.more}


def campus(draft, rng):
    """Devices and screens, which cannot send, around servers on fast wires. There may be a far cloud."""
    devices = draft.add("device", rng.randint(2, 5), 35, radio=1, ops=0.3, cost=2)
    servers = draft.add("server", rng.randint(2, 3), 35, radio=2, ops=5, cost=4)
    screens = draft.add("screen", rng.randint(1, 2), 35)
    for one, other in pairwise(servers):
        draft.wire(one, other, rng.choice([10, 100]))
    if rng.random() < 0.6:
        draft.wire(servers[0], *draft.add("cloud", 1, ops=50, cost=15), 100, rng.choice([2, 5, 10]))
    for _ in range(rng.randint(1, 4)):
        source = rng.choice(devices)
        draft.ask(source, rng.choice([each for each in devices + servers + screens if each != source]))


def sensors(draft, rng):
    """A field of sensors that relay for each other, often on one channel, to either of two gateways."""
    field = draft.add("sensor", rng.randint(4, 8), 45, radio=1, ops=rng.choice([0, 0.2]), cost=1)
    gateways = draft.add("gateway", 2, 45, radio=1, ops=3, cost=3)
    draft.add("mute", 1, 45, ops=10, cost=1)
    draft.wire(*gateways, 20, rng.choice([0, 2]))
    draft.ask(rng.sample(field, rng.randint(2, len(field))), {"any": gateways})
    if rng.random() < 0.5:
        draft.ask(gateways[0], rng.choice(field), "carry")
    if rng.random() < 0.6:
        draft.more["air"] = {"interference": "collision", "access": "greedy"}


def backbone(draft, rng):
    """A ring of routers with chords, on wires that differ in rate, latency and cost, and data centres."""
    routers = draft.add("router", rng.randint(4, 8))
    ring = set(zip(routers, routers[1:] + routers[:1], strict=True))
    for ends in combinations(routers, 2):
        if ends in ring or ends[::-1] in ring or rng.random() < 0.2:
            draft.wire(*ends, rng.choice([1, 1, 10]), rng.choice([0, 1, 4]), rng.choice([0, 0.3, 1]))
    for kind, ops, cost in ("small", 2, 3), ("large", 20, 12):
        draft.wire(rng.choice(routers), *draft.add(kind, 1, ops=ops, cost=cost), 30)
    for _ in range(rng.randint(2, 5)):
        draft.ask(*rng.sample(routers, 2))


def cells(draft, rng):
    """Phones that offload through access points, which cannot process, to edge servers and a far cloud."""
    phones = draft.add("phone", rng.randint(3, 6), 30, radio=1, ops=0.2, cost=3)
    points, edges = draft.add("ap", rng.randint(1, 3), 30, radio=3), draft.add("edge", 2, ops=3, cost=5)
    for point in points:
        draft.wire(point, rng.choice(edges), 20, rng.choice([0, 1]), rng.choice([0, 0.2]))
    draft.wire(*edges, 50)
    draft.wire(
        edges[0], *draft.add("cloud", 1, ops=100, cost=30), 10, rng.choice([5, 15]), rng.choice([0, 1])
    )
    for service in "ab":
        draft.ask(rng.sample(phones, rng.randint(1, 3)), "self", service)


def factory(draft, rng):
    """Cameras and robots on two floors, each with a gateway. Switches lead to a rack of servers."""
    rack, (core,) = draft.add("server", rng.randint(2, 4), ops=2, cost=4), draft.add("core", 1)
    cameras = draft.add("camera", rng.randint(2, 4), 25, radio=1, ops=rng.choice([0, 0.5]), cost=2)
    robots = draft.add("robot", rng.randint(1, 3), 25, radio=0.5)
    gateways, switches = draft.add("gateway", 2, 25, radio=2, ops=0.5, cost=1), draft.add("switch", 2)
    for gateway, switch in zip(gateways, switches, strict=True):
        draft.wire(gateway, switch, rng.choice([1, 5]), 0, rng.choice([0, 0.1]))
        draft.wire(switch, core, 10, rng.choice([0, 3]))
    for server in rack:
        draft.wire(core, server, 30)
    draft.ask(cameras, rng.choice(robots), "a")
    draft.ask(rng.choice(robots), {"any": rack}, rng.choice(["b", "carry"]))
    if rng.random() < 0.5:
        draft.ask(rack[0], rng.choice(robots), "carry")


FAMILIES = {family.__name__: family for family in (campus, sensors, backbone, cells, factory)}


def _branch(draft, rng):
    """One or two demands become random graphs, with up to three inputs and four destinations."""
    ids = [node["id"] for node in draft.nodes]
    sources = [
        each for d in draft.demands for each in ([d["from"]] if isinstance(d["from"], str) else d["from"])
    ]
    for number, demand in enumerate(rng.sample(draft.demands, min(len(draft.demands), rng.randint(1, 2)))):
        inputs = [f"in{index}" for index in range(rng.choice([1, 1, 2, 2, 3]))]
        unused, functions = [*inputs], []
        for index in range(count := rng.randint(len(inputs) > 1, 4)):
            known = inputs + [each["name"] for each in functions]
            takes = unused if index == count - 1 else rng.sample(unused, rng.randint(1, min(2, len(unused))))
            takes = sorted({*takes, *rng.sample(known, rng.random() < 0.3)})
            functions.append({"name": f"f{index}", "takes": takes, **draft._function()})
            unused = [each for each in unused if each not in takes] + [f"f{index}"]
        least = 1 if any(each["takes"][1:] for each in functions) else 2
        draft.services[f"graph{number}"] = functions
        demand.clear()
        demand["inputs"] = {name: {"from": rng.choice(sources), "rate": draft.about(0.5)} for name in inputs}
        demand |= {"to": {"all": rng.sample(ids, rng.randint(least, 4))}, "service": f"graph{number}"}


def system(family, seed, bursts=False, deadlines=False, frames=False, graphs=False):
    """Its load is one of `SHARES` of the largest. With deadlines, it is 0.75 of that. See also `_frame`."""
    rng = random.Random(f"{family} {seed}")
    while True:
        FAMILIES[family](draft := Draft(rng), rng)
        if graphs:
            _branch(draft, rng)
        try:
            scenario = draft.scenario() | {"name": f"{family}-{seed}"}
            most = find_bound(dwcnc.load(scenario | {"load": 0}), (), long_run_only=True).summary["max_load"]
            break
        except dwcnc.InputError as error:
            if "reach" not in str(error):
                raise
    scenario["load"] = float(f"{most * SHARES[seed % 3] * (0.75 if deadlines else 1):.3g}")
    for demand in scenario["demands"] if bursts else ():
        demand["arrivals"] = {"kind": "onoff", "mean_on_slots": 20, "mean_off_slots": 40}
    if frames:
        return _frame(scenario, rng, draft.rate, FRAMED_SHARES[seed % 3], deadlines)
    if deadlines:
        topology = resolve(dwcnc.load(scenario))
        quickest = Quickest(topology, topology.flows)
        for number, demand in enumerate(scenario["demands"]):
            least = max(quickest.delay(flow) for flow in topology.flows if flow.demand == number)
            demand |= {"deadline": int(2 * least + rng.randint(15, 50)), "late": rng.choice(["keep", "drop"])}
    return scenario


def _frame(scenario, rng, rate, share, deadlines):
    """Frames of 0.1 to 10 slots of a typical link, at a share of what one receiver a hop can carry.

    With deadlines they are periodic, and have a few times what they need alone, and in turn with the others.
    Graphs get half the load that they would as fluid.
    """
    has_graphs = any("inputs" in demand for demand in scenario["demands"])
    most = scenario["load"] / 2 if has_graphs else share * with_one_receiver(scenario)
    scenario["load"] = float(f"{most:.3g}")
    size = rate * 10 ** rng.uniform(-0.7, 0.7)
    for demand in scenario["demands"]:
        next(iter(demand.get("inputs", {0: demand}).values()))["size"] = float(
            f"{size * 2 ** rng.uniform(-1, 1):.3g}"
        )
        demand.setdefault("arrivals", "constant" if deadlines else rng.choice(["poisson", "constant"]))
    topology = resolve(dwcnc.load(scenario))
    quickest = Quickest(topology, topology.flows, share=1)
    for number, demand in enumerate(scenario["demands"] if deadlines else ()):
        own = [flow for flow in topology.flows if flow.demand == number]
        turn = share / min(flow.count_rate for flow in topology.flows)
        deadline = 2 * max(map(quickest.delay, own)) + 2 * turn + rng.randint(15, 50)
        demand |= {"deadline": int(deadline), "late": rng.choice(["keep", "drop"])}
    return scenario


def with_one_receiver(scenario):
    """The largest load if a sender must name its receiver. On a shared air, all senders take turns."""
    topology = resolve(dwcnc.load(scenario | {"load": 1}))
    nodes, count = topology.nodes, len(topology.commodities)
    steps = []  # a resource, the queues from and to, and source units a slot
    for hop in topology.hops:
        if isinstance(hop, Wire):
            resource, rate = hop, hop.rate
        else:
            resource = "air" if "air" in scenario else hop.sender
            rate = np.diff(hop.rates[-1]) @ hop.decode / CERTAIN
        for c, each in enumerate(topology.commodities):
            steps.append((resource, hop.sender * count + c, hop.receiver * count + c, rate / each.scale))
    for c, operation in topology.operation_on.items():
        for n in operation.runs_at:
            rate = max(nodes[n].processor.ops) / operation.work / topology.commodities[c].scale
            steps.append((nodes[n].id, n * count + c, n * count + operation.outputs[0].commodity, rate))
    resources = {resource: row for row, resource in enumerate(dict.fromkeys(step[0] for step in steps))}
    time, net = np.zeros((len(resources), len(steps) + 1)), np.zeros((len(nodes) * count, len(steps) + 1))
    for column, (resource, out, into, rate) in enumerate(steps):
        time[resources[resource], column], net[out, column], net[into, column] = 1, -rate, rate
    for flow in topology.flows:
        net[flow.source * count + flow.commodity, -1] += flow.rate
    ends = [n * count + c for c, e in enumerate(topology.commodities) if e.is_final for n in e.destinations]
    net[ends] = 0
    return -linprog(-np.eye(len(steps) + 1)[-1], time, np.ones(len(time)), net, np.zeros(len(net))).fun


def has_room(bound):
    """Whether the bound leaves a policy some room to meet the deadlines."""
    return bound["min_cost_on_time"] is not None and bound["max_on_time"] > 0.999


class Marks(NamedTuple):
    delivered: float
    """Of what was offered."""
    delay: float
    """By Little's law, so that it counts data which never arrives."""
    above: float
    """The cost of what was offered, as a share above the bound's. With deadlines, that is the one on time."""
    on_time: float
    """Of the demand that has least."""


def judge(scenario, bound, policy, slots=20_000):
    """`bound` is the summary of `dwcnc.bound`."""
    run = dwcnc.simulate(scenario, slots=slots, overrides={"policy": policy})
    found, least = run.summary, bound["min_cost_on_time"] or bound["min_cost_lower"]
    busier = found["offered"] / run.flows["rate"].sum()
    return Marks(
        found["throughput"] / found["offered"],
        found["occupancy_source_units"] / found["offered"],
        found["cost"] / busier / least - 1 if least else math.nan,
        min((each["on_time"] for each in found.get("deadlines", ())), default=math.nan),
    )
