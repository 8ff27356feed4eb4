"""The faults to study: those that a recorded run really had, and events grouped as people count them."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dwcnc.api import Source
from dwcnc.errors import InputError
from dwcnc.formats.text import user_path
from dwcnc.model.faults.events import Event
from dwcnc.results.directory import RunDirectory
from dwcnc.results.fault_log import entry_of, read_events
from dwcnc.scenario.control import usual_amount, written_out
from dwcnc.scenario.loading import builtin_names, load
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import ControlSettings


@dataclass(frozen=True)
class Episode:
    """One fault. A crash and its restore are one, and so is all of a churn."""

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


class StudySource(NamedTuple):
    scenario: Source
    logged: list[dict[str, Any]]
    """The entries of a recorded run's fault log."""


def start_from(source: Source) -> StudySource:
    """A scenario as it is, or the one of a run directory. Raises InputError."""
    if isinstance(source, str) and source in builtin_names():
        return StudySource(source, [])
    if isinstance(source, str | os.PathLike) and source and os.path.isdir(user_path(source)):  # noqa: PTH112
        return _recorded(RunDirectory.open(user_path(source)))
    return StudySource(source, [])


def _recorded(run: RunDirectory) -> StudySource:
    """As long as the run was. Nobody could choose its warm-up to suit a real fault, so that gives way."""
    run.refuse_stepped("study")
    run.refuse_corrected()
    scenario, slots = run.scenario(), run.summary()["slots"]
    if not slots:
        raise InputError(f"{run.path}: the run has no slots yet, so there is nothing to study")
    topology, bare = resolve(scenario), converted(scenario)
    events = read_events(run.path, topology)
    planned = [fault for fault, timed in zip(scenario.faults, bare.faults, strict=True) if timed.slot < slots]
    first = min(
        [slots, *(each.slot for each in bare.faults), *(e.slot for e in events if e.nodes or e.links)]
    )
    changes = {
        "slots": slots,
        "faults": planned,
        "warmup": scenario.warmup if (bare.warmup or 0) < first else None,
        "control": _left_to_preset(scenario.control, usual_amount(topology.hops, topology.flows)),
    }
    return StudySource(
        load(scenario.model_copy(update=changes)), [entry_of(each, topology) for each in events]
    )


def _left_to_preset(control: ControlSettings, usual: float) -> ControlSettings:
    """A stored run spells out what its preset meant, and a case with another preset would change nothing."""
    meant = written_out(control, usual)
    if written_out(bare := control.model_copy(update={"feedback": None}), usual) == meant:
        control = bare
    for key in ("refresh", "quantum", "threshold", "mode"):
        bare = control.model_copy(update={"backlog": control.backlog.model_copy(update={key: None})})
        if written_out(bare, usual) == meant:
            control = bare
    return control
