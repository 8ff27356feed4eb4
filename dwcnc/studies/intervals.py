"""Means over seeds, with their 95% intervals."""

import statistics
from collections.abc import Sequence

import numpy as np

from dwcnc.jit.arrays import Array
from dwcnc.results.batches import margin


def estimate(samples: Sequence[float | None]) -> tuple[float | None, float | None, float | None]:
    """The mean and the ends of Student's interval, which one sample lacks.

    If any sample is missing there is no mean: leaving out the runs that never recovered, say, would flatter.
    """
    values = [each for each in samples if each is not None]
    if not values or len(values) < len(samples):
        return None, None, None
    mean = float(statistics.mean(values))
    if len(values) == 1:
        return mean, None, None
    half = margin(np.array(values, float))
    return mean, mean - half, mean + half


def band(samples: Array) -> tuple[Array, Array, Array]:
    """`estimate` for each column, with a row for each seed. NaN stands for None."""
    mean = samples.mean(axis=0)
    half = margin(samples) if len(samples) > 1 else np.nan
    return mean, mean - half, mean + half


def ratio_samples(parts: Array, wholes: Array) -> Array:
    """A sample for each seed, whose mean and spread are those of the ratio of the sums over all seeds.

    This is the delta method. It gives a mean delay even where some seeds delivered nothing.
    """
    whole = wholes.mean(axis=0)
    whole = np.where(whole > 0, whole, np.nan)
    ratio = parts.mean(axis=0) / whole
    samples: Array = ratio + (parts - ratio * wholes) / whole
    return samples
