"""How long after a fault's end the queues took to be as they would have been without it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from dwcnc.jit.arrays import Array
from dwcnc.results.batches import CONFIDENCE

REMAINING = 0.1
"""The share of the gap's peak at which the network counts as recovered."""
RESAMPLES = 2000
ROUNDING = 1e-9

NEVER_ENDS = "It lasts to the end of the run, so there is no recovery. Give it a duration, or raise --slots."
NO_TIME = "The next fault begins as it ends, so there is no recovery to see."
NO_GAP = "It left occupancy as it would have been, so there is nothing to recover from."
TOO_NOISY = (
    "The gap in occupancy that it left is too small to tell from noise. Use more seeds, or a longer fault."
)
ONE_SEED = "One seed cannot tell the gap in occupancy from noise. Use more seeds."
NOT_BACK = "Occupancy was not back before {}, unless the figure shows that it stays at a new level."
OPEN_ENDED = "Its recovery has no upper limit: for some choices of seeds, occupancy was not back before {}."


class Recovery(NamedTuple):
    slots: float | None
    resampled: Array | None = None
    """Its value for each resample of the seeds. Infinite where it was not seen."""
    note: str | None = None
    """Why it is None, or has no upper limit."""
    is_late: bool = False
    """There was a gap, and it had not closed."""


def find_recovery(struck: Array, calm: Array, edges: Array, is_last: bool) -> Recovery:
    """`struck` and `calm` are [seed, row]: occupancy with and without the fault, between these `edges`.

    They run from the fault's end to the next fault, or if it `is_last`, to the end of the run.
    """
    gaps, seeds = struck - calm, len(calm)
    times = (edges[:-1] + edges[1:] - 1) / 2 - edges[0]
    mean = gaps.mean(axis=0)
    size = np.abs(mean).max()
    limit = "the run ended. Raise --slots" if is_last else "the next fault. Delay that"
    if size <= ROUNDING * max(1, calm.max()):
        return Recovery(None, note=NO_GAP)
    if seeds == 1 and 4 * calm.std() > REMAINING * size:
        return Recovery(None, note=ONE_SEED)
    if seeds > 1 and size <= _noise(gaps):
        return Recovery(None, note=TOO_NOISY)
    slots = float(_first_down(mean[None], times)[0])
    if math.isinf(slots):
        return Recovery(None, note=NOT_BACK.format(limit), is_late=True)
    if seeds == 1:
        return Recovery(slots)
    resampled = _first_down(_resamples(seeds) @ gaps, times)
    is_open = bootstrap_interval(resampled, seeds)[1] is None
    return Recovery(slots, resampled, OPEN_ENDED.format(limit) if is_open else None)


def bootstrap_interval(resampled: Array, seeds: int) -> tuple[float | None, float | None]:
    """Percentiles, moved outwards for few seeds as Student's interval is. None is an open end.

    NaN is a resample that could lie on either side.
    """
    outside = int(len(resampled) * ndtr(-_reach(seeds)))
    low = np.sort(np.where(np.isnan(resampled), -np.inf, resampled))[outside]
    high = np.sort(resampled)[-1 - outside]
    return float(low) if np.isfinite(low) else None, float(high) if np.isfinite(high) else None


def _noise(gaps: Array) -> float:
    """The peak that chance alone would seldom pass, in any of the rows."""
    peaks = np.abs(_resamples(len(gaps)) @ (gaps - gaps.mean(axis=0))).max(axis=1)
    return float(np.quantile(peaks, CONFIDENCE) * _reach(len(gaps)) / ndtri((1 + CONFIDENCE) / 2))


def _reach(seeds: int) -> float:
    """Half of Student's interval, in standard deviations of the resampled mean."""
    return math.sqrt(seeds / (seeds - 1)) * float(stdtrit(seeds - 1, (1 + CONFIDENCE) / 2))


def _resamples(seeds: int) -> Array:
    """[resample, seed]: its weight in the mean. They are always the same, so that cases can be paired."""
    picks = np.random.RandomState(0).multinomial(seeds, np.full(seeds, 1 / seeds), RESAMPLES)
    weights: Array = picks / seeds
    return weights


def _first_down(gaps: Array, times: Array) -> Array:
    """For each curve, when it is first down to REMAINING of its peak, past that peak. Infinite if never.

    A crash can leave less in the queues, so a peak may be negative. Between rows, a curve is straight.
    """
    curves, peaks = np.arange(len(gaps)), np.abs(gaps).argmax(axis=1)
    tops = gaps[curves, peaks]
    shares = gaps / np.where(tops == 0, np.nan, tops)[:, None]
    down = (shares <= REMAINING + ROUNDING) & (np.arange(len(times)) > peaks[:, None])
    first, seen = down.argmax(axis=1), down.any(axis=1)
    above, below = shares[curves, first - 1], shares[curves, first]
    part = (above - REMAINING) / np.where(seen, above - below, 1)
    return np.where(seen, times[first - 1] + part * (times[first] - times[first - 1]), np.inf)
