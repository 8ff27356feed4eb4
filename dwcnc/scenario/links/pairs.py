"""Which nodes have a link or a wire: those that are listed, those in range, and those that may come to be."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from dwcnc.scenario import limits
from dwcnc.scenario.keys import Key, ScenarioError
from dwcnc.scenario.nodes import node_number
from dwcnc.scenario.physics import GAIN_SLACK_DB, POWER_LAW, PathLoss, Physics, distances, gaps
from dwcnc.scenario.portable import Floats, exp10
from dwcnc.scenario.radio.propagation import boxes_of, mean_gain_db, positions_of
from dwcnc.scenario.schema import LinkEntry, MobilitySettings, Radio, Scenario, WireEntry
from dwcnc.scenario.topology import Mobility, Node, Topology, Wire

Pair = tuple[int, int]
"""A sender and a receiver."""

_RANGE_SLACK = 1 + 1e-12
"""Keeps a pair that is exactly at the range linked, however its coordinates round."""


def find_pairs(
    scenario: Scenario,
    nodes: tuple[Node, ...],
    numbers: Mapping[str, int],
    profiles: Mapping[str, Physics],
    mobility: Mobility | None,
) -> dict[Pair, int | None]:
    """Each directed link, with the index of its entry in `links`, or None if only being in range made it."""
    listed = _listed_pairs(scenario.links, "link", numbers)
    in_range = _pairs_in_range(scenario.radio, nodes, profiles)
    may_meet = _pairs_that_may_meet(scenario.radio, nodes, mobility) if mobility else []
    pairs: dict[Pair, int | None] = dict.fromkeys(in_range + may_meet)
    pairs.update((pair, index) for pair, index in listed.items() if nodes[pair[0]].radio.costs)
    if len(pairs) > limits.MAX_LINKS:
        raise ScenarioError(("links",), f"more than {limits.MAX_LINKS:,} directed links")
    return pairs


def resolve_wires(scenario: Scenario, numbers: Mapping[str, int]) -> tuple[Wire, ...]:
    """In order of sender, then receiver."""
    entries = scenario.wires or []
    pairs = sorted(_listed_pairs(entries, "wire", numbers).items())
    return tuple(Wire(*pair, entries[n].rate, entries[n].cost, entries[n].latency) for pair, n in pairs)


def _listed_pairs(
    entries: Sequence[LinkEntry | WireEntry], kind: str, numbers: Mapping[str, int]
) -> dict[Pair, int]:
    """Each with the index of its entry. `kind` is "link" or "wire"."""
    listed: dict[Pair, int] = {}
    for index, entry in enumerate(entries):
        for pair in _pairs_of(entry, numbers, (f"{kind}s", index)):
            if pair in listed:
                ids = {number: name for name, number in numbers.items()}
                cause = f"repeats the {kind} from {ids[pair[0]]!r} to {ids[pair[1]]!r}"
                raise ScenarioError((f"{kind}s", index), f"{cause} of {kind}s.{listed[pair]}")
            listed[pair] = index
    return listed


def listed_links(scenario: Scenario, topology: Topology) -> dict[Pair, int]:
    """Those under `links`, even if the sender has no radio."""
    return _listed_pairs(scenario.links, "link", {node.id: n for n, node in enumerate(topology.nodes)})


def _pairs_of(entry: LinkEntry | WireEntry, numbers: Mapping[str, int], key: Key) -> list[Pair]:
    if entry.between is not None and entry.from_ is None and entry.to is None:
        one, other = (node_number(entry.between[end], numbers, (*key, "between", end)) for end in (0, 1))
    elif entry.between is None and entry.from_ is not None and entry.to is not None:
        one = node_number(entry.from_, numbers, (*key, "from"))
        other = node_number(entry.to, numbers, (*key, "to"))
    else:
        raise ScenarioError(key, "needs either 'between', or both 'from' and 'to'")
    if one == other:
        raise ScenarioError(key, "links a node to itself")
    return [(one, other), (other, one)] if entry.between else [(one, other)]


def range_key(radio: Radio) -> Key:
    return "radio", "link_min_gain_db" if radio.range is None else "range"


def _pairs_in_range(radio: Radio, nodes: tuple[Node, ...], profiles: Mapping[str, Physics]) -> list[Pair]:
    """Of nodes that stand still."""
    if radio.link_min_gain_db is None and radio.range is None:
        return []
    key = range_key(radio)
    if radio.link_min_gain_db is not None and radio.range is not None:
        raise ScenarioError(key, "give either range or link_min_gain_db, not both")
    if not any(node.position for node in nodes):
        raise ScenarioError(key, "no node has a position")
    reaches = _range_test(radio, profiles.get(radio.default_profile or ""))
    positions = np.asfortranarray(positions_of(nodes))
    positions[[node.motion is not None for node in nodes]] = np.nan
    pairs: list[Pair] = []
    for sender, node in enumerate(nodes):
        if node.position and not node.motion and node.radio.costs:
            in_range = np.flatnonzero(reaches(positions[sender], positions)).tolist()
            pairs += ((sender, receiver) for receiver in in_range if receiver != sender)
            if len(pairs) > limits.MAX_LINKS:
                raise ScenarioError(key, f"makes more than {limits.MAX_LINKS:,} directed links")
    return pairs


def _range_test(radio: Radio, physics: Physics | None) -> Callable[[Floats, Floats], NDArray[np.bool_]]:
    """Whether two positions are close enough. Shadowing has no say."""
    if (longest := radio.range) is not None:
        return lambda one, other: distances(one, other) <= longest * _RANGE_SLACK
    assert radio.link_min_gain_db is not None
    least_db = radio.link_min_gain_db - GAIN_SLACK_DB
    if physics and physics.path_loss.model != POWER_LAW:
        return lambda one, other: mean_gain_db(physics, one, other) >= least_db
    squared_reach = 10 ** min(2 * (-least_db / (10 * radio.path_loss_exponent)), 300)
    return lambda one, other: np.square(other - one).sum(axis=-1) <= squared_reach


def resolve_mobility(scenario: Scenario, nodes: Sequence[Node], profiles: Mapping[str, Physics]) -> Mobility:
    """Unless the period is stated, it is short enough that no node crosses a link's whole reach in one."""
    radio, period = scenario.radio, (scenario.mobility or MobilitySettings()).period
    least_db = None if radio.link_min_gain_db is None else radio.link_min_gain_db - GAIN_SLACK_DB
    reach, slot_seconds = _reach(radio, profiles), scenario.units.slot_seconds
    stride = slot_seconds * max(node.motion.top_speed for node in nodes if node.motion)
    if scenario.mobility is None and reach and stride * period > reach:
        period = max(1, int(reach / stride))
    return Mobility(period, slot_seconds, reach, least_db)


def _reach(radio: Radio, profiles: Mapping[str, Physics]) -> float | None:
    if radio.link_min_gain_db is None:
        return radio.range and radio.range * _RANGE_SLACK
    physics = profiles.get(radio.default_profile or "")
    path_loss = physics.path_loss if physics else PathLoss(POWER_LAW, radio.path_loss_exponent)
    lengths = exp10(np.arange(-1500, 6500) / 500)
    too_far = lengths[path_loss.best_gain_db(lengths) < radio.link_min_gain_db - 2 * GAIN_SLACK_DB]
    return float(too_far.min(initial=lengths[-1]))


def _pairs_that_may_meet(radio: Radio, nodes: Sequence[Node], mobility: Mobility) -> list[Pair]:
    """Those in which an end moves, unless they keep to places or times that are too far apart."""
    if mobility.reach is None:
        return []
    boxes, moves = boxes_of(nodes), np.array([node.motion is not None for node in nodes])
    first, last = np.array([node.motion.presence if node.motion else (0, math.inf) for node in nodes]).T
    pairs: list[Pair] = []
    for sender, node in enumerate(nodes):
        if node.radio.costs:
            may_meet = (moves | moves[sender]) & (first <= last[sender]) & (first[sender] <= last)
            may_meet &= gaps(boxes[sender], boxes) <= mobility.reach
            pairs += ((sender, other) for other in np.flatnonzero(may_meet).tolist() if other != sender)
            if len(pairs) > limits.MAX_LINKS:
                cause = (
                    f"{moves.sum():,} moving nodes could make more than {limits.MAX_LINKS:,} directed links"
                )
                raise ScenarioError(range_key(radio), f"{cause}; move fewer, or keep them to separate areas")
    return pairs
