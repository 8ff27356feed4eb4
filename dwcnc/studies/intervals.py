"""Means over seeds, with their 95% intervals."""

import math
import statistics
from collections.abc import Sequence

from scipy.special import stdtrit

CONFIDENCE = 0.95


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
    quantile = float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2))
    margin = quantile * statistics.stdev(values) / math.sqrt(len(values))
    return mean, mean - margin, mean + margin
