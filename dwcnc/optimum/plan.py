"""The stationary randomized policy of Theorem 1, and its tables, which have the column names of a run's."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, get_type_hints

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.scenario.topology import PROCESSOR, RESOURCE_KINDS, WIRE, Topology, by_node

if TYPE_CHECKING:
    import pandas as pd

AIR = -1
"""In place of a resource: the time on a shared channel that a node's transmissions take."""
BATTERY = -2
"""Likewise: what a node harvests."""


class Activity(NamedTuple):
    """What a resource does in a `share` of all slots: the paper's alpha x beta."""

    node: int
    place: int
    """Among the node's resources: PROCESSOR, RADIO, or WIRE + k for its outgoing wire k."""
    level: int
    commodity: int
    share: float
    receivers: tuple[int, ...]
    """Nodes, from the highest priority. The others keep nothing. A processor has its own node."""
    carried: tuple[float, ...]
    """To each receiver, in source units per slot of all slots."""


class StationaryPolicy(NamedTuple):
    """The shares of each resource add up to at most 1; it idles the rest."""

    scaling: float
    """The multiple of the demand that it carries."""
    cost: float
    activities: tuple[Activity, ...]


class LinkFlow(NamedTuple):
    sender: str
    receiver: str
    destination: str
    service: str
    stage: int
    carried: float
    carried_source_units: float
    carried_by_wire: float


class Placement(NamedTuple):
    service: str
    function: str
    node: str
    stage: int
    processed: float
    processed_source_units: float
    operations: float
    share: float


def resource_name(topology: Topology, n: int, place: int, **facts: float) -> dict[str, Any]:
    kind = {AIR: "air", BATTERY: "battery"}.get(place) or list(RESOURCE_KINDS)[min(place, WIRE)]
    named = {"node": topology.nodes[n].id, "resource": kind, **facts}
    if place >= WIRE:
        wire = by_node(topology, topology.wires)[0][n][place - WIRE]
        named["receiver"] = topology.nodes[wire.receiver].id
    return named


def resource_text(name: dict[str, Any]) -> str:
    place = f"from {name['node']} to {name['receiver']}" if "receiver" in name else f"of {name['node']}"
    return f"{name['resource']} {place}"


def link_flows(topology: Topology, activities: Iterable[Activity]) -> list[LinkFlow]:
    totals, wired = (defaultdict[tuple[int, int, int], float](float) for _ in range(2))
    for each in activities:
        if each.place != PROCESSOR:
            for receiver, carried in zip(each.receivers, each.carried, strict=True):
                totals[each.node, receiver, each.commodity] += carried
                wired[each.node, receiver, each.commodity] += carried * (each.place >= WIRE)
    ids, rows = [node.id for node in topology.nodes], []
    for (sender, receiver, c), carried in sorted(totals.items()):
        commodity = topology.commodities[c]
        names = (ids[sender], ids[receiver], topology.name_of(commodity.destinations), commodity.service)
        amounts = (
            carried * commodity.scale,
            carried * commodity.share,
            wired[sender, receiver, c] * commodity.scale,
        )
        rows.append(LinkFlow(*names, commodity.stage, *amounts))
    return rows


def placements(topology: Topology, activities: Iterable[Activity]) -> list[Placement]:
    """A function's rows add up all the destinations of its service."""
    functions: dict[tuple[str, int, str, float], dict[int, Array]] = {}
    for each in activities:
        if each.place == PROCESSOR:
            taken, operation = topology.commodities[each.commodity], topology.operation_on[each.commodity]
            function = (taken.service, taken.stage, operation.function, operation.work)
            at_nodes = functions.setdefault(function, defaultdict(lambda: np.zeros(2)))
            at_nodes[each.node] += sum(each.carried) * np.array([taken.scale, taken.share])
    rows = []
    for (service, stage, name, work), at_nodes in sorted(functions.items()):
        total = sum(each[1] for each in at_nodes.values())
        for n, (units, processed) in at_nodes.items():
            amounts = map(float, (units, processed, units * work, processed / total))
            rows.append(Placement(service, name, topology.nodes[n].id, stage, *amounts))
    return rows


def frame(row: type[LinkFlow] | type[Placement], rows: Sequence[tuple[object, ...]]) -> pd.DataFrame:
    """Its columns have their types even when there are no rows."""
    import pandas as pd

    return pd.DataFrame(list(rows), columns=list(row._fields)).astype(get_type_hints(row))
