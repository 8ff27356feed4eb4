"""Chooses the servers and the demands, and a rate that the network is sure to carry.

Each demand stays near one server, since under DWCNC a long route would take millions of slots to settle.
"""

import math
import random
from collections import Counter
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple

import networkx as nx

from dwcnc.importing.radio import MEASURED_RATE
from dwcnc.importing.subnetwork import Selection

SERVER_OPS = 100
COMPLEXITY = 4
SCALING = 0.5
SLOTS = 30_000

BUSIEST_SHARE = 0.5
"""Of its time, for the busiest resource, if every flow kept to one route."""

_SOURCE_AIRTIME = 3.5 / MEASURED_RATE
_DESTINATION_AIRTIME = 1.7 / MEASURED_RATE
"""The most slots that a unit should take to its server, and from it: three good hops, and one fair one."""
_SOURCES_TO_CHOOSE_FROM = 12


class Workload(NamedTuple):
    servers: set[str]
    flows: list[tuple[str, str]]
    """Each source and its destination. No two flows have the same destination."""
    rate: float
    ops: float
    """Of a server."""


def choose_workload(selection: Selection, flows: int, seed: int) -> Workload:
    """Up to `flows` flows. The order of the file does not matter."""
    rates = {pair: selection.mean_rate(pair) for pair in sorted((*selection.links, *selection.rates.wires))}
    scale = _rounded_down(median(rates.values()) / MEASURED_RATE) if selection.rates.bit_rate else 1
    graph = nx.DiGraph(
        [(*pair, {"weight": scale / rate}) for pair, rate in rates.items()]
    )  # a unit's airtime
    draw = random.Random(seed).random  # the one method whose values never change between releases
    servers = _servers(graph)
    served, routes = _by_airtime(*nx.multi_source_dijkstra(graph, sorted(servers)))
    order = {name: (name in servers, max(served[name], _DESTINATION_AIRTIME), draw()) for name in served}
    busy, chosen = Counter[tuple[str, ...]](), []
    for destination in sorted(order, key=order.__getitem__)[:flows]:
        back = routes[destination]
        there = _from_a_source(graph, back[0], destination, draw())
        chosen.append((there[0], destination))
        busy.update({(back[0], "processor"): COMPLEXITY / SERVER_OPS})
        for size, route in (1, there), (SCALING, back):
            for pair in pairwise(route):
                resource = (*pair, "wire") if pair in selection.rates.wires else (pair[0], "radio")
                busy.update({resource: size * scale / rates[pair]})
    rate = _rounded_down(scale * BUSIEST_SHARE / max(busy.values()))
    return Workload(servers, chosen, rate, _rounded_down(scale * SERVER_OPS))


def _servers(graph: Any) -> set[str]:
    """The best linked nodes, so that every node is within two hops of one."""
    servers, covered, expanded = set[str](), set[str](), set[str]()
    for name in sorted(graph, key=lambda name: (-graph.out_degree[name], -graph.in_degree[name], name)):
        if name not in covered:
            servers.add(name)
            for neighbour in {name, *graph[name]} - expanded:
                covered.update([neighbour], graph[neighbour])
                expanded.add(neighbour)
    return servers


def _from_a_source(graph: Any, server: str, destination: str, draw: float) -> list[str]:
    """The route to the server from a node near it, which is not the destination if there is a choice."""
    reach = max(_SOURCE_AIRTIME, min((each for *_, each in graph.in_edges(server, "weight")), default=0))
    airtimes, routes = _by_airtime(*nx.single_source_dijkstra(graph.reverse(False), server, cutoff=reach))
    near = list(airtimes)[1 : 1 + _SOURCES_TO_CHOOSE_FROM]
    choices = [name for name in near if name != destination] or near or [server]
    return list(reversed(routes[choices[int(draw * len(choices))]]))


def _by_airtime(airtimes: dict[str, float], routes: Any) -> tuple[dict[str, float], Any]:
    """From the nearest node, and among equals by id."""
    return {name: each for each, name in sorted((round(airtimes[name], 9), name) for name in routes)}, routes


def _rounded_down(rate: float) -> float:
    """To two significant digits."""
    digits = 1 - math.floor(math.log10(rate))
    return float(round(math.floor(round(rate * 10**digits, 6)) / 10**digits, digits))
