"""Why a link carries no data, or does not exist, in the terms that the scenario uses."""

import math
from collections.abc import Collection

import numpy as np

from dwcnc.formats.traces.recording import SCALES
from dwcnc.scenario.keys import dotted
from dwcnc.scenario.links.carrying import first_useful_layer
from dwcnc.scenario.links.in_range import range_key
from dwcnc.scenario.links.pairs import listed_links
from dwcnc.scenario.links.traces import lossless_db
from dwcnc.scenario.nodes import layout_seed
from dwcnc.scenario.radio.budget import Physics, link_gains_db, mean_gain_db, positions_of, shadowing_db
from dwcnc.scenario.radio.path_loss import POWER_LAW
from dwcnc.scenario.radio.profiles import resolve_profiles
from dwcnc.scenario.radio.rates import power_hint
from dwcnc.scenario.reading.named_files import trace_file
from dwcnc.scenario.schema import LinkEntry, Scenario
from dwcnc.scenario.topology import Link, Topology

_LIKE_AN_SNR_DB = -20


def why_dead(scenario: Scenario, topology: Topology, ends: tuple[int, int]) -> str:
    sender, receiver = (topology.nodes[n] for n in ends)
    index = listed_links(scenario, topology).get(ends)
    where = "" if index is None else f" (links.{index})"
    name = f"the link from {sender.id!r} to {receiver.id!r}{where} carries no data"
    link = next((each for each in topology.links if (each.sender, each.receiver) == ends), None)
    if link is None:
        return f"{name}, since node type {sender.type!r} has no `transmission`"
    entry = LinkEntry() if index is None else scenario.links[index]
    return f"{name}, since {_cause(scenario, topology, entry, link)}"


def just_out_of_range(scenario: Scenario, topology: Topology, reached: Collection[int]) -> str | None:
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
        from dwcnc.scenario.movement.mean_laws import survey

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
