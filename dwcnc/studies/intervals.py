"""Means over seeds, with their 95% intervals."""

import statistics
from collections.abc import Sequence

import numpy as np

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
