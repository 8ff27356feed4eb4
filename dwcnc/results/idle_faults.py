"""Finds the faults that had nothing to act on, and so tested nothing."""

from collections import defaultdict
from collections.abc import Iterator

from dwcnc.model.faults.events import Event
from dwcnc.results.recorder import Recorder
from dwcnc.scenario.topology import by_node

Target = int | tuple[int, int]
"""A node, or a link as its two nodes with the lower first."""
Holds = dict[Target, dict[str | None, str]]
"""The kind of each fault that holds a target, by the name of its hold."""


def idle_faults(recorder: Recorder) -> Iterator[tuple[Event, str]]:
    """Each such fault that somebody asked for, with the reason."""
    events = [event for event, _ in recorder.faults]
    if not events:
        return
    used, holds = _used(recorder), {event.hold for event in events}
    crashes_of_churn = {f"{event.hold}, crash" for event in events if event.kind == "churn"}
    out: Holds = defaultdict(dict)
    covered: list[Event] = []
    for event in events:
        targets: list[Target] = [*event.nodes, *event.links]
        if event.kind == "restore":
            _release(event, out)
            covered = [each for each in covered if not _acts_alone(each, out, event.slot)]
            continue
        if targets and event.origin != "detected" and event.hold not in crashes_of_churn:
            if event.kind == "churn" and f"{event.hold}, crash" not in holds:
                yield event, "it crashed no node before the run ended"
            elif all(_is_covered(event, target, out) for target in targets):
                covered.append(event)
            elif event.slot and used.isdisjoint(targets):  # from slot 0 on, the fault may be why
                yield event, "no data passed there in the whole run"
        for target in targets if event.kind != "churn" else ():
            out[target][event.hold] = event.kind
    yield from ((event, "all that it names was already out") for event in covered)


def _release(restore: Event, out: Holds) -> None:
    targets: list[Target] = [*restore.nodes, *restore.links]
    for target in targets:
        out[target] = {hold: kind for hold, kind in out[target].items() if restore.hold not in (None, hold)}


def _acts_alone(event: Event, out: Holds, slot: int) -> bool:
    """It still holds a target in this slot, and has outlasted whatever held that when it began."""
    targets: list[Target] = [*event.nodes, *event.links]
    lasts = event.duration is None or slot < event.slot + event.duration
    return lasts and any(event.hold in out[each] and not _is_covered(event, each, out) for each in targets)


def _is_covered(event: Event, target: Target, out: Holds) -> bool:
    """By another fault. A sleeping node still has queues for a crash to lose."""
    places = (target, *target) if isinstance(target, tuple) else (target,)
    kinds = [kind for each in places for hold, kind in out[each].items() if hold != event.hold]
    return "crash" in kinds or (event.kind != "crash" and bool(kinds))


def _used(recorder: Recorder) -> set[Target]:
    topology, forwarded = recorder.experiment.topology, recorder.whole().forwarded.sum(axis=2)
    used: set[Target] = {flow.source for flow in topology.flows if flow.rate}
    for n, links in enumerate(by_node(topology, topology.hops)[0]):
        for j, link in enumerate(links):
            if forwarded[n, j]:
                used |= {n, link.receiver, (min(n, link.receiver), max(n, link.receiver))}
    return used
