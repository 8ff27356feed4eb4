"""A demand that forks, joins or has several destinations, as boxes and arrows for `check` and the report."""

from typing import NamedTuple

from dwcnc.scenario.inputs import function_names, is_chain, wiring_of
from dwcnc.scenario.schema import Demand, Scenario
from dwcnc.scenario.schema.demands import AllOf, AnyOf, Input, Nodes, OfType
from dwcnc.text import listed

_MOST_NAMES = 8


class Box(NamedTuple):
    kind: str
    """input, function or result"""
    name: str
    nodes: str
    """An input's source, or the result's destinations."""
    column: int
    takes: tuple[int, ...]
    """Earlier boxes."""


def drawings(scenario: Scenario) -> dict[int, list[Box]]:
    """By the index of the demand."""
    return {
        index: _boxes(scenario, demand)
        for index, demand in enumerate(scenario.demands)
        if isinstance(demand.to, AllOf) or not is_chain(wiring_of(scenario, demand.service))
    }


def _boxes(scenario: Scenario, demand: Demand) -> list[Box]:
    feeds: dict[str, Demand | Input] = demand.feeds
    boxes = [Box("input", name, _nodes(each.from_ or ""), 0, ()) for name, each in feeds.items()]
    names = function_names(scenario, demand.service)
    for name, taken in zip(names, wiring_of(scenario, demand.service), strict=True):
        takes = tuple([*feeds].index(each) if isinstance(each, str) else len(feeds) + each for each in taken)
        boxes.append(Box("function", name, "", 1 + max(boxes[each].column for each in takes), takes))
    return [*boxes, Box("result", "result", _nodes(demand.to), 1 + boxes[-1].column, (len(boxes) - 1,))]


def _nodes(named: Nodes | AnyOf | AllOf) -> str:
    if isinstance(named, AllOf):
        return _nodes(named.all)
    if isinstance(named, AnyOf):
        return f"any of {_nodes(named.any)}"
    if isinstance(named, OfType):
        return f"each {named.type}"
    return named if isinstance(named, str) else listed(named, _MOST_NAMES)


def as_lines(boxes: list[Box]) -> list[str]:
    """One for each box after the inputs, with what it takes."""
    names = [f"{each.name} (from {each.nodes})" if each.kind == "input" else each.name for each in boxes]
    rows = [
        (" + ".join(names[k] for k in each.takes), each.nodes or each.name) for each in boxes if each.takes
    ]
    width = max(len(taken) for taken, _ in rows)
    return [f"{taken} {'─' * (1 + width - len(taken))}▶ {made}" for taken, made in rows]
