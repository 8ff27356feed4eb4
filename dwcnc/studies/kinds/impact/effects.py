"""What each fault did: its measures before, during and after, its loss and its recovery, with intervals."""

import base64
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.studies.kinds.impact.faults import Episode
from dwcnc.studies.kinds.impact.paired_sweep import PairedSetting
from dwcnc.studies.kinds.impact.recovery import (
    NEVER_ENDS,
    NO_TIME,
    Recovery,
    bootstrap_interval,
    find_recovery,
)
from dwcnc.studies.measures import MAIN_MEASURES, PHASES, Row, band, ratio_samples
from dwcnc.studies.samples import Sample

Phase = dict[str, Array] | None
"""Each measure, for each seed. None if the phase has no slots."""


@dataclass(frozen=True)
class Totals:
    """Running totals of the runs on all seeds."""

    edges: Array
    columns: dict[str, Array]
    """[seed, edge]: the sum of a measure over all slots before the edge. `delay_mean` is over `tags`."""

    @classmethod
    def read(cls, edges: Sequence[int], names: Sequence[str], packed: Sequence[str]) -> Self:
        """From the text that each seed's `PairedPoint` left."""
        flat = np.array([np.frombuffer(base64.b64decode(text), "<f8") for text in packed])
        sums = flat.reshape(len(packed), -1, len(names))
        return cls(np.array(edges), {name: sums[:, :, index] for index, name in enumerate(names)})

    def between(self, name: str, slots: Sequence[int] | Array) -> Array:
        """[seed, row]: a measure's mean from each of these edges to the next."""
        places = np.searchsorted(self.edges, slots)
        sums = np.diff(self.columns[name][:, places])
        if name == "delay_mean":
            return ratio_samples(sums, np.diff(self.columns["tags"][:, places]))
        means: Array = sums / np.diff(slots)
        return means


@dataclass(frozen=True)
class Effect:
    """Of one fault. It keeps each seed's values, so that two can be paired."""

    episode: Episode
    phases: dict[str, Phase]
    lost: Array
    recovery: Recovery

    def estimates(self) -> Row:
        recovery = _recovery_estimate(self.recovery, len(self.lost))
        phases = {
            name: {measure: estimate_of(samples) for measure, samples in phase.items()} if phase else None
            for name, phase in self.phases.items()
        }
        return phases | {"lost": estimate_of(self.lost), "recovery_slots": recovery}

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


@dataclass(frozen=True)
class PairedSample(Sample):
    """As a `Sample`, it is of the runs without faults. The rest needs a seed that has finished."""

    setting: PairedSetting

    @cached_property
    def calm(self) -> Totals:
        """Of the runs without faults."""
        return self._totals([each.tables["without"] for each in self.finished.values()])

    @cached_property
    def struck(self) -> list[Totals]:
        """Of the runs with them, for each branch."""
        return [self._totals([run["totals"] for run in runs]) for runs in self._branches()]

    @cached_property
    def effects(self) -> list[Effect]:
        """For each branch, those of its faults."""
        found: list[Effect] = []
        for branch, runs, struck in zip(self.setting.branches, self._branches(), self.struck, strict=True):
            lost = np.array([run["lost"] for run in runs])
            found += _effects(branch.episodes, lost, struck, self.calm, self.setting.warmup)
        return found

    @cached_property
    def dropped(self) -> list[dict[str, Array]]:
        """For each branch, by reason and seed: how many more source units the limits of devices dropped."""
        return [
            {
                reason: np.array([run["dropped"][reason] for run in runs])
                for reason in runs[0].get("dropped", ())
            }
            for runs in self._branches()
        ]

    def ranking(self) -> list[int]:
        """The places in `effects`, from the fault that took most from throughput while it lasted."""
        changes = [(effect.phases["effect"] or {})["throughput"].mean() for effect in self.effects]
        return sorted(range(len(changes)), key=lambda index: changes[index])

    def pairs_with(self, other: "PairedSample") -> bool:
        """Faults are paired in their order, so both need as many, on the same seeds."""
        return [*self.finished] == [*other.finished] and len(self.effects) == len(other.effects)

    def _branches(self) -> list[tuple[Row, ...]]:
        """For each branch, its run on each seed."""
        return list(zip(*(each.tables["with"] for each in self.finished.values()), strict=True))

    def _totals(self, packed: list[str]) -> Totals:
        return Totals.read(self.setting.edges, next(iter(self.finished.values())).tables["columns"], packed)


def _effects(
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


def estimate_of(samples: Array) -> Row | None:
    """None if it was not measured, as a delay is not while nothing is delivered."""
    mean, low, high = (_number(float(each)) for each in band(samples))
    return None if mean is None else {"mean": mean, "low": low, "high": high}


def _phase(totals: Totals, start: int, end: int) -> Phase:
    return {name: totals.between(name, [start, end])[:, 0] for name in MAIN_MEASURES} if start < end else None


def _recovery_estimate(recovery: Recovery, seeds: int) -> Row | None:
    if recovery.slots is None:
        return None
    low, high = (None, None) if recovery.resampled is None else bootstrap_interval(recovery.resampled, seeds)
    ends = {"mean": recovery.slots, "low": low, "high": high}
    return {name: each and round(each, 2) for name, each in ends.items()}


def _number(value: float) -> float | None:
    """Without the last digits, which are the rounding of long sums."""
    return float(f"{value:.10g}") if math.isfinite(value) else None
