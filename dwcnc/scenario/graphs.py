"""The commodities and operations of a demand that forks, joins or has several destinations.

A commodity is a stream with the set of consumers that it has yet to serve, as in Cai, Llorca, Tulino and
Molisch, "Decentralized control of distributed cloud networks with generalized network flows" (2023).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

from dwcnc.scenario import schema
from dwcnc.scenario.inputs import Source, function_names, sizes_of, wiring_of
from dwcnc.scenario.keys import ScenarioError
from dwcnc.scenario.services import check_commodities, check_scale, processors_of
from dwcnc.scenario.topology import (
    QUANTA_PER_UNIT,
    Branch,
    Commodity,
    Flow,
    Node,
    Operation,
    Part,
    Site,
    Stream,
    Topology,
)

_COARSEST_GRAIN = 1000
"""Quanta. Within it, the ledger gives each input its share as nearly as can be."""
_GRAINS_A_SLOT = 100
"""That a thin flow should still have."""

_MOST_SETS = 128
"""Of destinations, over one demand's streams. Each is a commodity, which every report has to carry."""

_Source = Source | tuple[int]
"""The last is for what that function has joined."""
Ends = Sequence[tuple[int, ...]]
"""[destination]: the nodes, any of which will do."""


class Graphs:
    """They are added behind the commodities and operations of the chains."""

    def __init__(
        self,
        scenario: schema.Scenario,
        nodes: tuple[Node, ...],
        commodities: Sequence[Commodity],
        operations: Sequence[Operation],
    ) -> None:
        self.scenario, self.nodes = scenario, nodes
        self.commodities, self.operations = [*commodities], [*operations]
        self.everywhere = frozenset(range(len(nodes)))
        self.processors = cache(lambda service: processors_of(scenario, nodes, service))

    def add(self, flow: Flow, sources: Mapping[str, int], ends: Ends) -> list[Flow]:
        """For a flow that lacks only its commodity. Returns the flow of each destination."""
        graph = _Graph(self, flow, [*sources], ends)
        inputs = tuple((node, graph.add_input(name)) for name, node in sources.items())
        for place in range(len(graph.wiring)):
            graph.add_function(place)
        if frames := flow.frames:
            sizes = tuple(max(size // graph.whole, 1) * graph.whole for size in frames.sizes)
            flow = replace(flow, frames=replace(frames, sizes=sizes))
        flow = replace(flow, commodity=inputs[0][1], inputs=inputs, rate=flow.rate / len(ends))
        return [replace(flow, destinations=each, copy=k, copies=len(ends)) for k, each in enumerate(ends)]


class _Graph:
    """One demand's, from one source. Its streams are added from the inputs to the result."""

    def __init__(self, table: Graphs, flow: Flow, inputs: list[str], ends: Ends) -> None:
        scenario, self._table, self._flow, self._ends = table.scenario, table, flow, ends
        self.wiring, self._first, self._lead = (
            wiring_of(scenario, flow.service),
            len(table.commodities),
            inputs[0],
        )
        self._names, self._functions = function_names(scenario, flow.service), scenario.services[flow.service]
        self._takers: dict[Source, list[int]] = {
            source: [place for place, taken in enumerate(self.wiring) if source in taken]
            for source in (*inputs, *range(len(self.wiring)))
        }
        self._paths: dict[Source, int] = {}
        for source, takers in reversed(self._takers.items()):
            self._paths[source] = sum(map(self._paths.__getitem__, takers)) or len(ends)
        self._streams: dict[_Source, Stream] = {}
        self._last = self._last_streams()
        feeds, sizes = scenario.demands[flow.demand].feeds, sizes_of(scenario, flow.demand)
        amounts = {name: sizes[name] if sizes else feeds[name].rate or 1.0 for name in inputs}
        self._shares = {name: each / math.fsum(amounts.values()) for name, each in amounts.items()}
        self._quanta = self._frame() if sizes else self._grain()
        self.whole = sum(self._quanta.values())

    def _frame(self) -> dict[str, int]:
        """Frames of one size are each a grain."""
        assert self._flow.frames
        quanta = dict(
            zip(self._shares, _dealt(self._flow.frames.sizes[0], [*self._shares.values()]), strict=True)
        )
        for name, own in quanta.items():
            if own < self._paths[name]:
                cause = f"the frames of {name!r} are too small to count in {self._paths[name]:,} parts"
                raise ScenarioError(("demands", self._flow.demand), f"{cause}; lower units.bits_per_unit")
        return quanta

    def _grain(self) -> dict[str, int]:
        """Each input has as many quanta for each of its paths to a destination."""

        def near(whole: int) -> dict[str, int]:
            paths = self._paths
            return {
                name: max(round(whole * e / paths[name]), 1) * paths[name] for name, e in self._shares.items()
            }

        def error(quanta: dict[str, int]) -> float:
            return round(
                max(abs(quanta[name] / sum(quanta.values()) - e) for name, e in self._shares.items()), 9
            )

        most = min(_COARSEST_GRAIN, int(self._flow.rate * QUANTA_PER_UNIT / _GRAINS_A_SLOT))
        return min(map(near, range(1, max(most if len(self._shares) > 1 else 1, 1) + 1)), key=error)

    def add_input(self, name: str) -> int:
        return self._add_stream(name, name, self._shares[name], self._quanta[name], name == self._lead).whole

    def add_function(self, place: int) -> None:
        table, function, name = self._table, self._functions[place], self._names[place]
        streams, runs_at = (
            [self._streams[e] for e in self.wiring[place]],
            table.processors(self._flow.service)[place],
        )
        taken = [
            stream.whole if stream.by_destination else stream.commodity(1 << self._takers[each].index(place))
            for each, stream in zip(self.wiring[place], streams, strict=True)
        ]
        parts = [table.commodities[c] for c in taken]
        scale, quanta = math.fsum(e.scale for e in parts), sum(e.branch.quanta for e in parts if e.branch)
        leads = any(each.branch and each.branch.leads for each in parts)
        stream, c = streams[0], taken[0]
        if taken[1:]:
            row, ratios = len(table.operations), (each.scale / parts[0].scale for each in parts)
            stream = self._add_stream((place,), "+".join(each.name for each in streams), scale, quanta, leads)
            c, inputs = stream.whole, tuple(map(Part, taken, ratios))
            table.operations.insert(
                row, Operation(name, inputs, (Part(c, scale / parts[0].scale),), 0.0, runs_at)
            )
        check_scale(self._flow.service, place, scale * function.scaling)
        row, made = (
            len(table.operations),
            self._add_stream(place, name, scale * function.scaling, quanta, leads),
        )
        table.operations[row:row] = (
            Operation(
                name,
                (Part(c - k, 1.0),),
                (Part(made.whole - k, function.scaling),),
                function.complexity,
                runs_at,
            )
            for k in range(c - stream.first + 1 if stream.by_destination else 1)
        )

    def _add_stream(self, source: _Source, name: str, scale: float, quanta: int, leads: bool) -> Stream:
        """With a commodity for each set of its consumers."""
        table, ends, is_last = self._table, self._ends, source in self._last
        takers = [*source] if isinstance(source, tuple) else self._takers[source]
        consumers = (
            ["|".join(table.nodes[n].id for n in e) for e in ends]
            if is_last
            else [self._names[e] for e in takers]
        )
        stream = self._streams[source] = Stream(name, tuple(consumers), len(table.commodities), is_last)
        check_commodities(stream.whole + 1)
        dealt = _dealt(quanta, [1] * len(ends) if is_last else [self._paths[each] for each in takers])
        for chosen in range(1, 2 ** len(consumers)):
            bits = [bit for bit in range(len(consumers)) if chosen >> bit & 1]
            served = bits if is_last else range(len(ends))
            own = sum(dealt[bit] for bit in bits), self.whole, sum(1 << each for each in served)
            commodity = Commodity(
                tuple(n for each in served for n in ends[each]),
                self._flow.service,
                takers[0 if is_last else bits[0]] if takers else len(self.wiring),
                scale,
                not (takers or bits[1:]),
                self._flow.frames is not None,
                Branch(self._first, stream, chosen, *own, leads and (is_last or not bits[0])),
            )
            table.commodities.append(commodity)
        for chosen in range(2 ** len(consumers) - 1, 0, -1):
            copies = tuple(
                Part(stream.commodity(1 << b), 1.0) for b in range(len(consumers)) if chosen >> b & 1
            )
            if copies[1:]:
                whole = Part(stream.commodity(chosen), 1.0)
                table.operations.append(Operation(name, (whole,), copies, 0.0, table.everywhere))
        return stream

    def _last_streams(self) -> list[_Source]:
        """From the result back to the last fork or join, so that a function can run near each destination."""
        found: list[_Source] = [len(self.wiring) - 1 if self.wiring else self._lead]
        while len(self._ends) > 1 and (1 + len(found)) * (2 ** len(self._ends) - 1) <= _MOST_SETS:
            if not isinstance(place := found[-1], int):
                break
            first, *others = self.wiring[place]
            if not others and self._takers[first][1:]:
                break
            found.append((place,) if others else first)
        return found


def _dealt(quanta: int, weights: Sequence[float]) -> list[int]:
    """In proportion. The first gets what rounding leaves."""
    later = [int(quanta * each / math.fsum(weights) + 1e-6) for each in weights[1:]]
    return [quanta - sum(later), *later]


def with_sites(topology: Topology, chosen: Sequence[Sequence[tuple[int, float]]]) -> Topology:
    """`chosen` has each join's nodes and their shares. Each of its inputs gains a commodity for each node."""
    commodities, sites = [*topology.commodities], list[tuple[Site, ...]]()
    for join, own in zip(topology.joins, chosen, strict=True):
        found = []
        for node, share in own:
            found.append(Site(node, share, tuple(len(commodities) + k for k in range(len(join.inputs)))))
            parts = (topology.commodities[c] for c, _ in join.inputs)
            commodities += (replace(e, branch=e.branch and e.branch._replace(site=node)) for e in parts)
        sites.append(tuple(found))
    check_commodities(len(commodities))
    return replace(topology, commodities=tuple(commodities), sites=tuple(sites))


def without_sites(topology: Topology) -> Topology:
    """As the bound sees it, in which inputs may meet anywhere."""
    own = tuple(each for each in topology.commodities if not each.branch or each.branch.site is None)
    return replace(topology, commodities=own, sites=()) if topology.sites else topology
