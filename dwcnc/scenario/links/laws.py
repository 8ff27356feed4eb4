"""Gives each radio link its rates and its law."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import cast

import numpy as np

from dwcnc.scenario import schema
from dwcnc.scenario.chances import chances, mixture, tail_chances
from dwcnc.scenario.keys import Key, ScenarioError, unknown
from dwcnc.scenario.links.markov import check_joint_states, condition_of, markov_chances
from dwcnc.scenario.links.pairs import Pair, range_key
from dwcnc.scenario.links.traces import Traces
from dwcnc.scenario.nodes import layout_seed
from dwcnc.scenario.physics import Physics
from dwcnc.scenario.portable import Floats
from dwcnc.scenario.radio.layers import RateTable, rate_table
from dwcnc.scenario.radio.propagation import fading_profiles, link_gains_db
from dwcnc.scenario.topology import Condition, Link, Node

UNSEEN = 1
"""In chances: the mean law of a moving link that could work, and has not been seen to."""


def resolve_links(
    scenario: schema.Scenario,
    nodes: tuple[Node, ...],
    pairs: Mapping[Pair, int | None],
    profiles: Mapping[str, Physics],
    conditions: tuple[Condition, ...],
) -> tuple[Link, ...]:
    """The links in order of sender, then receiver. Those that movement changes still lack their means."""
    maker = _LinkMaker(scenario, nodes, profiles, conditions)
    by_entry: dict[int | None, list[Pair]] = {index: [] for index in range(len(scenario.links))}
    for pair, index in pairs.items():
        by_entry.setdefault(index, []).append(pair)
    links: list[Link] = []
    fading: dict[tuple[str, int | None, tuple[float, ...]], list[Pair]] = defaultdict(list)
    for index, members in by_entry.items():
        entry = schema.LinkEntry() if index is None else scenario.links[index]
        key = range_key(scenario.radio) if index is None else ("links", index)
        profile = _profile_name(entry, scenario.radio, key)
        condition = condition_of(entry, scenario, conditions, key)
        if entry.trace is not None:
            links += maker.traced(members, profile, entry, (*key, "trace"))
        elif entry.decode is not None or entry.transition is not None:
            links += maker.given(members, profile, entry, condition, key)
        else:
            _check_can_fade(profile, scenario.radio, nodes, members, key)
            fading[profile, condition, tuple(entry.offset_db or ())] += members
    maker.traces.check_scales({profile for profile, _, _ in fading})
    for alike, members in fading.items():
        links += maker.fading(members, *alike, entries=pairs)
    check_joint_states(nodes, links, conditions)
    if absent := {n for n, node in enumerate(nodes) if node.motion and node.motion.is_ever_absent}:
        for index, link in enumerate(links):
            if link.profile is None and absent & {link.sender, link.receiver}:
                links[index] = replace(link, changes=True, steady_laws=link.laws)
    return tuple(sorted(links, key=lambda link: link.sender * len(nodes) + link.receiver))


class _LinkMaker:
    """A method for each way in which a link gets its law. Making it checks every profile and trace."""

    def __init__(
        self,
        scenario: schema.Scenario,
        nodes: tuple[Node, ...],
        profiles: Mapping[str, Physics],
        conditions: tuple[Condition, ...],
    ) -> None:
        self._scenario, self._nodes, self._profiles, self._conditions = scenario, nodes, profiles, conditions
        self._tables = {
            name: rate_table(profile, profiles[name], scenario.coding, ("radio", "profiles", name))
            for name, profile in scenario.radio.profiles.items()
        }
        self._rates = cache(self._rates_by_level)
        self.traces = Traces(scenario)

    def traced(self, pairs: list[Pair], profile: str, entry: schema.LinkEntry, key: Key) -> Iterator[Link]:
        assert entry.trace
        if entry.decode is not None or entry.transition is not None:
            raise ScenarioError(key, "give only one of decode, transition and trace")
        physics, layers = self._profiles[profile], self._layers(profile)
        for sender, receiver in pairs:
            ids = self._nodes[sender].id, self._nodes[receiver].id
            means, timetable = self.traces.law(entry.trace, ids, profile, physics, layers, key)
            link = Link(sender, receiver, self._rates(sender, profile), means, None)
            if self._scenario.traces[entry.trace].known:
                yield replace(link, known_trace=timetable, changes=True, steady_laws=link.laws)
            else:
                yield replace(link, timetable=timetable)

    def given(
        self, pairs: list[Pair], profile: str, entry: schema.LinkEntry, condition: int | None, key: Key
    ) -> Iterator[Link]:
        """By `decode`, which has a row for each state of a condition, or by `transition`."""
        layers, transition = self._layers(profile), None
        by_state: tuple[tuple[int, ...], ...] = ()
        if condition is not None:
            rows = enumerate(cast(list[list[float]], entry.decode))
            by_state = tuple(_decode(row, layers, (*key, "decode", state)) for state, row in rows)
            decode = tuple(mixture(self._conditions[condition], by_state).tolist())
        elif entry.transition is None:
            decode = _decode(cast(list[float], entry.decode), layers, (*key, "decode"))
        elif entry.decode is None:
            decode, transition = markov_chances(entry.transition, layers, (*key, "transition"))
        else:
            raise ScenarioError((*key, "transition"), "give either decode or transition, not both")
        for pair in pairs:
            rates = self._rates(pair[0], profile)
            yield Link(*pair, rates, decode, transition, condition=condition, by_state=by_state)

    def fading(
        self,
        pairs: list[Pair],
        profile: str,
        condition: int | None,
        offsets_db: tuple[float, ...],
        entries: Mapping[Pair, int | None],
    ) -> Iterator[Link]:
        """By the positions of their ends."""
        physics, moves = self._profiles[profile], [node.motion is not None for node in self._nodes]
        number = fading_profiles(self._profiles).index(profile)
        still = [pair for pair in pairs if not (moves[pair[0]] or moves[pair[1]])]
        gains_db = link_gains_db(physics, self._nodes, layout_seed(self._scenario), still)
        chain = None if condition is None else self._conditions[condition]
        laws = dict(zip(still, _fading_laws(physics, gains_db, chain, offsets_db), strict=True))
        unseen = ((UNSEEN,) * len(physics.thresholds_db),) * (1 + len(offsets_db))
        for pair in pairs:
            own, changes = laws.get(pair, unseen), pair not in laws
            yield Link(
                *pair,
                self._rates(pair[0], profile),
                own[0],
                None,
                profile=number,
                condition=condition,
                by_state=own[1:],
                offsets_db=offsets_db,
                changes=changes,
                ranged=changes and entries[pair] is None,
            )

    def _layers(self, profile: str) -> int:
        return len(self._tables[profile][0]) - 1

    def _rates_by_level(self, sender: int, profile: str) -> RateTable:
        table, node = self._tables[profile], self._nodes[sender]
        levels = len(node.radio.costs)
        if 1 < len(table) < levels:
            cause = (
                f"has rates for {len(table)} transmission levels, but node type {node.type!r} has {levels}"
            )
            raise ScenarioError(("radio", "profiles", profile), cause)
        return table * levels if len(table) == 1 else table[:levels]


def _fading_laws(
    physics: Physics, gains_db: Floats, condition: Condition | None, offsets_db: tuple[float, ...]
) -> list[tuple[tuple[int, ...], ...]]:
    """The `Link.laws` at each mean gain."""
    assert physics.fading
    means_db = gains_db[:, np.newaxis] + (offsets_db or (0.0,))
    laws = tail_chances(physics.fading.tail(np.asarray(physics.thresholds_db) - means_db[..., np.newaxis]))
    if condition:
        laws = np.concatenate([mixture(condition, laws)[:, np.newaxis], laws], axis=1)
    return [tuple(map(tuple, each)) for each in laws.tolist()]


def _profile_name(entry: schema.LinkEntry, radio: schema.Radio, key: Key) -> str:
    name = entry.profile or radio.default_profile
    if name is None:
        raise ScenarioError(key, "a link has no profile, and radio.default_profile is not set")
    if name not in radio.profiles:
        raise ScenarioError((*key, "profile"), unknown("profile", name, radio.profiles))
    return name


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
