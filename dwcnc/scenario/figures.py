"""What a scenario's radios and movement come to, for `check` and for warnings."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from dwcnc.scenario.links.changing import LinkChanges
from dwcnc.scenario.links.mean_laws import survey
from dwcnc.scenario.links.pairs import listed_links
from dwcnc.scenario.motion import Route
from dwcnc.scenario.nodes import layout_seed
from dwcnc.scenario.physics import Physics, distances
from dwcnc.scenario.portable import Floats
from dwcnc.scenario.radio.profiles import resolve_profiles
from dwcnc.scenario.radio.propagation import link_gains_db, mean_gain_db, positions_of, shadowing_db
from dwcnc.scenario.schema import LinkEntry, Scenario
from dwcnc.scenario.topology import CERTAIN, Link, Topology
from dwcnc.text import MOST_NAMED, amount, counted, listed

_Member = tuple[Link, Floats, tuple[int, ...]]
"""A link, the places of its ends, and its law there. One that moves is taken at its median length."""

_MOST_LOOKS = 200_000


@dataclass(frozen=True)
class LinkFigures:
    """The links of one profile whose law comes from their positions, each at its sender's strongest level."""

    profile: str
    physics: Physics
    links: list[Link]
    ends: Floats
    """[link][sender, receiver][3]"""
    snr_db: Floats
    decode: Floats
    """[link][l]: the probability of more than l layers."""
    mean_rate: Floats

    @property
    def distance(self) -> Floats:
        return distances(self.ends[:, 0], self.ends[:, 1])


def link_figures(scenario: Scenario, topology: Topology) -> list[LinkFigures]:
    """By name of profile, for those that have such links."""
    radio = scenario.radio
    members: dict[str | None, list[_Member]] = {
        name: [] for name, each in radio.profiles.items() if each.tx_power is not None or each.layers
    }
    if not members:
        return []
    entries = {ends: scenario.links[index] for ends, index in listed_links(scenario, topology).items()}
    unlisted, places, typical = LinkEntry(), positions_of(topology.nodes), {}
    if topology.mobility:
        typical = _typical_links(scenario, topology)
    for index, link in enumerate(topology.links):
        if link.profile is None or (link.changes and index not in typical):
            continue
        ends, decode = typical[index] if link.changes else (places[[link.sender, link.receiver]], link.decode)
        name = entries.get((link.sender, link.receiver), unlisted).profile or radio.default_profile
        members.get(name, []).append((link, ends, decode))
    return [
        _figures(name, physics, members[name], topology, layout_seed(scenario))
        for name, physics in sorted(resolve_profiles(scenario, topology.nodes).items())
        if members.get(name)
    ]


def _figures(
    name: str, physics: Physics, members: list[_Member], topology: Topology, seed: int
) -> LinkFigures:
    links, places, laws = zip(*members, strict=True)
    ends, decode = np.array(places), np.array(laws) / CERTAIN
    pairs = [(link.sender, link.receiver) for link in links]
    if topology.mobility:
        ids = [(topology.nodes[sender].id, topology.nodes[receiver].id) for sender, receiver in pairs]
        gains_db = mean_gain_db(physics, ends[:, 0], ends[:, 1]) + shadowing_db(physics, seed, ids)
    else:
        gains_db = link_gains_db(physics, topology.nodes, seed, pairs)
    powers = [max(physics.powers[: len(link.rates)]) for link in links]
    snr_db = 10 * np.log10(powers) + gains_db
    rates = [link.rates[physics.powers.index(power)] for link, power in zip(links, powers, strict=True)]
    return LinkFigures(
        name, physics, list(links), ends, snr_db, decode, (decode * np.diff(rates)).sum(axis=1)
    )


def movement_figures(scenario: Scenario, topology: Topology) -> dict[str, Any]:
    assert topology.mobility
    found = survey(topology, scenario.slots)
    stretch, repeats = LinkChanges(topology).stretch(scenario.slots)
    shares = found.shares[[link.changes for link in topology.links]]
    return {
        "nodes": sum(node.motion is not None for node in topology.nodes),
        "period": topology.mobility.period,
        "repeats_after": stretch if repeats else None,
        "mean_degree": float(found.shares.sum() / len(topology.nodes)),
        "changing_links": len(shares),
        "share_of_time": float(shares.mean()) if len(shares) else None,
        "slots_covered": found.covered,
        "periods_sampled": len(found.slots) if found.is_sample else None,
    }


def _typical_links(scenario: Scenario, topology: Topology) -> dict[int, tuple[Floats, tuple[int, ...]]]:
    """For each link that is seen to exist: its ends [2, 3] and its law, when it is at its median length."""
    changes, slots = LinkChanges(topology), survey(topology, scenario.slots).slots
    count = min(len(slots), max(_MOST_LOOKS // max(len(topology.links), len(topology.nodes)), 1))
    places = changes.positions(np.random.default_rng(0).permutation(slots)[:count])
    bounds, links, laws = changes.by_place.at(places)
    pairs = np.array([(link.sender, link.receiver) for link in topology.links], np.int64).reshape(-1, 2)
    ends = places[np.arange(count).repeat(np.diff(bounds))[:, np.newaxis], pairs[links]]
    order = np.lexsort((distances(ends[:, 0], ends[:, 1]), links))
    seen, first, times = np.unique(links[order], return_index=True, return_counts=True)
    return {
        link: (ends[row], tuple(laws[row, 0, : len(topology.links[link].decode)].tolist()))
        for link, row in zip(seen.tolist(), order[first + times // 2], strict=True)
    }


def movement_warnings(scenario: Scenario, topology: Topology) -> Iterator[str]:
    mobility = topology.mobility
    assert mobility
    motions = {node.id: node.motion for node in topology.nodes if node.motion}
    speed, fastest = max((motion.top_speed, name) for name, motion in motions.items())
    if mobility.reach and (stride := speed * mobility.period * mobility.slot_seconds) > mobility.reach:
        shorten = "mobility.period" if mobility.period > 1 else "units.slot_seconds"
        yield (
            f"Node {fastest!r} moves up to {amount(stride)} m in a period, and links reach about "
            f"{amount(mobility.reach)} m, so it can pass a node unseen; lower {shorten}."
        )
    routes = {name: motion for name, motion in motions.items() if isinstance(motion, Route)}
    if jumps := [
        name for name, each in routes.items() if each.repeats and (each.points[0] != each.points[-1]).any()
    ]:
        names = listed(jumps, MOST_NAMED)
        yield f"A path that repeats does not end at its start, so its node jumps back: {names}."
    if not isinstance(scenario.slots, int):
        return
    seconds = scenario.slots * mobility.slot_seconds
    if late := [name for name, route in routes.items() if route.presence[0] >= seconds]:
        yield (
            f"The run ends after {amount(seconds)} s, before the first appearance of "
            f"{counted(len(late), 'node')}: {listed(late, MOST_NAMED)}."
        )
