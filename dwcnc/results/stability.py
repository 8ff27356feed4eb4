"""Whether the queues have settled, are still filling, or grow without end. docs/results.md gives the rules.

Everything rests on straight lines fitted to the total backlog, in source units, over stretches of the run.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.results.filling import fill_ceiling
from dwcnc.results.recorder import Recorder
from dwcnc.scenario.topology import CERTAIN, QUANTA_PER_UNIT

LEAST_SLOTS = 100
LEAST_ROWS = 8
LEAST_BURSTS = 20
"""A stretch is judged only if it is this long: in slots, rows of the time series, and on/off cycles."""

LEVEL_TOLERANCE = 0.05
"""A rise of this share of the backlog, in half of the run, still counts as level."""
RESOLUTION = 0.01
"""A level stretch may queue this share of what it admits, and swing by twice as much."""
STEADY = 0.7
"""Overload keeps at least this share of its growth from one quarter of the run to the next."""


@dataclass(frozen=True)
class Stability:
    settled: bool
    stable: bool | None
    growing: bool
    """The backlog was plainly rising after warm-up, as opposed to too short or too noisy to judge."""


@dataclass(frozen=True)
class _Trend:
    """A line through the backlog of the slots from `start` to `end`. Amounts are source units."""

    start: float
    end: float
    mean: float
    slope: float
    swing: float
    """The standard deviation around the line."""
    admitted: float

    @property
    def rise(self) -> float:
        return self.slope * (self.end - self.start)

    def grows(self) -> bool:
        """By more than its own swings, and either by much of the backlog or by much of the traffic."""
        matters = self.slope * self.end / 2 > LEVEL_TOLERANCE * self.mean
        return self.rise > 2 * self.swing and (matters or self.rise > RESOLUTION * self.admitted)

    def is_level(self) -> bool:
        """Level, with swings too small to hide growth."""
        return not self.grows() and self.swing <= 2 * RESOLUTION * self.admitted


def judge(recorder: Recorder) -> Stability:
    series, slots, warmup = recorder.series, recorder.slots, recorder.warmup
    least_slots = max(LEAST_SLOTS, LEAST_BURSTS * _longest_cycle(recorder))
    faults = [event.slot for event, _ in recorder.faults]

    def level(start: float, end: float) -> bool:
        trend = _fit(series, start, end)
        return trend is not None and end - start >= least_slots and trend.is_level()

    # Faults disturb queues that had settled, so the calm before the first and after the last count too.
    first_fault = min((slot for slot in faults if slot >= warmup), default=slots)
    settled = any(level(warmup, end) and _starts_full(series, warmup, end) for end in {first_fault, slots})
    calm = (max(faults) + slots) / 2 if faults else 0
    stable: bool | None = None
    if level(slots // 2, slots) or level(max(slots // 2, calm), slots) or (settled and first_fault == slots):
        stable = True
    elif slots >= least_slots and _overloaded(recorder):
        stable = False
    measured = _fit(series, warmup, slots)
    growing = measured is not None and (measured.grows() or not _starts_full(series, warmup, slots))
    return Stability(settled, stable, growing and not settled)


def _fit(series: Array, start: float, end: float) -> _Trend | None:
    """Least squares, with each row weighted by its slots. None if there are too few rows."""
    rows = series[(series["start"] >= start) & (series["start"] < end)]
    if len(rows) < LEAST_ROWS:
        return None
    weights = rows["slots"] / rows["slots"].sum()
    backlog = rows["backlog"] / rows["slots"] / QUANTA_PER_UNIT
    times = rows["start"] + rows["slots"] / 2
    times -= (weights * times).sum()
    mean = (weights * backlog).sum()
    slope = (weights * times * (backlog - mean)).sum() / (weights * times**2).sum()
    swing = np.sqrt((weights * (backlog - mean - slope * times) ** 2).sum())
    admitted = rows["admitted"].sum() / QUANTA_PER_UNIT
    return _Trend(start, end, float(mean), float(slope), float(swing), float(admitted))


def _starts_full(series: Array, start: int, end: int) -> bool:
    """Whether the backlog at `start` was already about what it was in the second half of the stretch."""
    later = _fit(series, (start + end) / 2, end) or _fit(series, start, end)
    first = series[series["start"] >= start][:1]
    if later is None:
        return False
    backlog = float(first["backlog"][0] / first["slots"][0]) / QUANTA_PER_UNIT
    slack = min(2 * LEVEL_TOLERANCE * later.mean, 4 * RESOLUTION * later.admitted)
    return later.mean - backlog <= max(slack, 4 * later.swing)


def _overloaded(recorder: Recorder) -> bool:
    """Growth that does not slow down, in queues that are past anything that filling could explain."""
    slots = recorder.slots
    fits = [_fit(recorder.series, quarter * slots / 4, (quarter + 1) * slots / 4) for quarter in (1, 2, 3)]
    quarters = [trend for trend in fits if trend is not None and trend.grows()]
    return (
        len(quarters) == len(fits)
        and all(later.slope >= STEADY * earlier.slope for earlier, later in pairwise(quarters))
        and quarters[1].mean > fill_ceiling(recorder.experiment)
    )


def _longest_cycle(recorder: Recorder) -> float:
    """The mean slots from one burst to the next, of the slowest on/off flow."""
    laws = (flow.arrivals for flow in recorder.experiment.topology.flows)
    cycles = (
        CERTAIN / law.turns_on + CERTAIN / law.turns_off for law in laws if law.turns_on and law.turns_off
    )
    return max(cycles, default=0)
