"""The fault log: what happened in a run that its scenario does not plan. One JSON object a line.

A line is on disk before its fault takes effect, so a last line that was cut short never happened.
"""

import json
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

from dwcnc.errors import Error, InputError
from dwcnc.model.faults.events import Event, Kind, Sighting, Sign
from dwcnc.results.files import FORMAT, of_known_format, read_text, write_atomically
from dwcnc.scenario.limits import MAX_MEAN_SLOTS, MAX_SLOTS
from dwcnc.scenario.topology import Topology

FAULT_LOG = "faults.jsonl"


def entry_of(event: Event, topology: Topology) -> dict[str, Any]:
    """The event with ids for node numbers."""
    ids = [node.id for node in topology.nodes]
    return {
        "slot": event.slot,
        "kind": event.kind,
        "origin": event.origin,
        "hold": event.hold,
        "duration": event.duration,
        "means": event.means,
        "nodes": [ids[node] for node in event.nodes],
        "links": [[ids[one], ids[other]] for one, other in event.links],
        **vars(event.sighting or Sighting()),
    }


def append_event(folder: Path, event: Event, topology: Topology) -> None:
    path = folder / FAULT_LOG
    try:
        if path.exists() and (path.is_symlink() or path.stat().st_nlink > 1):
            write_atomically(path, path.read_bytes(), synced=True)  # a linked copy shares the original's log
        with path.open("a+b") as log:
            _end_last_line(log.fileno())
            log.write(_line(event, topology))
            log.flush()
            os.fsync(log.fileno())
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror or error}") from None


def rewrite_events(folder: Path, events: Iterable[Event], topology: Topology) -> None:
    """For sightings that have been filled in since."""
    write_atomically(folder / FAULT_LOG, b"".join(_line(event, topology) for event in events), synced=True)


def _line(event: Event, topology: Topology) -> bytes:
    return json.dumps({"format": FORMAT, **entry_of(event, topology)}).encode() + b"\n"


def read_events(folder: Path, topology: Topology) -> list[Event]:
    path = folder / FAULT_LOG
    if not path.exists():
        return []
    index = {node.id: n for n, node in enumerate(topology.nodes)}
    lines = read_text(path).split("\n")
    if "\r" not in lines[-1] and not _is_whole(lines[-1]):  # we write no CR, so that is not a torn line
        lines.pop()
    events: list[Event] = []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            entry = of_known_format(json.loads(line), f"{path}:{number}")
            events.append(event_from(entry, index, events[-1].slot if events else 0))
        except KeyError as error:
            raise InputError(f"{path}:{number}: damaged fault: {error} is missing or unknown") from None
        except (ValueError, TypeError, RecursionError) as error:
            raise InputError(f"{path}:{number}: damaged fault: {error}") from None
    return events


def event_from(entry: Any, index: dict[str, int], earliest: int = 0) -> Event:
    """Raises KeyError, TypeError or ValueError. `index` has each id's node number."""
    slot, kind, duration, means = (entry[key] for key in ("slot", "kind", "duration", "means"))
    if type(slot) is not int or not earliest <= slot <= MAX_SLOTS:
        raise ValueError(f"its slot must be a whole number, at least {earliest}")
    if kind not in get_args(Kind) or entry["origin"] not in ("command", "detected"):
        raise ValueError("its kind or origin is unknown")
    if not isinstance(entry["hold"], str | None):
        raise ValueError("its hold must be text or null")
    if duration is not None and (type(duration) is not int or duration < 1):
        raise ValueError("its duration must be a whole number above 0, or null")
    if kind == "churn" and not (len(means) == 2 and all(1 <= mean <= MAX_MEAN_SLOTS for mean in means)):
        raise ValueError("churn needs two means, of at least 1")
    pairs = ((index[one], index[other]) for one, other in entry["links"])
    links = tuple((min(pair), max(pair)) for pair in pairs)
    nodes = tuple(index[node] for node in entry["nodes"])
    means = tuple(means) if kind == "churn" else None
    return Event(
        slot, kind, entry["origin"], entry["hold"], nodes, links, duration, means, sighting=_seen(entry)
    )


def _seen(entry: Any) -> Sighting:
    seen = Sighting(*(entry.get(key) for key in vars(Sighting())))
    seconds = seen.stalled_seconds or 0
    if not (
        isinstance(seen.time, str | None)
        and seen.noticed in (None, *get_args(Sign))
        and math.isfinite(seconds)
    ):
        raise ValueError("its time, sign or stall is not as dwcnc writes it")
    return seen


def _is_whole(line: str) -> bool:
    try:
        return isinstance(json.loads(line), dict)
    except (ValueError, RecursionError):
        return False


def _end_last_line(log: int) -> None:
    """Leave the file as `read_events` takes it: a whole last line gets its newline, and a torn one goes."""
    size = os.fstat(log).st_size
    if size and os.pread(log, 1, size - 1) != b"\n":
        last = os.pread(log, size, 0).rpartition(b"\n")[2]
        if _is_whole(last.decode(errors="replace")):
            os.write(log, b"\n")
        else:
            os.ftruncate(log, size - len(last))
