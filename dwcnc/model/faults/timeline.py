"""From fault events to the availability of each slot. Both engines follow the same timeline."""

import heapq
import itertools
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from dwcnc.model.faults.events import BY_CHURN, Event, crashes_of, ending_of


@dataclass(frozen=True)
class Availability:
    """Who takes part in a slot. Nodes are named by index, and a cut by its two nodes, the lower first."""

    crashed: frozenset[int] = frozenset()
    asleep: frozenset[int] = frozenset()
    cuts: frozenset[tuple[int, int]] = frozenset()

    def with_asleep(self, nodes: frozenset[int]) -> "Availability":
        return replace(self, asleep=(self.asleep | nodes) - self.crashed) if nodes else self

    def awake(self, node: int) -> bool:
        return node not in self.crashed and node not in self.asleep

    def joins(self, one: int, other: int) -> bool:
        """Whether a link between these nodes works, for data and control alike."""
        return self.awake(one) and self.awake(other) and (min(one, other), max(one, other)) not in self.cuts


Holds = set[str | None]


class Timeline:
    """Within a slot, what follows from earlier events comes first, and then the slot's own events."""

    def __init__(self, events: Iterable[Event], node_keys: Sequence[int]) -> None:
        """Events of one slot keep their order."""
        self._coming = deque(sorted(events, key=lambda event: event.slot))
        self._node_keys = node_keys
        self._sequels: list[tuple[int, int, Event, Iterator[Event]]] = []
        self._order = itertools.count()
        self._crashes: dict[int, Holds] = defaultdict(set)
        self._sleeps: dict[int, Holds] = defaultdict(set)
        self._churns: dict[int, Holds] = defaultdict(set)
        self._cuts: dict[tuple[int, int], Holds] = defaultdict(set)
        self._fresh_crashes: set[int] = set()
        self._slot = -1

    def next_change(self) -> int | None:
        """The next slot whose availability may differ from the present one's."""
        if self._fresh_crashes:
            return self._slot + 1
        slots = [self._coming[0].slot] if self._coming else []
        return min(slots + [sequel[0] for sequel in self._sequels[:1]], default=None)

    def advance(self, slot: int) -> Iterator[Event]:
        """Move to `slot`, and yield the events that are due. Pass each to `apply` before taking the next."""
        if slot > self._slot:
            self._slot = slot
            self._fresh_crashes.clear()
        while self._sequels and self._sequels[0][0] <= slot:
            _, _, event, rest = heapq.heappop(self._sequels)
            if event.kind == "restore":
                yield from filter(None, [self.narrowed(event)])
            elif str(event.hold).removesuffix(BY_CHURN) in self._churns[event.nodes[0]]:
                self._schedule(rest)
                yield event
        while self._coming and self._coming[0].slot <= slot:
            yield self._coming.popleft()

    def skip_to(self, slot: int) -> list[Event]:
        """Apply the events of all slots before this one, and return them."""
        events = []
        while (change := self.next_change()) is not None and change < slot:
            for event in self.advance(change):
                self.apply(event)
                events.append(event)
        return events

    def apply(self, event: Event) -> None:
        if event.kind == "restore":
            for holds in self._holds_on(event.nodes, event.links):
                holds.difference_update(list(holds) if event.hold is None else [event.hold])
            return
        held = {"crash": self._crashes, "churn": self._churns}.get(event.kind, self._sleeps)
        for node in event.nodes:
            held[node].add(event.hold)
        for link in event.links:
            self._cuts[link].add(event.hold)
        self._fresh_crashes.update(event.crashed)
        self._schedule(ending_of(event))
        for node in event.nodes if event.kind == "churn" else ():
            self._schedule(crashes_of(event, node, self._node_keys[node]))

    def narrowed(self, restore: Event) -> Event | None:
        """The restore with only the targets that it would change. None if there are none."""

        def lifts(nodes: Iterable[int], links: Iterable[tuple[int, int]]) -> bool:
            every = self._holds_on(nodes, links)
            return any(holds if restore.hold is None else restore.hold in holds for holds in every)

        nodes = tuple(node for node in restore.nodes if lifts([node], []))
        links = tuple(link for link in restore.links if lifts([], [link]))
        if not (nodes or links):
            return None
        return (
            restore
            if (nodes, links) == (restore.nodes, restore.links)
            else replace(restore, nodes=nodes, links=links)
        )

    def availability(self) -> Availability:
        """A crash lasts at least the slot in which it starts, so that neighbours see their links return."""
        crashed = frozenset(node for node, holds in self._crashes.items() if holds) | self._fresh_crashes
        asleep = frozenset(node for node, holds in self._sleeps.items() if holds) - crashed
        return Availability(crashed, asleep, frozenset(link for link, holds in self._cuts.items() if holds))

    def crashes_held_by(self, hold: str) -> set[int]:
        return {node for node, holds in self._crashes.items() if hold in holds}

    def cuts_held_by(self, hold: str) -> set[tuple[int, int]]:
        return {link for link, holds in self._cuts.items() if hold in holds}

    def _holds_on(self, nodes: Iterable[int], links: Iterable[tuple[int, int]]) -> Iterator[Holds]:
        for node in nodes:
            yield from (self._crashes[node], self._sleeps[node], self._churns[node])
        for link in links:
            yield self._cuts[link]

    def _schedule(self, sequels: Iterator[Event]) -> None:
        if event := next(sequels, None):
            heapq.heappush(self._sequels, (event.slot, next(self._order), event, sequels))
