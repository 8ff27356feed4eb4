"""Faults as people count them: a crash and its restore are one, and so is all of a churn."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from dwcnc.model.faults.events import Event


@dataclass(frozen=True)
class Episode:
    event: Event
    """The one that began it."""
    end: int | None
    """The first slot without it. None if it lasts to the end of the run."""
    targets: list[str | list[str]]
    """Ids of nodes, and pairs of them for links."""

    @property
    def slot(self) -> int:
        return self.event.slot

    def caused(self, event: Event) -> bool:
        """The crashes of a churn are held under its name."""
        own = self.event
        return event == own or (own.kind == "churn" and str(event.hold).startswith(f"{own.hold},"))


def find_episodes(events: Iterable[Event], ids: Sequence[str], slots: int) -> list[Episode]:
    """In order of slot. What changes nothing is left out, such as the channel server's crash."""
    ordered = sorted((each for each in events if each.slot < slots), key=lambda each: each.slot)
    episodes: list[Episode] = []
    for index, event in enumerate(ordered):
        if event.kind == "restore" or not _targets(event) or _repeats(event, ordered[:index]):
            continue
        end = _end(event, ordered[index + 1 :], slots)
        if end > event.slot:
            targets: list[str | list[str]] = [ids[n] for n in event.nodes]
            targets += [[ids[one], ids[other]] for one, other in event.links]
            episodes.append(Episode(event, end if end < slots else None, targets))
    return episodes


def _targets(event: Event) -> set[object]:
    return {*event.nodes, *event.links}


def _repeats(event: Event, earlier: Sequence[Event]) -> bool:
    """Whether its targets are still out under the same name, as when a dead node is found dead again."""
    held: set[object] = set()
    for each in earlier:
        if each.kind == "restore" and each.hold in (None, event.hold):
            held -= _targets(each)
        elif (each.kind, each.hold, each.duration) == (event.kind, event.hold, None):
            held |= _targets(each)
    return _targets(event) <= held


def _end(event: Event, later: Sequence[Event], slots: int) -> int:
    """When the last of its targets is released. A crash lasts at least one slot."""
    end, held = event.slot + event.duration if event.duration else slots, _targets(event)
    for restore in (each for each in later if each.kind == "restore" and each.hold in (None, event.hold)):
        held -= _targets(restore)
        if not held:
            end = min(end, restore.slot)
            break
    return max(end, event.slot + 1) if event.kind == "crash" else end
