"""Chooses the nodes and links that the scenario has, and says what it leaves out."""

import math
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import numpy as np

from dwcnc.formats.text import Doubt, quoted
from dwcnc.importing import radio
from dwcnc.importing.positions import distinct_positions
from dwcnc.importing.rates import Rates, fit_rates
from dwcnc.importing.source_graph import Edge, Pair, Position, SourceGraph, check_size, named
from dwcnc.scenario.limits import MAX_ID_LENGTH
from dwcnc.scenario.schema import SELF
from dwcnc.text import counted, listed

_LEAST_PROBABILITY = 1e-6


@dataclass(frozen=True)
class Selection:
    """One connected network."""

    nodes: list[str]
    positions: dict[str, Position]
    links: dict[Pair, float | None]
    """The probability of delivery, or None where the link fades with distance."""
    reach: float | None
    """The distance that the fading radio is scaled to, if links fade."""
    by_distance: bool
    """Whether the links are just those within reach, so that the scenario need not list them."""
    rates: Rates = field(default_factory=lambda: Rates({}, {}, {}))

    def mean_rate(self, pair: Pair) -> float:
        """Of the pair's wire, or without one of its radio link."""
        if pair in self.rates.wires:
            return self.rates.wires[pair]
        if (probability := self.links[pair]) is not None:
            return probability * self.rates.radios.get(pair, radio.MEASURED_RATE)
        assert self.reach is not None
        return radio.fading_rate(math.dist(self.positions[pair[0]], self.positions[pair[1]]), self.reach)


def select(network: SourceGraph) -> Selection:
    """Adds to the network's notes. Raises InputError if nothing usable is left."""
    check_size(network.place, len(network.nodes), len(network.links or ()))
    if len(network.nodes) < 2:
        raise network.error(f"it has {counted(len(network.nodes), 'node')}, and a network needs two")
    doubt_similar_ids(network)
    selection = _by_distance(network) if network.links is None else _by_links(network, network.links)
    check_ids(network, selection.nodes)
    return selection


def check_ids(network: SourceGraph, names: Iterable[str]) -> None:
    for name in names:
        if name == SELF:
            raise network.error(f"{SELF!r} cannot be an id, since in a demand it means the source; rename it")
        if not 0 < len(name) <= MAX_ID_LENGTH or name != name.encode(errors="replace").decode():
            raise network.error(f"an id must be text of 1 to {MAX_ID_LENGTH} characters, got {quoted(name)}")


def doubt_similar_ids(network: SourceGraph) -> None:
    spellings = defaultdict(list)
    for name in network.nodes:
        spellings[" ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")].append(name)
    similar = [" and ".join(map(quoted, sorted(names))) for names in spellings.values() if len(names) > 1]
    if similar:
        some = listed(sorted(similar), 5, "; ")
        note = f"Ids that differ only in case, spacing or a final dot are different nodes: {some}."
        network.assumed.append(Doubt(note))


def _by_distance(network: SourceGraph) -> Selection:
    if unplaced := [name for name, position in network.nodes.items() if not position]:
        network.left_out.append(f"{counted(len(unplaced), 'node')} without a position: {named(unplaced)}.")
    if len(set(network.nodes.values()) - {None}) < 2:
        raise _nothing_left(network, "no two nodes have different positions")
    positions = distinct_positions(network, network.nodes)
    names = sorted(positions)
    points = [positions[name] for name in names]
    reach = network.reach or radio.fit_reach(points)
    pairs = [(names[one], names[other]) for one, other in radio.pairs_within(points, reach).tolist()]
    nodes = _largest_part(network, positions, pairs)
    kept = set(nodes)
    links: dict[Pair, float | None] = {
        way: None for pair in pairs if pair[0] in kept for way in (pair, (pair[1], pair[0]))
    }
    network.assumed.append(
        f"Nodes up to {metres(reach)} apart are linked, with Rayleigh fading. "
        f"A node has {len(links) / len(nodes):.1f} neighbours on average."
    )
    return Selection(nodes, {name: positions[name] for name in nodes}, links, reach, by_distance=True)


def metres(distance: float) -> str:
    return f"{distance:,.0f} m" if distance >= 100 else f"{distance:.3g} m"


def _by_links(network: SourceGraph, records: list[Edge]) -> Selection:
    usable = _usable(network, records)
    links = _merged(network, [link for link in usable if link.medium == "radio"])
    wires = [link[:2] for link in usable if link.medium == "wire"]
    if not links and not wires:
        raise _nothing_left(network, "no link delivers anything" if records else "it has no links")
    nodes = _largest_part(network, network.nodes, [*links, *wires])
    kept = set(nodes)
    rates = fit_rates(network, [link for link in usable if {link.source, link.target} <= kept])
    links = {pair: probability for pair, probability in links.items() if pair[0] in kept}
    positions = distinct_positions(network, {name: network.nodes[name] for name in nodes})
    if positions and (unplaced := kept - positions.keys()):
        network.assumed.append(f"Kept {counted(len(unplaced), 'node')} with no position: {named(unplaced)}.")
    unknown = [pair for pair, probability in links.items() if probability is None]
    reach = None
    if links and len(unknown) == len(links) and len(positions) == len(nodes) and not rates.radios:
        reach = max(math.dist(positions[sender], positions[receiver]) for sender, receiver in links)
        network.assumed.append("Links have no quality, so they fade with distance, and the longest works.")
    elif unknown:
        links.update(dict.fromkeys(unknown, radio.ASSUMED_PROBABILITY))
        network.assumed.append(
            f"The probability of delivery is {radio.ASSUMED_PROBABILITY} on "
            f"{counted(len(unknown), 'one-way link')} without a quality."
        )
    return Selection(nodes, positions, links, reach, by_distance=False, rates=rates)


def _usable(network: SourceGraph, records: list[Edge]) -> list[Edge]:
    dropped: Counter[str] = Counter()
    kept = []
    for link in records:
        if link.medium == "tunnel":
            dropped["link through a tunnel, which --wired keeps"] += 1
        elif link.source == link.target:
            dropped["link from a node to itself"] += 1
        elif link.source not in network.nodes or link.target not in network.nodes:
            dropped["link to a node that is not listed"] += 1
        else:
            kept.append(link)
    for what, count in sorted(dropped.items()):
        network.left_out.append(f"{count:,} {what if count == 1 else what.replace('link', 'links')}.")
    return kept


def _merged(network: SourceGraph, records: list[Edge]) -> dict[Pair, float | None]:
    """The mean of each direction's records."""
    measured: dict[Pair, list[float]] = {}
    repeats = 0
    for link in records:
        ways = {(link.source, link.target): link.forward}
        if link.two_way:
            ways[link.target, link.source] = link.backward
        repeats += all(pair in measured for pair in ways)
        for pair, probability in ways.items():
            measured.setdefault(pair, []).extend([] if probability is None else [probability])
    links = {pair: math.fsum(each) / len(each) if each else None for pair, each in measured.items()}
    if repeats:
        network.left_out.append(f"{counted(repeats, 'repeated link')}. Each way gets its mean quality.")
    alive = {pair: each for pair, each in links.items() if each is None or each >= _LEAST_PROBABILITY}
    if dead := len(links) - len(alive):
        network.left_out.append(f"{counted(dead, 'one-way link')} on which nothing is delivered.")
    return alive


def _largest_part(network: SourceGraph, nodes: Collection[str], pairs: Iterable[Pair]) -> list[str]:
    """In the order given. Of two parts of one size, that with the first id."""
    numbers = {name: number for number, name in enumerate(sorted(nodes))}
    part = radio.parts(len(numbers), np.array([(numbers[one], numbers[other]) for one, other in pairs]))
    sizes = np.bincount(part)
    largest = sizes.argmax()
    others = [name for name in nodes if part[numbers[name]] != largest]
    if alone := [name for name in others if sizes[part[numbers[name]]] == 1]:
        network.left_out.append(f"{counted(len(alone), 'node')} without a link: {named(alone)}.")
    if apart := set(others) - set(alone):
        smaller = counted(int((sizes > 1).sum()) - 1, "smaller part")
        network.left_out.append(f"{len(apart):,} nodes in {smaller}: {named(apart)}.")
    return [name for name in nodes if part[numbers[name]] == largest]


def _nothing_left(network: SourceGraph, cause: str) -> Exception:
    left_out = f" Left out: {' '.join(network.left_out)}" if network.left_out else ""
    return network.error(f"nothing usable is left: {cause}.{left_out}")
