"""Faults in words."""

from dwcnc.model.faults.events import CHANNEL_SERVER, Event
from dwcnc.scenario.topology import Topology
from dwcnc.text import listed

_MOST_NAMED = 6
_PLANNED = {"crash": "crashed", "sleep": "asleep", "churn": "under churn", "restore": "restored"}
_DETECTED = {
    "crash": "lost: it died or cannot be reached",
    "cut": "lost: it carries nothing",
    "restore": "is back",
}


def describe(event: Event, topology: Topology) -> str:
    if event.hold == CHANNEL_SERVER:
        return f"slot {event.slot}: the channel server {_DETECTED['crash']}"
    ids = [repr(node.id) for node in topology.nodes]
    names = [f"node {ids[node]}" for node in event.nodes]
    names += [f"link {ids[one]} - {ids[other]}" for one, other in event.links]
    what = (_DETECTED if event.origin == "detected" else _PLANNED).get(event.kind, "cut")
    lasting = f" until slot {event.slot + event.duration}" if event.duration else ""
    return f"slot {event.slot}: {listed(names, _MOST_NAMED)} {what}{lasting}"
