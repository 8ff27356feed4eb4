"""Checks that each flow has a way to its destination. If not, says why, in the scenario's own terms."""

import math
from collections import defaultdict, deque
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from dwcnc.formats.quality import SCALES
from dwcnc.scenario.demands import Request
from dwcnc.scenario.keys import ScenarioError, dotted
from dwcnc.scenario.links.pairs import Pair, listed_links, range_key
from dwcnc.scenario.links.traces import lossless_db
from dwcnc.scenario.nodes import layout_seed
from dwcnc.scenario.physics import POWER_LAW, Physics
from dwcnc.scenario.quickest import Quickest
from dwcnc.scenario.radio.layers import carries_data, first_useful_layer, power_hint
from dwcnc.scenario.radio.profiles import resolve_profiles
from dwcnc.scenario.radio.propagation import link_gains_db, mean_gain_db, positions_of, shadowing_db
from dwcnc.scenario.reading.named_files import trace_file
from dwcnc.scenario.schema import LinkEntry, Scenario
from dwcnc.scenario.services import operations_ahead
from dwcnc.scenario.topology import Link, Operation, Topology, Wire, by_node
from dwcnc.text import counted

_LIKE_AN_SNR_DB = -20


def check_reachable(scenario: Scenario, topology: Topology, requests: list[Request]) -> None:
    """Search back from the results, one operation at a time."""
    outgoing, incoming = by_node(topology, topology.hops)
    chains = [flow for flow in topology.flows if not flow.inputs]
    ahead = operations_ahead(topology, chains)
    sources = {(flow.destinations, flow.demand): flow.commodity for flow in chains}
    served: dict[int, list[Request]] = defaultdict(list)
    _check_graphs(scenario, topology)
    for request in (each for each in requests if not each.inputs):
        served[sources[request.destinations, request.demand]].append(request)

    # Nodes that can all reach each other are reached from the same places, so one stands for them all.
    hub = max(range(len(outgoing)), key=lambda n: len(outgoing[n]))
    around_hub = _spread([hub], outgoing) & _spread([hub], incoming, backward=True)
    search = lru_cache(maxsize=64)(partial(_spread, hops=incoming, backward=True))

    def upstream(targets: frozenset[int]) -> frozenset[int]:
        return search(targets if around_hub.isdisjoint(targets) else targets - around_hub | {hub})

    for first, members in served.items():
        can_finish: dict[int, frozenset[int]] = defaultdict(frozenset)
        for c in first, *(part.commodity for each in ahead[first] for part in each.outputs):
            if topology.commodities[c].is_final:
                can_finish[c] = upstream(frozenset(topology.commodities[c].destinations))
        for operation in reversed(ahead[first]):
            places = operation.runs_at.intersection(*(can_finish[c] for c, _ in operation.outputs))
            for c, _ in operation.inputs:
                can_finish[c] = can_finish[c] | upstream(places) if c in can_finish else upstream(places)
        for request in members:
            if request.source not in can_finish[first]:
                forward = _Search(scenario, topology, request, first, ahead[first], outgoing)
                raise ScenarioError(("demands", request.demand), forward.dead_link() or forward.obstacle())


def _check_graphs(scenario: Scenario, topology: Topology) -> None:
    """Names the first function that its data cannot come to, or else the destination."""
    flows = [flow for flow in topology.flows if flow.inputs]
    if not flows:
        return
    quickest = Quickest(topology, flows, share=None)
    for flow in (each for each in flows if math.isinf(quickest.delay(each))):
        reached, source = quickest.earliest(flow.commodity, ()), topology.source_of(flow)
        cause = f"destination {topology.name_of(flow.destinations)!r} cannot be reached with the result"
        here = max((each for c, each in reached.items() if topology.commodities[c].is_final), key=len)
        for each in reversed(operations_ahead(topology, [flow])[flow.commodity]):
            if not reached[each.outputs[0].commodity]:
                who = "all its inputs" if each.is_join else "its input"
                cause = f"no node that may run function {each.function!r} can be reached by {who}"
                c, here = min(((c, reached[c]) for c, _ in each.inputs), key=lambda found: len(found[1]))
                if each.is_join and (branch := topology.commodities[c].branch):
                    cause += f" ({branch.stream.name!r} gets to {counted(len(here), 'node')})"
        hint = _just_out_of_range(scenario, topology, here)
        cause += f", for the data of {source!r} in service {flow.service!r}"
        raise ScenarioError(("demands", flow.demand), "; ".join(filter(None, [cause, hint])))


def _spread(start: Iterable[int], hops: list[list[Link | Wire]], backward: bool = False) -> frozenset[int]:
    """The nodes that data can come to, over each node's `hops`; or `backward`, that it can come from."""
    seen = set(start)
    frontier = list(seen)
    while frontier and len(seen) < len(hops):
        for hop in hops[frontier.pop()]:
            other = hop.sender if backward else hop.receiver
            if other not in seen and carries_data(hop):
                seen.add(other)
                frontier.append(other)
    return frozenset(seen)


@dataclass(frozen=True)
class _Search:
    """Goes forward from a source whose data cannot finish, to say why."""

    scenario: Scenario
    topology: Topology
    request: Request
    first: int
    """The commodity that the source feeds."""
    operations: list[Operation]
    outgoing: list[list[Link | Wire]]

    def dead_link(self) -> str | None:
        """Name the first link that carries no data, on the way that has the fewest such links."""
        topology, source = self.topology, self.request.source
        dead: list[set[int]] = [set() for _ in topology.nodes]
        written = listed_links(self.scenario, topology)
        for sender, receiver in [*written, *((link.sender, link.receiver) for link in topology.links)]:
            dead[sender].add(receiver)  # those that work are found first, and so never taken as dead
        seen: set[tuple[int, int]] = set()
        frontier: deque[tuple[int, int, tuple[Pair, int] | None]] = deque([(source, self.first, None)])
        while frontier:
            node, c, first_dead = frontier.popleft()
            if (node, c) in seen:
                continue
            seen.add((node, c))
            commodity = topology.commodities[c]
            if first_dead and commodity.is_final and node in commodity.destinations:
                return self._blame(*first_dead)
            working = filter(carries_data, self.outgoing[node])
            frontier.extendleft((hop.receiver, c, first_dead) for hop in working)
            for operation in self._takers(c):
                if node in operation.runs_at:
                    frontier.extendleft((node, made, first_dead) for made, _ in operation.outputs)
            frontier.extend((other, c, first_dead or ((node, other), c)) for other in sorted(dead[node]))
        return None

    def obstacle(self) -> str:
        """Where the data gets stuck, if no link would help."""
        source, destination = self._names
        service = f"service {self.request.service!r}"
        here = _spread([self.request.source], self.outgoing)
        if here.isdisjoint(self.request.destinations):
            cause = f"destination {destination!r} cannot be reached from {source!r}"
            return self._stuck(f"{cause} over links that carry data", here)
        reached = {self.first: here}
        for operation in self.operations:
            here = frozenset.intersection(*(reached[c] for c, _ in operation.inputs if c in reached))
            if here.isdisjoint(operation.runs_at):
                after = "" if operation in self._takers(self.first) else " after the functions before it"
                cause = f"no node that data from {source!r} can reach{after} can run function"
                return self._stuck(f"{cause} {operation.function!r} of {service}", here)
            here = _spread(here & operation.runs_at, self.outgoing)
            reached |= {c: here | reached.get(c, here) for c, _ in operation.outputs}
        cause = f"destination {destination!r} cannot be reached from any node that can finish {service}"
        return self._stuck(f"{cause} for {source!r}", here)

    @property
    def _names(self) -> tuple[str, str]:
        return self.topology.nodes[self.request.source].id, self.topology.name_of(self.request.destinations)

    def _takers(self, commodity: int) -> list[Operation]:
        return [each for each in self.operations if any(c == commodity for c, _ in each.inputs)]

    def _blame(self, ends: Pair, commodity: int) -> str:
        source, destination = self._names
        goal, takers = f"destination {destination!r}", self._takers(commodity)
        if takers and _spread([self.request.source], self.outgoing) & {*self.request.destinations}:
            goal = f"a node that can run function {takers[0].function!r}"
        return f"{goal} cannot be reached from {source!r}: {_why_dead(self.scenario, self.topology, ends)}"

    def _stuck(self, cause: str, reached: Collection[int]) -> str:
        return "; ".join(filter(None, [cause, _just_out_of_range(self.scenario, self.topology, reached)]))


def _why_dead(scenario: Scenario, topology: Topology, ends: tuple[int, int]) -> str:
    sender, receiver = (topology.nodes[n] for n in ends)
    index = listed_links(scenario, topology).get(ends)
    where = "" if index is None else f" (links.{index})"
    name = f"the link from {sender.id!r} to {receiver.id!r}{where} carries no data"
    link = next((each for each in topology.links if (each.sender, each.receiver) == ends), None)
    if link is None:
        return f"{name}, since node type {sender.type!r} has no `transmission`"
    entry = LinkEntry() if index is None else scenario.links[index]
    return f"{name}, since {_cause(scenario, topology, entry, link)}"


def _just_out_of_range(scenario: Scenario, topology: Topology, reached: Collection[int]) -> str | None:
    """The nearest miss of `range` or `link_min_gain_db`, from the `reached` nodes to the others."""
    radio = scenario.radio
    if radio.range is None and radio.link_min_gain_db is None:
        return None
    if topology.mobility:
        return f"wherever the nodes move, {dotted(range_key(radio))} makes no link that leads on"
    placed = {n: node for n, node in enumerate(topology.nodes) if node.position}
    senders = [n for n in sorted(reached) if n in placed and placed[n].radio.costs]
    others = [n for n in placed if n not in reached]
    if not senders or not others:
        return None
    places = np.array([placed[n].position for n in others])
    distances = (np.hypot.reduce(places - np.array(placed[n].position), axis=1) for n in senders)
    distance, *ends = min(
        (each.min(), n, others[each.argmin()]) for n, each in zip(senders, distances, strict=True)
    )
    way = f"the nearest way on, from {placed[ends[0]].id!r} to {placed[ends[1]].id!r}, is no link, since"
    if radio.range is not None:
        return f"{way} its {distance:.6g} m are beyond radio.range, {radio.range:g} m"
    physics = resolve_profiles(scenario, topology.nodes).get(radio.default_profile or "")
    if physics and physics.path_loss.model != POWER_LAW:
        gain = float(mean_gain_db(physics, *positions_of([placed[n] for n in ends])))
    else:
        gain = -10 * radio.path_loss_exponent * math.log10(distance)
    return (
        f"{way} its mean gain of {gain:.4g} dB is below radio.link_min_gain_db, {radio.link_min_gain_db:g} dB"
    )


def _cause(scenario: Scenario, topology: Topology, entry: LinkEntry, link: Link) -> str:
    name = entry.profile or scenario.radio.default_profile or ""
    if (layer := first_useful_layer(link)) < 0:
        return f"the rates of profile {name!r} are 0"
    if link.changes and topology.mobility:
        from dwcnc.scenario.links.mean_laws import survey

        found = survey(topology, scenario.slots)
        if not (found.is_sample or found.shares[topology.links.index(link)]):
            within = f"close enough for {dotted(range_key(scenario.radio))}"
            return f"its ends are never {within if link.ranged else 'both present'}"
    needed = (
        f"layer {layer + 1}, the first with a rate under {scenario.coding} coding" if layer else "any layer"
    )
    if entry.decode is not None or entry.transition is not None:
        return f"its `{'decode' if entry.decode else 'transition'}` gives no chance to {needed}"
    if entry.trace and trace_file(scenario.traces[entry.trace]).recording.measure != "gain":
        return f"its delivery in trace {entry.trace!r} is always 0"
    profile, physics = scenario.radio.profiles[name], resolve_profiles(scenario, topology.nodes)[name]
    scale = trace_file(scenario.traces[entry.trace]).recording.scale if entry.trace else "gain"
    level = physics.thresholds_db[layer] + (lossless_db(scale, profile, physics) or 0.0)
    threshold = f"the threshold of {level:g} {SCALES[scale][1]} in profile {name!r}"
    if physics.design_distance:
        threshold += f", whose layers suit {physics.design_distance:g} m (layers.distance)"
    if entry.trace:
        return f"its {SCALES[scale][0]} in trace {entry.trace!r} never reaches {threshold}"
    below = "below" if profile.fading == "none" else "too far below"
    gain = (
        "even at its shortest, its mean gain"
        if link.changes
        else _mean_gain(scenario, topology, physics, link)
    )
    cause = f"{gain}{', with any of its offset_db,' if link.offsets_db else ''} is {below} {threshold}"
    if profile.tx_power is not None and physics.thresholds_db[layer] > _LIKE_AN_SNR_DB:
        return f"{cause}; thresholds_db are gains, not SNRs, and `layers` can choose them"
    return "; ".join(filter(None, [cause, power_hint(profile)]))


def _mean_gain(scenario: Scenario, topology: Topology, physics: Physics, link: Link) -> str:
    seed, sender, receiver = layout_seed(scenario), topology.nodes[link.sender], topology.nodes[link.receiver]
    gain = link_gains_db(physics, topology.nodes, seed, [(link.sender, link.receiver)])[0]
    is_sharp = physics.fading and physics.fading.law == "none"
    words = f"its mean gain of {gain:.{3 if is_sharp else 0}f} dB"
    if physics.path_loss.model != POWER_LAW or physics.design_distance:
        words += f" over {math.dist(sender.position or (), receiver.position or ()):g} m"
    if physics.shadowing:
        words += f", with {shadowing_db(physics, seed, [(sender.id, receiver.id)])[0]:+.1f} dB of shadowing,"
    return words
