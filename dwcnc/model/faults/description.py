"""Faults in words."""

from dwcnc.model.faults.events import CHANNEL_SERVER, Event
from dwcnc.scenario.topology import Topology
from dwcnc.text import listed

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
