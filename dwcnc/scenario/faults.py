"""Finds the nodes and links that a fault names."""

from collections.abc import Sequence
from itertools import combinations
from typing import Literal, NamedTuple

from dwcnc.scenario.keys import Key, ScenarioError
from dwcnc.scenario.nodes import node_number
from dwcnc.scenario.schema import Fault, Scenario
from dwcnc.scenario.topology import Topology

PlannedKind = Literal["crash", "sleep", "cut", "partition", "churn"]
_KINDS: tuple[PlannedKind, ...] = ("crash", "sleep", "cut", "partition", "churn")


class Targets(NamedTuple):
    kind: PlannedKind
    nodes: tuple[int, ...] = ()
    links: tuple[tuple[int, int], ...] = ()


class TargetFinder:
    """A link is named by its two nodes, the lower first, and stands for both directions."""

    def __init__(self, topology: Topology) -> None:
        self.numbers = {node.id: number for number, node in enumerate(topology.nodes)}
        self.pairs = {(min(ends), max(ends)) for ends in ((e.sender, e.receiver) for e in topology.hops)}

    def targets(self, fault: Fault, key: Key) -> Targets:
        kinds = [kind for kind in _KINDS if getattr(fault, kind) is not None]
        if len(kinds) != 1:
            raise ScenarioError(key, f"needs exactly one of the keys {', '.join(_KINDS)}")
        kind, key = kinds[0], (*key, kinds[0])
        if fault.cut is not None:
            return Targets(kind, links=(self.link(fault.cut, key),))
        if fault.partition is not None:
            return Targets(kind, links=self.links_across(fault.partition, key))
        if fault.churn is not None:
            return Targets(kind, self.nodes(fault.churn.nodes or list(self.numbers), (*key, "nodes")))
        return Targets(kind, self.nodes(getattr(fault, kind), key))

    def nodes(self, names: str | Sequence[str], key: Key) -> tuple[int, ...]:
        listed = [names] if isinstance(names, str) else names
        return tuple(sorted({node_number(name, self.numbers, key) for name in listed}))

    def link(self, ends: Sequence[str], key: Key) -> tuple[int, int]:
        found = self.links_among(self.nodes(ends, key))
        if len(ends) != 2 or not found:
            raise ScenarioError(key, f"there is no link between {' and '.join(map(repr, ends))}")
        return found[0]

    def links_among(self, nodes: Sequence[int]) -> tuple[tuple[int, int], ...]:
        return tuple(pair for pair in combinations(nodes, 2) if pair in self.pairs)

    def links_across(self, groups: Sequence[Sequence[str]], key: Key) -> tuple[tuple[int, int], ...]:
        """The nodes that no group names form one more."""
        group_of: dict[int, int] = {}
        for index, group in enumerate(groups):
            for name in group:
                if group_of.setdefault(node_number(name, self.numbers, key), index) != index:
                    raise ScenarioError(key, f"node {name!r} is in two groups")
        links = sorted(pair for pair in self.pairs if group_of.get(pair[0]) != group_of.get(pair[1]))
        if not links:
            raise ScenarioError(key, "no link joins these groups, so there is nothing to cut")
        return tuple(links)


def check_faults(scenario: Scenario, topology: Topology) -> None:
    if not scenario.faults:
        return
    finder = TargetFinder(topology)
    for index, fault in enumerate(scenario.faults):
        finder.targets(fault, ("faults", index))
        if comes_too_late(fault, scenario) and not fault.optional:
            cause = f"the last slot is {int(scenario.slots) - 1}, so a fault at {fault.slot} never happens"
            raise ScenarioError(("faults", index, "slot"), cause)


def comes_too_late(fault: Fault, scenario: Scenario) -> bool:
    return isinstance(scenario.slots, int) and fault.slot >= scenario.slots
