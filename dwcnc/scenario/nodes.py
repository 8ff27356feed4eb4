"""Numbers the nodes."""

import re
from collections.abc import Mapping

from dwcnc.scenario.keys import Key, ScenarioError, unknown
from dwcnc.scenario.schema import SELF, Scenario
from dwcnc.scenario.schema.network import NodeType
from dwcnc.scenario.topology import PROCESSOR, RADIO, Node, Resource


def resolve_nodes(scenario: Scenario) -> tuple[Node, ...]:
    """The nodes in natural order of id."""
    nodes: dict[str, Node] = {}
    placed: dict[tuple[float, ...], str] = {}
    for index, node in enumerate(scenario.nodes):
        key = ("nodes", index)
        if node.id in nodes:
            raise ScenarioError((*key, "id"), f"repeated id {node.id!r}")
        if node.id == SELF:
            raise ScenarioError((*key, "id"), f"{SELF!r} cannot be an id: in a demand it means the source")
        if node.type not in scenario.node_types:
            raise ScenarioError((*key, "type"), unknown("node type", node.type, scenario.node_types))
        position = None if node.position is None else tuple(node.position)
        if position is not None:
            _check_position(position, placed, (*key, "position"))
            placed[position] = node.id
        nodes[node.id] = Node(node.id, node.type, position, _resources(scenario.node_types[node.type]))
    return tuple(nodes[name] for name in sorted(nodes, key=_natural_order))


def _resources(kind: NodeType) -> tuple[Resource, ...]:
    costs, ops = tuple(level.cost for level in kind.processing), tuple(level.ops for level in kind.processing)
    return Resource(PROCESSOR, costs, ops), Resource(RADIO, tuple(level.cost for level in kind.transmission))


def node_number(name: str, numbers: Mapping[str, int], key: Key) -> int:
    """The number of the node that the value at `key` names."""
    if name not in numbers:
        raise ScenarioError(key, unknown("node", name, numbers))
    return numbers[name]


def _check_position(position: tuple[float, ...], placed: dict[tuple[float, ...], str], key: Key) -> None:
    if position in placed:
        raise ScenarioError(key, f"node {placed[position]!r} is at the same position")
    first = next(iter(placed), position)
    if len(first) != len(position):
        raise ScenarioError(
            key, f"has {len(position)} coordinates, but node {placed[first]!r} has {len(first)}"
        )


def _natural_order(name: str) -> tuple[list[str | int], str]:
    """Runs of digits compare as numbers. The text settles ties, such as 007 and 7."""
    parts = re.split("([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name
