"""Turns demands into commodities and flows."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import astuple, replace
from functools import cache
from typing import NamedTuple

from dwcnc.scenario import limits, schema
from dwcnc.scenario.arrivals import arrival_law, arrival_remainder, peak_rate
from dwcnc.scenario.keys import Key, ScenarioError, unknown
from dwcnc.scenario.nodes import node_number
from dwcnc.scenario.schema.demands import AnyOf, OfType
from dwcnc.scenario.topology import Commodity, Flow, Node, Operation, Part

_SCALE_SLACK = 1 + 1e-9
"""Six scalings of 0.1 are within the limit, however their product rounds."""


class Request(NamedTuple):
    """One source and destination of the demand with this index."""

    source: int
    destinations: tuple[int, ...]
    service: str
    demand: int


def expand_demands(scenario: schema.Scenario, nodes: tuple[Node, ...]) -> list[Request]:
    """A request for each flow, in the order of the file."""
    requests: list[Request] = []
    offered, finder = 0.0, _Finder(scenario, nodes)
    for index, demand in enumerate(scenario.demands):
        key = ("demands", index)
        if demand.service not in scenario.services:
            raise ScenarioError((*key, "service"), unknown("service", demand.service, scenario.services))
        pairs = _pairs(demand, finder, limits.MAX_FLOWS - len(requests), key)
        requests += (Request(source, destination, demand.service, index) for source, destination in pairs)
        rate = demand.rate * scenario.load
        if rate > limits.MAX_AMOUNT:
            cause = f"is {rate:g} at load {scenario.load:g}, above the limit of {limits.MAX_AMOUNT:,.0f}"
            raise ScenarioError((*key, "rate"), cause)
        offered += len(pairs) * peak_rate(demand.arrivals, rate, key)
        if offered > limits.MAX_OFFERED:
            cause = f"the flows together offer more than {limits.MAX_OFFERED:,.0f} units a slot at their peak"
            raise ScenarioError((*key, "rate"), cause)
    return requests


def resolve_commodities(
    scenario: schema.Scenario, nodes: tuple[Node, ...], requests: list[Request]
) -> tuple[Commodity, ...]:
    """Every stage of each (destination, service) that a demand uses."""
    used = sorted({(request.destinations, request.service) for request in requests})
    count = sum(len(scenario.services[service]) + 1 for _, service in used)
    if count > limits.MAX_COMMODITIES:
        cause = (
            f"{count:,} commodities (destination, service, stage); the limit is {limits.MAX_COMMODITIES:,}"
        )
        raise ScenarioError(("demands",), cause)
    for service in scenario.services:
        _check_chain(scenario, service)

    @cache
    def processors(types: frozenset[str]) -> frozenset[int]:
        return frozenset(n for n, node in enumerate(nodes) if node.processor.ops and node.type in types)

    @cache
    def stages(service: str) -> list[Commodity]:
        result, scale = [], 1.0
        for stage, function in enumerate(scenario.services[service]):
            name = function.name or f"{service}.{stage + 1}"
            runs_at = processors(frozenset(function.runs_on or scenario.node_types))
            result.append(
                Commodity((), service, stage, scale, name, function.complexity, function.scaling, runs_at)
            )
            scale *= function.scaling
        return [*result, Commodity((), service, len(result), scale, None, 0.0, 1.0, frozenset(), True)]

    return tuple(replace(stage, destinations=ends) for ends, service in used for stage in stages(service))


def resolve_operations(
    scenario: schema.Scenario, nodes: tuple[Node, ...], commodities: tuple[Commodity, ...]
) -> tuple[Operation, ...]:
    """A service is a chain, so each function turns one stage into the next."""

    @cache
    def processors(types: frozenset[str]) -> frozenset[int]:
        return frozenset(n for n, node in enumerate(nodes) if node.processor.ops and node.type in types)

    def operation(c: int, taken: Commodity) -> Operation:
        function = scenario.services[taken.service][taken.stage]
        return Operation(
            function.name or f"{taken.service}.{taken.stage + 1}",
            inputs=(Part(c, 1.0),),
            outputs=(Part(c + 1, function.scaling),),
            work=function.complexity,
            runs_at=processors(frozenset(function.runs_on or scenario.node_types)),
        )

    return tuple(operation(c, each) for c, each in enumerate(commodities) if not each.is_final)


def resolve_flows(
    scenario: schema.Scenario, requests: list[Request], commodities: tuple[Commodity, ...]
) -> tuple[Flow, ...]:
    """The flows, with those that share a source, destination and service ordered by their values."""
    first = {(each.destinations, each.service): n for n, each in enumerate(commodities) if each.stage == 0}
    rates = [demand.rate * scenario.load for demand in scenario.demands]
    laws = [arrival_law(each.arrivals, rates[n], ("demands", n)) for n, each in enumerate(scenario.demands)]
    deadlines = [demand.deadline for demand in scenario.demands]
    drops = [demand.late == "drop" for demand in scenario.demands]
    values = [
        (rate, astuple(replace(law, more=())), math.inf if deadline is None else deadline, drop)
        for rate, law, deadline, drop in zip(rates, laws, deadlines, drops, strict=True)
    ]
    flows = []
    repeats: Counter[tuple[int, tuple[int, ...], str]] = Counter()
    for source, destination, service, n in sorted(requests, key=lambda each: (each[:3], values[each.demand])):
        repeat, commodity = repeats[source, destination, service], first[destination, service]
        repeats[source, destination, service] += 1
        remainder = arrival_remainder(scenario.demands[n].arrivals, rates[n], ("demands", n))
        own = rates[n], laws[n], deadlines[n], drops[n], remainder
        flows.append(Flow(source, destination, service, repeat, commodity, *own))
    return tuple(flows)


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


def _pairs(demand: schema.Demand, finder: _Finder, room: int, key: Key) -> list[tuple[int, tuple[int, ...]]]:
    sources = finder.nodes(demand.from_, (*key, "from"))
    count = len(sources)
    pairs: Iterable[tuple[int, tuple[int, ...]]]
    if demand.to == schema.SELF:
        pairs = ((source, (source,)) for source in sources)
    elif isinstance(demand.to, AnyOf):
        either = tuple(sorted(finder.nodes(demand.to.any, (*key, "to", "any"))))
        pairs = ((source, either) for source in sources)
    else:
        destinations = finder.nodes(demand.to, (*key, "to"))
        single = isinstance(demand.from_, str) and isinstance(demand.to, str)
        count = 1 if single else len(sources) * len(destinations) - len(set(sources) & set(destinations))
        pairs = ((one, (other,)) for one in sources for other in destinations if single or one != other)
    if count == 0:
        raise ScenarioError(key, "makes no flow: lists pair only different nodes; did you mean 'to: self'?")
    if count > room:
        raise ScenarioError(key, f"the demands make more than {limits.MAX_FLOWS:,} flows")
    return list(pairs)


def _check_chain(scenario: schema.Scenario, service: str) -> None:
    scale = 1.0
    for stage, function in enumerate(scenario.services[service]):
        key = ("services", service, stage)
        for index, name in enumerate(function.runs_on or ()):
            if name not in scenario.node_types:
                raise ScenarioError((*key, "runs_on", index), unknown("node type", name, scenario.node_types))
        scale *= function.scaling
        if not limits.MIN_SCALE / _SCALE_SLACK <= scale <= limits.MAX_SCALE * _SCALE_SLACK:
            span = f"{limits.MIN_SCALE:g} to {limits.MAX_SCALE:g}"
            raise ScenarioError(
                (*key, "scaling"), f"the scalings so far multiply to {scale:g}, outside {span}"
            )
