"""Turns services into commodities and the table of operations. Only this file knows that they are chains."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

from dwcnc.scenario import limits, schema
from dwcnc.scenario.keys import ScenarioError, unknown
from dwcnc.scenario.topology import Commodity, Flow, Node, Operation, Part


class Order(NamedTuple):
    """What a demand asks for. Demands that ask the same share their queues."""

    destinations: tuple[int, ...]
    service: str
    framing: tuple[int, ...] = ()
    """Only for frames: their deadline or -1, and whether they are dropped when late."""


_SCALE_SLACK = 1 + 1e-9
"""Six scalings of 0.1 are within the limit, however their product rounds."""


def resolve_services(
    scenario: schema.Scenario, nodes: tuple[Node, ...], orders: set[Order]
) -> tuple[tuple[Commodity, ...], tuple[Operation, ...], dict[Order, int]]:
    """Every stage of each order, the operations between them, and the commodity that its sources feed."""
    if (
        count := sum(len(scenario.services[service]) + 1 for _, service, _ in orders)
    ) > limits.MAX_COMMODITIES:
        cause = f"{count:,} commodities (destination, service, stage)"
        raise ScenarioError(("demands",), f"{cause}; the limit is {limits.MAX_COMMODITIES:,}")
    for service in scenario.services:
        _check_chain(scenario, service)

    @cache
    def processors(types: frozenset[str]) -> frozenset[int]:
        return frozenset(n for n, node in enumerate(nodes) if node.processor.ops and node.type in types)

    commodities: list[Commodity] = []
    operations, sources = [], {}
    for order in sorted(orders):
        (destinations, service, framing), sources[order], scale = order, len(commodities), 1.0
        for stage, function in enumerate(chain := scenario.services[service]):
            name, c = function.name or f"{service}.{stage + 1}", len(commodities)
            runs_at = processors(frozenset(function.runs_on or scenario.node_types))
            taken, made = Part(c, 1.0), Part(c + 1, function.scaling)
            operations.append(Operation(name, (taken,), (made,), function.complexity, runs_at))
            commodities.append(Commodity(destinations, service, stage, scale, is_framed=bool(framing)))
            scale *= function.scaling
        commodities.append(Commodity(destinations, service, len(chain), scale, True, bool(framing)))
    return tuple(commodities), tuple(operations), sources


def operations_ahead(operations: Sequence[Operation], flows: Iterable[Flow]) -> dict[int, list[Operation]]:
    """For the commodity of each flow: the operations that its data can come to, in the table's order."""
    takers: dict[int, list[int]] = defaultdict(list)
    for index, operation in enumerate(operations):
        for part in operation.inputs:
            takers[part.commodity].append(index)
    ahead = {}
    for first in {flow.commodity for flow in flows}:
        found, commodities = set[int](), [first]
        while commodities:
            for index in set(takers[commodities.pop()]) - found:
                found.add(index)
                commodities += (part.commodity for part in operations[index].outputs)
        ahead[first] = [operations[index] for index in sorted(found)]
    return ahead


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
