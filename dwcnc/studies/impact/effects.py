"""What each fault did: its measures before, during and after, its loss and its recovery, with intervals."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.studies.impact.episodes import Episode
from dwcnc.studies.impact.recovery import NEVER_ENDS, NO_TIME, Recovery, bootstrap_interval, find_recovery
from dwcnc.studies.impact.totals import Totals
from dwcnc.studies.intervals import band
from dwcnc.studies.over_time import MAIN_MEASURES
from dwcnc.studies.rows import Row

PHASES = ("before", "during", "after", "effect")
"""The last is `during`, less the same slots of the runs without faults."""

Phase = dict[str, Array] | None
"""Each measure, for each seed. None if the phase has no slots."""


@dataclass(frozen=True)
class Effect:
    """Of one fault. It keeps each seed's values, so that two can be paired."""

    episode: Episode
    phases: dict[str, Phase]
    lost: Array
    recovery: Recovery

    def figures(self) -> Row:
        recovery = _recovery_figure(self.recovery, len(self.lost))
        phases = {
            name: {measure: figure(samples) for measure, samples in phase.items()} if phase else None
            for name, phase in self.phases.items()
        }
        return phases | {"lost": figure(self.lost), "recovery_slots": recovery}

    def less(self, other: "Effect") -> "Effect":
        """Seed by seed, and for the recovery, resample by resample."""
        phases: dict[str, Phase] = dict.fromkeys(PHASES)
        for name in PHASES:
            if (ours := self.phases[name]) and (theirs := other.phases[name]):
                phases[name] = {measure: ours[measure] - theirs[measure] for measure in ours}
        one, two, recovery = self.recovery, other.recovery, Recovery(None)
        if one.slots is not None and two.slots is not None:
            recovery = Recovery(one.slots - two.slots)
            if one.resampled is not None and two.resampled is not None:
                with np.errstate(invalid="ignore"):
                    recovery = recovery._replace(resampled=one.resampled - two.resampled)
        return Effect(self.episode, phases, self.lost - other.lost, recovery)


def find_effects(
    episodes: Sequence[Episode], lost: Array, struck: Totals, calm: Totals, warmup: int
) -> Iterator[Effect]:
    """`lost` is [seed, episode]. What comes after one fault is what comes before the next."""
    edges, slots = struck.edges, int(struck.edges[-1])
    changes = [warmup]
    for index, episode in enumerate(episodes):
        start, end = episode.slot, episode.end or slots
        until = min((each.slot for each in episodes if each.slot >= end), default=slots)
        recovery = Recovery(None, note=NO_TIME if episode.end else NEVER_ENDS)
        if end < until:
            rows = edges[(end <= edges) & (edges <= until)]
            ours, theirs = (each.between("occupancy", rows) for each in (struck, calm))
            recovery = find_recovery(ours, theirs, rows, is_last=until == slots)
        back = min(until, int(edges[np.searchsorted(edges, end + (recovery.slots or 0))]))
        since = max([warmup, *(each for each in changes if each < start)])
        during, without = _phase(struck, start, end), _phase(calm, start, end)
        assert during and without
        phases = {
            "before": _phase(struck, since, start),
            "during": during,
            "after": _phase(struck, back, until),
            "effect": {name: during[name] - without[name] for name in during},
        }
        changes += [start, end, back]
        yield Effect(episode, phases, lost[:, index], recovery)


def figure(samples: Array) -> Row | None:
    """None if it was not measured, as a delay is not while nothing is delivered."""
    mean, low, high = (_number(float(each)) for each in band(samples))
    return None if mean is None else {"mean": mean, "low": low, "high": high}


def _phase(totals: Totals, start: int, end: int) -> Phase:
    return {name: totals.between(name, [start, end])[:, 0] for name in MAIN_MEASURES} if start < end else None


def _recovery_figure(recovery: Recovery, seeds: int) -> Row | None:
    if recovery.slots is None:
        return None
    low, high = (None, None) if recovery.resampled is None else bootstrap_interval(recovery.resampled, seeds)
    ends = {"mean": recovery.slots, "low": low, "high": high}
    return {name: each and round(each, 2) for name, each in ends.items()}


def _number(value: float) -> float | None:
    """Without the last digits, which are the rounding of long sums."""
    return float(f"{value:.10g}") if math.isfinite(value) else None
