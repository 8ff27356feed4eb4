"""What the movement in a scenario comes to, and where it may not be what was meant."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dwcnc.scenario.movement.changing import LinkChanges
from dwcnc.scenario.movement.mean_laws import survey
from dwcnc.scenario.movement.motion import Route
from dwcnc.scenario.portable import Floats
from dwcnc.scenario.radio.path_loss import distances
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology
from dwcnc.text import MOST_NAMED, amount, counted, listed

_MOST_LOOKS = 200_000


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


def typical_links(scenario: Scenario, topology: Topology) -> dict[int, tuple[Floats, tuple[int, ...]]]:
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
