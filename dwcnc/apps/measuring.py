"""Runs an app on a few frames without a network, to see what its functions take and give."""

import pickle
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf
from statistics import fmean, stdev

from dwcnc.apps.fitting import Fitted
from dwcnc.apps.payloads import Cook, Key
from dwcnc.scenario.topology import Flow, Topology
from dwcnc.text import MOST_NAMED, listed

_LEAST_FRAMES = 2
_MOST_CALLS, _BRIEF = 7, 0.1
"""Of a function on one frame, which is timed again until it has taken so many seconds."""
_FAR = 2
"""So many times larger or smaller than stated."""


@dataclass
class Measured:
    """A source of a demand, or a function of a service. Each list has a number for each frame."""

    kind: str
    name: str
    flow: Flow
    stream: int
    taken: list[int] = field(default_factory=list)
    made: list[int] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    differs_on: int | None = None
    """The first frame for which a second call returned other bytes."""


def measure(app: Fitted, topology: Topology, frames: int, seconds: float) -> list[Measured]:
    """So many frames of each demand, or fewer once the `seconds` are up. Raises AppFailure.

    Every call is made again by a copy of the app that has seen other frames before. The
    quickest counts, so neither a first call's loading nor another process does.
    """
    fresh = pickle.loads(pickle.dumps(app.program))
    cooks, until = (Cook(app.program, app.recipes), Cook(fresh, app.recipes)), time.monotonic() + seconds
    flows, found = defaultdict[int, list[int]](list), dict[tuple[object, ...], Measured]()
    for index, flow in enumerate(topology.flows):
        flows[flow.demand] += [index] if flow.frames and not flow.copy else []
    demands = [own for _, own in sorted(flows.items()) if own]
    for own in demands:
        for number in (0, frames):
            _Frame(cooks[1:], topology, {}, own[-1], number).run()
    for number in range(frames):
        for own in demands if number < _LEAST_FRAMES or time.monotonic() < until else ():
            _Frame(cooks, topology, found, own[number % len(own)], number).run()
    return [*found.values()]


@dataclass
class _Frame:
    cooks: tuple[Cook, ...]
    topology: Topology
    found: dict[tuple[object, ...], Measured]
    flow: int
    number: int
    made: dict[Key, bytes] = field(default_factory=dict)

    def run(self) -> None:
        commodities, first = self.topology.commodities, self.topology.flows[self.flow].commodity
        result = next(c for c in self.topology.made_from(first) if commodities[c].is_final)
        self._get((self.cooks[0].recipes.streams[result][0], self.flow, self.number))

    def _get(self, key: Key) -> bytes:
        if key not in self.made:
            (name, takes, _), flow = self.cooks[0].maker(key[0]), self.topology.flows[self.flow]
            taken = sum(len(self._get((each, *key[1:]))) for each in takes)
            calls = [self._timed(cook, key) for cook in self.cooks]
            while takes and len(calls) < _MOST_CALLS and sum(each for _, each in calls) < _BRIEF:
                calls.insert(1, self._timed(self.cooks[-1], key))
            self.made[key], kind = calls[0][0], "function" if takes else "source"
            owner = (
                (flow.service, self.topology.commodities[key[0]].stage, name)
                if takes
                else (flow.demand, name)
            )
            own = self.found.setdefault(owner, Measured(kind, name, flow, key[0]))
            own.taken.append(taken)
            own.made.append(len(self.made[key]))
            own.seconds.append(min(seconds for _, seconds in calls))
            if own.differs_on is None and calls[-1][0] != self.made[key]:
                own.differs_on = self.number
        return self.made[key]

    def _timed(self, cook: Cook, key: Key) -> tuple[bytes, float]:
        """Threads may use more of the processor than the clock shows, and a wait less."""
        clock, used = time.perf_counter(), time.process_time()
        content = cook.make(key, self._get)
        return content, max(time.perf_counter() - clock, time.process_time() - used)


def spread(values: list[int] | list[float]) -> dict[str, float | None]:
    """The standard deviation is None for a single value."""
    return {
        "mean": fmean(values),
        "sd": stdev(values) if values[1:] else None,
        "min": min(values),
        "max": max(values),
    }


def far_from_stated(measured: list[Measured], topology: Topology, bits_per_unit: float) -> Iterator[str]:
    for each in measured:
        assert each.flow.frames
        stated = each.flow.frames.mean * topology.commodities[each.stream].scale * bits_per_unit / 8
        if not stated / _FAR <= fmean(each.made) <= stated * _FAR:
            yield (
                f"The {each.kind} {each.name!r} returns {fmean(each.made):,.0f} bytes on average, and the "
                f"scenario states {stated:,.0f}. `dwcnc profile` writes the measured sizes."
            )
        room = [
            node.id for node in topology.nodes if (node.buffer or inf) * bits_per_unit / 8 < max(each.made)
        ]
        if room:
            yield (
                f"The {each.kind} {each.name!r} returns up to {max(each.made):,} bytes, which do not fit the "
                f"buffer of {listed(room, MOST_NAMED)}."
            )
