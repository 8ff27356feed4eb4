"""A live run as the page sees it. The coordinator is asked at one rate, however many browsers there are."""

import json
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dwcnc.cluster.live import Json, send_command
from dwcnc.errors import Error, InputError
from dwcnc.model.faults.events import Event
from dwcnc.model.faults.requests import commanded_event
from dwcnc.optimum.cheap_bound import cheap_bound
from dwcnc.results.directory import SUMMARY, RunDirectory
from dwcnc.results.fault_log import entry_of
from dwcnc.results.result import Result
from dwcnc.scenario.resolve import resolve
from dwcnc.web.report.places import Animation
from dwcnc.web.report.run_data import run_data

SNAPSHOTS_SPANNED = 3
LEAST_SLOTS = 10
"""A slow or stepped run looks further back: in one slot, most links carry nothing."""

_REST_PER_WORK = 40
_LONGEST_REST_SECONDS = 5.0
"""Reading the results takes a small share of a core, which the run may need."""

Amounts = dict[str, NDArray[np.float64]]


class Recent:
    """Means over the last few snapshots, so that the map shows the present and not the whole run."""

    def __init__(self) -> None:
        self._kept: deque[tuple[int, Amounts]] = deque()

    def add(self, slot: int, sums: dict[str, Any]) -> None:
        """A snapshot of a run that has not moved is ignored, so a pause keeps its picture."""
        kept = self._kept
        if not kept or slot > kept[-1][0]:
            kept.append((slot, {name: np.array(rows, float) for name, rows in sums.items()}))
        while len(kept) > 1 + SNAPSHOTS_SPANNED and slot - kept[1][0] >= LEAST_SLOTS:
            kept.popleft()

    def means(self) -> tuple[int, int, Amounts]:
        """The first slot, the slot after the last, and the amounts per slot between them."""
        (start, before), (end, after) = self._kept[0], self._kept[-1]
        if start == end:  # all that is known yet is the whole run
            return 0, end, {name: sums / max(end, 1) for name, sums in after.items()}
        return start, end, {name: (sums - before[name]) / (end - start) for name, sums in after.items()}


class WatchedRun:
    """Every method may block. Each of `look` and `results` is for one thread at a time."""

    def __init__(self, folder: Path) -> None:
        self._directory = RunDirectory.open(folder)
        self._scenario = self._directory.scenario()
        self._topology = resolve(self._scenario)
        self._bound = cheap_bound(self._scenario, self._topology)
        self._movement = Animation(self._topology) if self._topology.mobility else None
        self._recent = Recent()
        self._edition = 0
        """Names the results that the page should have. 0 until there are any."""
        self._next_edition_at = 0.0
        self._results = (0, "null")
        self.now = json.dumps({"state": "starting", "edition": 0})
        """The JSON of the last `look`."""

    def look(self) -> None:
        try:
            seen = send_command(self._directory.path, {"snapshot": True})
        except (Error, ValueError):  # it is starting, or it has ended and this process is about to
            return
        self._recent.add(seen["slot"], seen["sums"])
        start, end, means = self._recent.means()
        frame = None
        if self._movement:  # the page gets what the links of the last slot and the wires carried
            ((frame, links),) = self._movement.at([max(end - 1, 0)])
            wires = range(len(self._topology.links), len(means["carried"]))
            means["carried"] = means["carried"][[*links, *wires]]
        if time.monotonic() >= self._next_edition_at:
            with suppress(OSError):
                self._edition = (self._directory.path / SUMMARY).stat().st_mtime_ns // 1000
        states = {each["id"]: each["state"] for each in seen["processes"] if each["role"] == "node"}
        now = {name: seen[name] for name in ("state", "slot", "paused", "pace", "stages")} | {
            "edition": self._edition,
            "span": [start, end],
            "frame": frame,
            "means": {name: amounts.round(4).tolist() for name, amounts in means.items()},
            "live": {
                "down": [node for node, state in states.items() if state in ("crashed", "evicted")],
                "asleep": [node for node, state in states.items() if state == "asleep"],
                "cuts": seen["cuts"],
            },
        }
        self.now = json.dumps(now)

    def results(self) -> str:
        """The JSON that a report would hold, of the results that the coordinator last wrote."""
        if (edition := self._edition) != self._results[0]:
            began = time.thread_time()
            summary = self._directory.summary() | {"bound": self._bound}
            result = Result(summary, self._scenario, self._directory)
            self._results = edition, json.dumps(run_data(result, self._movement))
            rest = min(_REST_PER_WORK * (time.thread_time() - began), _LONGEST_REST_SECONDS)
            self._next_edition_at = time.monotonic() + rest
        return self._results[1]

    def order(self, order: object) -> Json:
        """Pass on what the page asks for, and return the coordinator's answer. Raises Error."""
        match order:
            case {"clock": clock}:
                command = {"clock": clock}
            case {"pace": pace}:
                command = {"pace": pace}
            case {"fault": kind, "targets": list(ids)} if all(isinstance(each, str) for each in ids):
                command = {"fault": entry_of(self._event(kind, ids), self._topology)}
            case _:
                raise InputError("an order has `clock`, `pace`, or `fault` with a list of ids as `targets`")
        return send_command(self._directory.path, command)

    def _event(self, kind: object, ids: list[str]) -> Event:
        for known in ("crash", "sleep", "cut", "restore"):
            if kind == known:
                return commanded_event(self._topology, known, ids)
        if kind == "heal":  # the link alone, whatever commas its ends have in their ids
            return replace(commanded_event(self._topology, "cut", ids), kind="restore", hold=None)
        raise InputError("a fault is crash, sleep, cut, heal or restore")
