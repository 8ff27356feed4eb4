"""Faults as users state them, in a scenario or on the command line, turned into events."""

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import replace

from dwcnc.errors import InputError
from dwcnc.model.faults.events import Event, Kind
from dwcnc.scenario.faults import TargetFinder
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology


def planned_events(scenario: Scenario, topology: Topology) -> Iterator[Event]:
    finder = TargetFinder(topology)
    for index, fault in enumerate(scenario.faults):
        kind, nodes, links = finder.targets(fault, ("faults", index))
        means = (fault.churn.mean_up_slots, fault.churn.mean_down_slots) if fault.churn else None
        yield Event(fault.slot, kind, "scenario", f"fault {index}", nodes, links, fault.duration, means)


def commanded_event(
    topology: Topology,
    kind: Kind,
    targets: Sequence[str],
    duration: int | None = None,
    means: tuple[float, float] | None = None,
) -> Event:
    """A target is an id, or ids joined by commas. The coordinator sets the slot."""
    finder = TargetFinder(topology)
    groups = [[target] if target in finder.numbers else target.split(",") for target in targets]
    names = [name for group in groups for name in group]
    event = Event(0, kind, "command", f"command {secrets.token_hex(4)}", duration=duration, means=means)
    if kind == "restore":
        nodes = finder.nodes([group[0] for group in groups if len(group) == 1], ())
        links = {finder.link(group, ()) for group in groups if len(group) > 1} | {*finder.links_among(nodes)}
        if not targets:
            nodes, links = tuple(finder.numbers.values()), finder.pairs
        return replace(event, hold=None, nodes=nodes, links=tuple(sorted(links)))
    if not targets and kind != "churn":
        raise InputError(f"name what to {kind}, as in: dwcnc fault {kind} {_EXAMPLES.get(kind, 'A')}")
    if kind == "partition":
        return replace(event, links=finder.links_across(groups, ()))
    if kind == "cut":
        if len(names) % 2:
            raise InputError("a link is named by its two nodes, as in: dwcnc fault cut A B")
        links = {finder.link(names[first : first + 2], ()) for first in range(0, len(names), 2)}
        return replace(event, links=tuple(sorted(links)))
    return replace(event, nodes=finder.nodes(names or list(finder.numbers), ()))


_EXAMPLES = {"cut": "A B", "partition": "A,B C,D"}
