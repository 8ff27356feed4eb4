"""Finds the directed links, and gives each its rates and its law."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import cast

import numpy as np

from dwcnc.scenario import limits, schema
from dwcnc.scenario.chances import chances, mixture, tail_chances
from dwcnc.scenario.keys import Key, ScenarioError, unknown
from dwcnc.scenario.links.conditions import check_joint_states, condition_of
from dwcnc.scenario.links.in_range import pairs_in_range, range_key
from dwcnc.scenario.links.markov import markov_chances
from dwcnc.scenario.links.pairs import Pair, listed_pairs
from dwcnc.scenario.links.traces import Traces
from dwcnc.scenario.nodes import layout_seed
from dwcnc.scenario.portable import Floats
from dwcnc.scenario.radio.budget import Physics, link_gains_db
from dwcnc.scenario.radio.propagation import fading_profiles
from dwcnc.scenario.radio.rates import RateTable, rate_table
from dwcnc.scenario.topology import Condition, Link, Mobility, Node


def find_pairs(
    scenario: schema.Scenario,
    nodes: tuple[Node, ...],
    numbers: Mapping[str, int],
    profiles: Mapping[str, Physics],
    mobility: Mobility | None,
) -> dict[Pair, int | None]:
    """Each directed link, with the index of its entry in `links`, or None if only being in range made it."""
    listed = listed_pairs(scenario.links, "link", numbers)
    pairs: dict[Pair, int | None] = dict.fromkeys(pairs_in_range(scenario.radio, nodes, profiles))
    if mobility:
        from dwcnc.scenario.movement.mobility import pairs_that_may_meet

        pairs.update(dict.fromkeys(pairs_that_may_meet(scenario.radio, nodes, mobility)))
    pairs.update((pair, index) for pair, index in listed.items() if nodes[pair[0]].radio.costs)
    if len(pairs) > limits.MAX_LINKS:
        raise ScenarioError(("links",), f"more than {limits.MAX_LINKS:,} directed links")
    return pairs


def resolve_links(
    scenario: schema.Scenario,
    nodes: tuple[Node, ...],
    pairs: Mapping[Pair, int | None],
    profiles: Mapping[str, Physics],
    conditions: tuple[Condition, ...],
) -> tuple[Link, ...]:
    """The links in order of sender, then receiver. Those that movement changes still lack their means."""
    radio = scenario.radio
    tables = {
        name: rate_table(profile, profiles[name], scenario.coding, ("radio", "profiles", name))
        for name, profile in radio.profiles.items()
    }
    traces = Traces(scenario)
    by_entry: dict[int | None, list[Pair]] = defaultdict(list)
    for pair, index in pairs.items():
        by_entry[index].append(pair)
    entries: dict[int | None, schema.LinkEntry] = dict(enumerate(scenario.links))
    if None in by_entry:
        entries[None] = schema.LinkEntry()

    def rates(pair: Pair, profile: str) -> RateTable:
        return _rates_by_level(tables[profile], nodes[pair[0]], ("radio", "profiles", profile))

    links: list[Link] = []
    fading: dict[tuple[str, int | None, tuple[float, ...]], list[Pair]] = defaultdict(list)
    for index, entry in entries.items():
        key = range_key(radio) if index is None else ("links", index)
        profile = _profile_name(entry, radio, key)
        layers = len(tables[profile][0]) - 1
        condition = condition_of(entry, scenario, conditions, key)
        if entry.trace is not None:
            if entry.decode is not None or entry.transition is not None:
                raise ScenarioError((*key, "trace"), "give only one of decode, transition and trace")
            for pair in by_entry[index]:
                ids = (nodes[pair[0]].id, nodes[pair[1]].id)
                means, timetable = traces.law(
                    entry.trace, ids, profile, profiles[profile], layers, (*key, "trace")
                )
                link = Link(*pair, rates(pair, profile), means, None, timetable)
                if scenario.traces[entry.trace].known:
                    link = replace(
                        link, timetable=None, known_trace=timetable, changes=True, steady_laws=link.laws
                    )
                links.append(link)
        elif condition is not None and entry.decode:
            rows = enumerate(cast(list[list[float]], entry.decode))
            by_state = tuple(_decode(row, layers, (*key, "decode", state)) for state, row in rows)
            decode = tuple(mixture(conditions[condition], by_state).tolist())
            for pair in by_entry[index]:
                links.append(
                    Link(*pair, rates(pair, profile), decode, None, condition=condition, by_state=by_state)
                )
        elif law := _given_law(entry, layers, key):
            links += (Link(*pair, rates(pair, profile), *law) for pair in by_entry[index])
        else:
            _check_can_fade(profile, radio, nodes, by_entry[index], key)
            fading[profile, condition, tuple(entry.offset_db or ())] += by_entry[index]
    traces.check_scales({profile for profile, _, _ in fading})
    for (profile, condition, offsets_db), members in fading.items():
        chain = None if condition is None else conditions[condition]
        number = fading_profiles(profiles).index(profile)
        moving = [pair for pair in members if nodes[pair[0]].motion or nodes[pair[1]].motion]
        still = [pair for pair in members if not (nodes[pair[0]].motion or nodes[pair[1]].motion)]
        gains_db = link_gains_db(profiles[profile], nodes, layout_seed(scenario), still)
        unknown_yet = [(0,) * len(profiles[profile].thresholds_db)] * (1 + len(offsets_db))
        laws = [*_fading_laws(profiles[profile], gains_db, chain, offsets_db), *[unknown_yet] * len(moving)]
        for count, (pair, (decode, *others)) in enumerate(zip(still + moving, laws, strict=True)):
            changes = count >= len(still)
            links.append(
                Link(
                    *pair,
                    rates(pair, profile),
                    decode,
                    None,
                    profile=number,
                    condition=condition,
                    by_state=tuple(others),
                    offsets_db=offsets_db,
                    changes=changes,
                    ranged=changes and pairs[pair] is None,
                )
            )
    check_joint_states(nodes, links, conditions)
    if absent := {n for n, node in enumerate(nodes) if node.motion and node.motion.is_ever_absent}:
        for index, link in enumerate(links):
            if link.profile is None and absent & {link.sender, link.receiver}:
                links[index] = replace(link, changes=True, steady_laws=link.laws)
    return tuple(sorted(links, key=lambda link: (link.sender, link.receiver)))


def _fading_laws(
    physics: Physics, gains_db: Floats, condition: Condition | None, offsets_db: tuple[float, ...]
) -> list[list[tuple[int, ...]]]:
    """The `Link.laws` at each mean gain."""
    assert physics.fading
    means_db = gains_db[:, np.newaxis] + (offsets_db or (0.0,))
    laws = tail_chances(physics.fading.tail(np.asarray(physics.thresholds_db) - means_db[..., np.newaxis]))
    if condition:
        laws = np.concatenate([mixture(condition, laws)[:, np.newaxis], laws], axis=1)
    return [list(map(tuple, each)) for each in laws.tolist()]


def _profile_name(entry: schema.LinkEntry, radio: schema.Radio, key: Key) -> str:
    name = entry.profile or radio.default_profile
    if name is None:
        raise ScenarioError(key, "a link has no profile, and radio.default_profile is not set")
    if name not in radio.profiles:
        raise ScenarioError((*key, "profile"), unknown("profile", name, radio.profiles))
    return name


def _rates_by_level(table: RateTable, sender: Node, key: Key) -> RateTable:
    levels = len(sender.radio.costs)
    if len(table) == 1:
        return table * levels
    if len(table) < levels:
        cause = f"has rates for {len(table)} transmission levels, but node type {sender.type!r} has {levels}"
        raise ScenarioError(key, cause)
    return table[:levels]


def _given_law(
    entry: schema.LinkEntry, layers: int, key: Key
) -> tuple[tuple[int, ...], tuple[tuple[int, ...], ...] | None] | None:
    """The link's `decode` and `transition`, unless they are left to fading."""
    if entry.transition is not None:
        if entry.decode is not None:
            raise ScenarioError((*key, "transition"), "give either decode or transition, not both")
        return markov_chances(entry.transition, layers, (*key, "transition"))
    if entry.decode is None:
        return None
    return _decode(cast(list[float], entry.decode), layers, (*key, "decode")), None


def _decode(row: list[float], layers: int, key: Key) -> tuple[int, ...]:
    if len(row) != layers:
        raise ScenarioError(key, f"has {len(row)} layers, but its profile has {layers}")
    if any(low < high for low, high in pairwise(row)):
        raise ScenarioError(key, "must not rise: it lists P(at least 1, 2, ... layers)")
    return tuple(map(chances, row))


def _check_can_fade(
    profile: str, radio: schema.Radio, nodes: tuple[Node, ...], pairs: list[Pair], key: Key
) -> None:
    if radio.profiles[profile].fading is None:
        raise ScenarioError(key, f"profile {profile!r} has no fading, and a link has no decode or transition")
    for pair in pairs:
        for end in pair:
            if nodes[end].position is None:
                raise ScenarioError(key, f"fading needs a position for node {nodes[end].id!r}")
