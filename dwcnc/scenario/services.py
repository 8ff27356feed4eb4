"""Turns services into commodities and the table of operations. Those that are no chains are in `graphs`."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from dwcnc.scenario import limits, schema
from dwcnc.scenario.inputs import function_names, is_chain, wiring_of
from dwcnc.scenario.keys import ScenarioError, unknown
from dwcnc.scenario.topology import Commodity, Flow, Node, Operation, Part, Topology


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
    check_commodities(sum(len(scenario.services[service]) + 1 for _, service, _ in orders))
    for service in scenario.services:
        _check_service(scenario, nodes, service)
    places = {
        service: processors_of(scenario, nodes, service) for service in {each.service for each in orders}
    }
    commodities: list[Commodity] = []
    operations, sources = [], {}
    for order in sorted(orders):
        (destinations, service, framing), sources[order], scale = order, len(commodities), 1.0
        names = function_names(scenario, service)
        for stage, function in enumerate(chain := scenario.services[service]):
            name, runs_at, c = names[stage], places[service][stage], len(commodities)
            taken, made = Part(c, 1.0), Part(c + 1, function.scaling)
            operations.append(Operation(name, (taken,), (made,), function.complexity, runs_at))
            commodities.append(Commodity(destinations, service, stage, scale, is_framed=bool(framing)))
            scale *= function.scaling
        commodities.append(Commodity(destinations, service, len(chain), scale, True, bool(framing)))
    return tuple(commodities), tuple(operations), sources


def check_commodities(count: int) -> None:
    if count > limits.MAX_COMMODITIES:
        cause = f"{count:,} commodities (destination, service, stage)"
        raise ScenarioError(("demands",), f"{cause}; the limit is {limits.MAX_COMMODITIES:,}")


def processors_of(scenario: schema.Scenario, nodes: tuple[Node, ...], service: str) -> list[frozenset[int]]:
    """[function]: where it may run. A name in `runs_on` is a type's, if there is such a type."""
    found: dict[frozenset[str], frozenset[int]] = {}
    wanted = [frozenset(each.runs_on or scenario.node_types) for each in scenario.services[service]]
    for names in set(wanted):
        ids = names - scenario.node_types.keys()
        found[names] = frozenset(
            n for n, node in enumerate(nodes) if node.processor.ops and (node.type in names or node.id in ids)
        )
    return [found[names] for names in wanted]


def operations_ahead(topology: Topology, flows: Iterable[Flow]) -> dict[int, list[Operation]]:
    """For the commodity of each flow: the operations that its data can come to, in the table's order."""
    takers: dict[int, list[int]] = defaultdict(list)
    operations = topology.operations
    for index, operation in enumerate(operations):
        for part in operation.inputs:
            takers[part.commodity].append(index)
    ahead = {}
    for first in {flow.commodity for flow in flows}:
        found, commodities = (
            set[int](),
            topology.made_from(first) if topology.commodities[first].branch else [first],
        )
        while commodities:
            for index in set(takers[commodities.pop()]) - found:
                found.add(index)
                commodities += (part.commodity for part in operations[index].outputs)
        ahead[first] = [operations[index] for index in sorted(found)]
    return ahead


def _check_service(scenario: schema.Scenario, nodes: tuple[Node, ...], service: str) -> None:
    scale, is_a_chain = 1.0, is_chain(wiring_of(scenario, service))
    for stage, function in enumerate(scenario.services[service]):
        for index, name in enumerate(function.runs_on or ()):
            if name not in scenario.node_types and all(name != node.id for node in nodes):
                known = {*scenario.node_types, *(node.id for node in nodes)}
                key = ("services", service, stage, "runs_on", index)
                raise ScenarioError(key, unknown("node type or node", name, known))
        scale *= function.scaling
        if is_a_chain:
            check_scale(service, stage, scale)


def check_scale(service: str, stage: int, scale: float) -> None:
    """Of that function's output."""
    if not limits.MIN_SCALE / _SCALE_SLACK <= scale <= limits.MAX_SCALE * _SCALE_SLACK:
        span = f"{limits.MIN_SCALE:g} to {limits.MAX_SCALE:g}"
        cause = f"the scalings so far multiply to {scale:g}, outside {span}"
        raise ScenarioError(("services", service, stage, "scaling"), cause)
