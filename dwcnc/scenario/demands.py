"""Turns demands into flows: their sources and destinations, and the laws of their arrivals."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import astuple, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dwcnc.scenario import limits, schema
from dwcnc.scenario.chances import chances, tail_chances
from dwcnc.scenario.frames import frames_of, most_in_a_slot, stated_rate
from dwcnc.scenario.graphs import Graphs
from dwcnc.scenario.inputs import check_feeds, check_wiring, feed_key, is_chain, wiring_of
from dwcnc.scenario.keys import Key, ScenarioError, unknown
from dwcnc.scenario.nodes import node_number
from dwcnc.scenario.schema.demands import USUAL_ON_TIME, AllOf, AnyOf, OfType
from dwcnc.scenario.services import Order
from dwcnc.scenario.topology import (
    CERTAIN,
    QUANTA_PER_UNIT,
    SMALL_RATE,
    Arrivals,
    Flow,
    Node,
)


class Request(NamedTuple):
    """One source and destination of the demand with this index."""

    source: int
    destinations: tuple[int, ...]
    service: str
    demand: int
    inputs: tuple[tuple[str, int], ...] = ()
    """Only if it is no chain to one destination: each input's name and node."""
    to_all: bool = False

    def order(self, scenario: schema.Scenario) -> Order:
        demand = scenario.demands[self.demand]
        framing = -1 if demand.deadline is None else demand.deadline, demand.late == "drop"
        return Order(self.destinations, self.service, framing * demand.has_frames)


def expand_demands(scenario: schema.Scenario, nodes: tuple[Node, ...]) -> list[Request]:
    """A request for each flow, in the order of the file."""
    requests: list[Request] = []
    offered, frames, finder = 0.0, 0.0, _Finder(scenario, nodes)
    for index, demand in enumerate(scenario.demands):
        key = ("demands", index)
        if demand.service not in scenario.services:
            raise ScenarioError((*key, "service"), unknown("service", demand.service, scenario.services))
        _check_arrivals(demand, key)
        check_feeds(demand, index)
        check_wiring(scenario, index)
        pairs = _requests(scenario, index, finder, limits.MAX_FLOWS - len(requests))
        requests += pairs
        rate = stated_rate(scenario, index) * scenario.load
        if rate > limits.MAX_AMOUNT:
            cause = f"is {rate:g} at load {scenario.load:g}, above the limit of {limits.MAX_AMOUNT:,.0f}"
            raise ScenarioError((*key, "rate"), cause)
        offered += len(pairs) * _peak_rate(demand.arrivals, rate)
        if offered > limits.MAX_OFFERED:
            cause = f"the flows together offer more than {limits.MAX_OFFERED:,.0f} units a slot at their peak"
            raise ScenarioError((*key, "rate"), cause)
        if own := frames_of(scenario, index, _peak_rate(demand.arrivals, rate)):
            frames += len(pairs) * most_in_a_slot(own)
        if frames > limits.MAX_FRAMES_A_SLOT:
            cause = (
                f"the flows together offer more than {limits.MAX_FRAMES_A_SLOT:,} frames a slot at their peak"
            )
            raise ScenarioError(
                key, f"{cause}; use shorter slots, or leave out `size` to send so fine data as fluid"
            )
    return requests


def resolve_flows(
    scenario: schema.Scenario, requests: list[Request], sources: Mapping[Order, int], graphs: Graphs
) -> tuple[Flow, ...]:
    """The flows, with those that share a source, destination and service ordered by their values.

    `sources` has the commodity that each chain starts with. Every other request adds to the `graphs`.
    """
    terms = [_terms(scenario, n) for n in range(len(scenario.demands))]
    if sum(len(each.sizes) for each in {each.frames for each in terms if each.frames}) > limits.MAX_FRAMES:
        raise ScenarioError(("demands",), f"the traces of arrivals have more than {limits.MAX_FRAMES:,} rows")
    ranks = list(map(_rank, terms))
    flows: list[Flow] = []
    repeats = Counter[tuple[object, ...]]()
    for request in sorted(requests, key=lambda each: (each[:3], ranks[each.demand], each[4:])):
        source, ends, service, n, inputs, to_all = request
        flow = replace(terms[n], source=source, destinations=ends, service=service)
        if inputs:
            own = graphs.add(flow, dict(inputs), [(each,) for each in ends] if to_all else [ends])
        else:
            own = [replace(flow, commodity=sources[request.order(scenario)])]
        for each in own:
            name = tuple(dict.fromkeys(n for n, _ in each.feeds)), each.destinations, service
            flows.append(replace(each, repeat=repeats[name]))
            repeats[name] += 1
    if len(flows) > limits.MAX_FLOWS:
        raise ScenarioError(("demands",), f"the demands make more than {limits.MAX_FLOWS:,} flows")
    return tuple(flows)


def _rank(flow: Flow) -> tuple[object, ...]:
    law, deadline = (
        astuple(replace(flow.arrivals, more=())),
        math.inf if flow.deadline is None else flow.deadline,
    )
    frames = (flow.frames.sizes, flow.frames.times) if flow.frames else ()
    return flow.rate, law, deadline, flow.drops, flow.on_time, frames


class _Finder:
    """The nodes that `from` and `to` name."""

    def __init__(self, scenario: schema.Scenario, nodes: tuple[Node, ...]) -> None:
        self._types, self._nodes = scenario.node_types, nodes
        self._numbers = {node.id: n for n, node in enumerate(nodes)}

    def nodes(self, names: str | list[str] | OfType, key: Key) -> list[int]:
        if isinstance(names, OfType):
            return self._of_type(names.type, (*key, "type"))
        if isinstance(names, str):
            return [node_number(names, self._numbers, key)]
        ends: dict[str, int] = {}
        for index, name in enumerate(names):
            if name in ends:
                raise ScenarioError((*key, index), f"repeated id {name!r}")
            ends[name] = node_number(name, self._numbers, (*key, index))
        return list(ends.values())

    def _of_type(self, name: str, key: Key) -> list[int]:
        if name not in self._types:
            raise ScenarioError(key, unknown("node type", name, self._types))
        if not (found := [n for n, node in enumerate(self._nodes) if node.type == name]):
            raise ScenarioError(key, f"no node has the type {name!r}")
        return found


def _requests(scenario: schema.Scenario, index: int, finder: _Finder, room: int) -> list[Request]:
    demand, key = scenario.demands[index], ("demands", index)
    wiring = wiring_of(scenario, demand.service)
    names = [*dict.fromkeys(each for taken in wiring for each in taken if isinstance(each, str))]
    first, *others = names or demand.feeds
    nodes = {
        name: finder.nodes(each.from_ or [], (*feed_key(demand, index, name), "from"))
        for name, each in demand.feeds.items()
    }
    if demand.to == schema.SELF and any(nodes[name] != nodes[first] for name in others):
        raise ScenarioError((*key, "to"), "the inputs come from several nodes, so `self` names none")
    requests = []
    for source, ends in _pairs(demand, nodes[first], finder, room, key):
        to_all = isinstance(demand.to, AllOf) and len(ends) > 1
        inputs = ((first, source), *((name, nodes[name][0]) for name in others))
        is_graph = to_all or not is_chain(wiring)
        requests.append(Request(source, ends, demand.service, index, inputs if is_graph else (), to_all))
    return requests


def _pairs(
    demand: schema.Demand, sources: list[int], finder: _Finder, room: int, key: Key
) -> list[tuple[int, tuple[int, ...]]]:
    count = len(sources)
    pairs: Iterable[tuple[int, tuple[int, ...]]]
    if demand.to == schema.SELF:
        pairs = ((source, (source,)) for source in sources)
    elif isinstance(demand.to, AnyOf):
        either = tuple(sorted(finder.nodes(demand.to.any, (*key, "to", "any"))))
        pairs = ((source, either) for source in sources)
    elif isinstance(demand.to, AllOf):
        every = tuple(sorted(finder.nodes(demand.to.all, (*key, "to", "all"))))
        if len(every) > limits.MAX_CONSUMERS:
            cause = f"{len(every):,} nodes; the limit is {limits.MAX_CONSUMERS} for one demand"
            raise ScenarioError((*key, "to", "all"), cause)
        pairs = ((source, every) for source in sources)
    else:
        destinations = finder.nodes(demand.to, (*key, "to"))
        single = bool(demand.inputs) or (isinstance(demand.from_, str) and isinstance(demand.to, str))
        count = (
            len(destinations)
            if single
            else len(sources) * len(destinations) - len(set(sources) & set(destinations))
        )
        pairs = ((one, (other,)) for one in sources for other in destinations if single or one != other)
    if count == 0:
        raise ScenarioError(key, "makes no flow: lists pair only different nodes; did you mean 'to: self'?")
    if count > room:
        raise ScenarioError(key, f"the demands make more than {limits.MAX_FLOWS:,} flows")
    return list(pairs)


def _check_arrivals(demand: schema.Demand, key: Key) -> None:
    arrivals, kinds = demand.arrivals, {"mean_on_slots": "onoff", "mean_off_slots": "onoff", "file": "trace"}
    for name, kind in (kinds | {"columns": "trace"} if arrivals.columns is not None else kinds).items():
        if (given := getattr(arrivals, name) is not None) != (arrivals.kind == kind):
            cause = f"only {kind} arrivals take this key" if given else f"{kind} arrivals need this key"
            raise ScenarioError((*key, "arrivals", name), cause)


def _peak_rate(arrivals: schema.ArrivalSettings, rate: float) -> float:
    """The mean rate in a slot that is on. Only on/off arrivals are ever off."""
    on, off = arrivals.mean_on_slots, arrivals.mean_off_slots
    return rate * (on + off) / on if on and off else rate


def _terms(scenario: schema.Scenario, index: int) -> Flow:
    """What a demand's flows share. Their ends and their commodity are left blank."""
    demand, rate = scenario.demands[index], stated_rate(scenario, index) * scenario.load
    frames = frames_of(scenario, index, _peak_rate(demand.arrivals, rate))
    law, remainder = _arrival_law(demand.arrivals, rate / frames.mean if frames else rate, ("demands", index))
    on_time = 0.0 if demand.deadline is None else demand.on_time or USUAL_ON_TIME
    timing = demand.deadline, demand.late == "drop", 0.0 if frames else remainder, on_time
    return Flow(0, (), "", 0, 0, rate, law, *timing, index, frames)


def _arrival_law(arrivals: schema.ArrivalSettings, rate: float, key: Key) -> tuple[Arrivals, float]:
    """The law with this long-run mean, and what is left over its `quanta`."""
    if arrivals.kind == "poisson":
        if 0 < rate < 1 / CERTAIN:
            cause = f"{rate:g} a slot is too small: poisson arrivals need 0, or {1 / CERTAIN:.3g} or more"
            raise ScenarioError((*key, "rate"), f"{cause}, as each is a whole unit or frame")
        return _poisson(rate), 0.0
    peak = _peak_rate(arrivals, rate)
    remainder = part_of_quantum(peak) if peak < SMALL_RATE else 0.0
    quanta = round(peak * QUANTA_PER_UNIT - remainder)
    on, off = arrivals.mean_on_slots, arrivals.mean_off_slots
    if on is None or off is None:
        return Arrivals(arrivals.kind, quanta), remainder
    starts_on, turns_on, turns_off = map(chances, (on / (on + off), 1 / off, 1 / on))
    return Arrivals("onoff", quanta, (), starts_on, turns_on, turns_off), remainder


def part_of_quantum(units: float) -> float:
    """What so many source units have beyond whole quanta, if that is more than a float's rounding."""
    quanta = units * QUANTA_PER_UNIT
    return 0.0 if math.isclose(quanta, round(quanta), rel_tol=1e-12) else quanta % 1


@lru_cache(maxsize=1024)
def _poisson(rate: float) -> Arrivals:
    """Only the counts that have a chance are listed, so the table grows as the root of the rate."""
    from scipy import special  # slow to import, and many scenarios never need it

    spread = 8 * math.sqrt(rate) + 16
    first = max(0, math.floor(rate - spread))
    more = tail_chances(special.pdtrc(np.arange(first, math.ceil(rate + spread)), rate))
    least = first + int(np.count_nonzero(more == CERTAIN))
    return Arrivals("poisson", least * QUANTA_PER_UNIT, tuple(more[(more > 0) & (more < CERTAIN)].tolist()))
