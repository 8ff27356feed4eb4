"""What each fault did to throughput and timeliness, read off the time series as docs/faults.md says."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.scenario.topology import QUANTA_PER_UNIT

if TYPE_CHECKING:
    from dwcnc.results.recorder import Recorder

LEAST_DIP = 0.005
LEAST_SPAN = 50
"""Rates are means over a span of this many slots, or over one row of the time series if that is longer."""
SPANS_BEFORE = 6
SPANS_TO_HOLD = 3
TOLERANCE = 0.05
MOST_NOISE = 0.5
"""The span doubles while three standard deviations are more than this share of the throughput."""


class Impact(NamedTuple):
    throughput_before: float | None = None
    throughput_dip: float | None = None
    on_time_dip: float | None = None
    recovery_slots: int | None = None


def impacts(recorder: Recorder) -> list[Impact]:
    """One for each of `recorder.faults`. A restore is measured against the level before what it ends."""
    if not recorder.faults or not recorder.slots:
        return [Impact()] * len(recorder.faults)
    curves, onsets, found = _Curves(recorder.series, [event.slot for event, _ in recorder.faults]), {}, []
    for event, _ in recorder.faults:
        targets = (*event.nodes, *event.links)
        if event.kind != "restore":
            onsets.update(dict.fromkeys(targets, event.slot))
        onset = min((onsets.get(target, event.slot) for target in targets), default=event.slot)
        found.append(curves.impact(event.slot, onset))
    return found


def dip_is_noise(fault: dict[str, Any]) -> bool:
    """Whether one of a summary's faults has a dip in throughput that is no more than its noise."""
    dip = fault["throughput_dip"]
    return dip is not None and (fault["recovery_slots"] == 0 or dip < LEAST_DIP)


class _Curves:
    def __init__(self, series: Array, fault_slots: list[int]) -> None:
        self._edges = np.append(series["start"], series["start"][-1] + series["slots"][-1])
        self._sums = {name: np.append(0, series[name].cumsum()) for name in ("delivered", "on_time", "due")}
        self._least_span = max(LEAST_SPAN, series["slots"].max())
        self._changes = np.append(fault_slots, self._edges[-1])

    def impact(self, slot: int, onset: int) -> Impact:
        span, edges = self._least_span, self._edges
        if not self._fits(span, slot, onset):
            return Impact()
        while self._is_noisy(span, onset) and self._fits(2 * span, slot, onset):
            span *= 2
        before, starts = self._before(span, onset), np.append(slot, edges[edges > slot])
        starts = starts[starts + span <= edges[-1]]
        usual, rates = self._rates(before, span), self._rates(starts, span)
        recovered = starts[:0] if self._is_noisy(span, onset) else starts[self._are_back(starts, span, usual)]
        end, level = recovered[0] if len(recovered) else starts[-1], usual.mean()
        return Impact(
            float(level / QUANTA_PER_UNIT),
            float(max(0, 1 - rates[starts <= end].min() / level)) if level else None,
            self._on_time_dip(before, starts[starts <= end + SPANS_TO_HOLD * span], span),
            int(end - slot + span * (end > slot)) if len(recovered) else None,
        )

    def _fits(self, span: float, slot: int, onset: int) -> bool:
        return bool(2 * span <= onset and slot + span <= self._edges[-1])

    def _before(self, span: float, onset: int) -> Array:
        starts: Array = onset - span * np.arange(1, min(SPANS_BEFORE, onset // span) + 1)
        return starts

    def _is_noisy(self, span: float, onset: int) -> bool:
        usual = self._rates(self._before(span, onset), span)
        return bool(3 * usual.std(ddof=1) >= MOST_NOISE * usual.mean())

    def _are_back(self, starts: Array, span: float, usual: Array) -> Array:
        """No span is low for a while, and neither is the mean up to the next event or the end."""
        level, noise = usual.mean(), usual.std(ddof=1)
        lows = np.append(
            starts[self._rates(starts, span) < level - max(TOLERANCE * level, 3 * noise)], np.inf
        )
        calm_until = np.minimum(lows[np.searchsorted(lows, starts)], starts[-1] + 1)
        rest = self._changes[np.searchsorted(self._changes, starts + span)] - starts
        slack = np.maximum(TOLERANCE * level, 2 * noise * np.sqrt(1 / len(usual) + span / rest))
        back: Array = (calm_until > starts + SPANS_TO_HOLD * span) & (
            self._rates(starts, rest) >= level - slack
        )
        return back

    def _on_time_dip(self, before: Array, during: Array, span: float) -> float | None:
        due_before, due = self._rates(before, span, "due").sum(), self._rates(during, span, "due")
        if not (due_before and due.any()):
            return None
        usual = min(1, self._rates(before, span, "on_time").sum() / due_before)
        return float(max(0, usual - (self._rates(during, span, "on_time")[due > 0] / due[due > 0]).min()))

    def _rates(self, starts: Array, slots: float | Array, name: str = "delivered") -> Array:
        first, last = (np.interp(at, self._edges, self._sums[name]) for at in (starts, starts + slots))
        rates: Array = (last - first) / slots
        return rates
