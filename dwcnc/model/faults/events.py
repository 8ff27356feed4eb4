"""A fault as an event, the later events that it brings about, and how it is put in words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from dwcnc.scenario.chances import key_of
from dwcnc.scenario.topology import Topology
from dwcnc.text import listed

Kind = Literal["crash", "sleep", "cut", "partition", "churn", "restore"]
Origin = Literal["scenario", "command", "detected"]
Sign = Literal["exit", "silence", "unreachable"]

DETECTED = "detected"
"""The hold on what the coordinator found dead or cut, which it lifts when that returns."""
CHANNEL_SERVER = "channel_server"
"""The hold of a crash without nodes: the channel server's, which changes no result."""
BY_CHURN = ", crash"
"""What a crash under churn adds to the name of the churn's hold."""


@dataclass
class Sighting:
    """What the coordinator saw of a fault that the scenario did not plan. It changes no result."""

    time: str | None = None
    """When it was logged, in ISO 8601."""
    noticed: Sign | None = None
    stalled_seconds: float | None = None
    """How long its slot took, if it was detected. This is filled in once that slot is committed."""


@dataclass(frozen=True)
class Event:
    """A change that is in force from the start of `slot`.

    A node or link is out while any fault holds it. A restore lifts the fault named `hold` from its nodes and
    links, or every fault if `hold` is None.
    """

    slot: int
    kind: Kind
    origin: Origin
    hold: str | None
    nodes: tuple[int, ...] = ()
    links: tuple[tuple[int, int], ...] = ()
    """Pairs of nodes, the lower first."""
    duration: int | None = None
    means: tuple[float, float] | None = None
    """Churn: the mean slots up, and down."""
    under_churn: bool = False
    """One of the many crashes and restores that churn brings. The time series does not break at them."""
    sighting: Sighting | None = field(default=None, compare=False, repr=False)

    @property
    def is_timed(self) -> bool:
        """A warm-up could hide it. Churn goes on after that, as does what is out from start to end."""
        breaks = (self.nodes or self.links) and self.kind not in ("restore", "churn") and not self.under_churn
        return bool(breaks and (self.slot or self.duration))

    @property
    def crashed(self) -> tuple[int, ...]:
        return self.nodes if self.kind == "crash" else ()


def ending_of(event: Event) -> Iterator[Event]:
    if event.duration is not None:
        end, targets = event.slot + event.duration, (event.nodes, event.links)
        yield Event(end, "restore", event.origin, event.hold, *targets, under_churn=event.under_churn)


def crashes_of(churn: Event, node: int, node_key: int) -> Iterator[Event]:
    """One node's crashes under churn. Its periods are geometric, and depend on no other node."""
    assert churn.means
    end = math.inf if churn.duration is None else churn.slot + churn.duration
    slot = churn.slot
    while (slot := slot + _period(churn.means[0], node_key, slot)) < end:
        duration = int(min(_period(churn.means[1], node_key, slot), end - slot))
        yield Event(
            slot, "crash", churn.origin, f"{churn.hold}{BY_CHURN}", (node,), (), duration, under_churn=True
        )
        slot += duration


def _period(mean: float, node_key: int, start: int) -> int:
    if mean <= 1:
        return 1
    uniform = (key_of(node_key, "churn", start) % 2**32 + 0.5) / 2**32
    return 1 + int(math.log(uniform) / math.log1p(-1 / mean))


_MOST_NAMED = 6
_PLANNED = {"crash": "crashed", "sleep": "asleep", "churn": "under churn", "restore": "restored"}
_SIGNS = {"exit": "its process ended", "silence": "it fell silent", "unreachable": "it cannot be reached"}


def describe(event: Event, topology: Topology) -> str:
    lost = f"lost: {_SIGNS[event.sighting.noticed]}" if event.sighting and event.sighting.noticed else "lost"
    if event.hold == CHANNEL_SERVER:
        return f"slot {event.slot}: the channel server {lost}"
    ids = [repr(node.id) for node in topology.nodes]
    names = [f"node {ids[node]}" for node in event.nodes]
    names += [f"link {ids[one]} - {ids[other]}" for one, other in event.links]
    what = _PLANNED.get(event.kind, "cut")
    if event.origin == "detected":
        what = {"restore": "is back", "cut": "lost: it carries nothing"}.get(event.kind, lost)
    lasting = f" until slot {event.slot + event.duration}" if event.duration else ""
    return f"slot {event.slot}: {listed(names, _MOST_NAMED)} {what}{lasting}"
