"""Output analysis of one run: batch means, their interval, and MSER's end of the transient.

Neighbouring slots are alike, so their spread says little about the error of their mean. The means of a few
long batches are nearly independent, and Student's interval holds for those (Law, Simulation Modeling and
Analysis, chapter 9).
"""

import math
from typing import Any

import numpy as np

from dwcnc.jit.arrays import Array

CONFIDENCE = 0.95


def batch_means(slots: Array, means: Array, count: int) -> Array:
    """Turn the `means` of rows of `slots` into those of `count` batches of equal length."""
    ends = np.append(0, np.cumsum(slots))
    totals = np.append(0, np.cumsum(slots * (means - means[0])))  # so that a constant stays exactly one
    at_edges = np.interp(np.linspace(0, ends[-1], count + 1), ends, totals)
    return np.asarray(means[0] + np.diff(at_edges) * count / ends[-1])


def margin(samples: Array, confidence: float = CONFIDENCE) -> Any:
    """Half the width of Student's interval for the mean of two or more independent samples, or rows."""
    from scipy.special import stdtrit  # slow to import, and a short run never needs it

    quantile = stdtrit(len(samples) - 1, (1 + confidence) / 2)
    return np.asarray(quantile * np.std(samples, axis=0, ddof=1) / math.sqrt(len(samples))).tolist()


def serial_correlation(batches: Array) -> float:
    """From von Neumann's ratio: near 0 for independent batches, and near 1 for a trend or a random walk."""
    spread = np.square(batches - batches.mean()).sum()
    return float(1 - np.square(np.diff(batches)).sum() / (2 * spread)) if spread else 0.0


def transient_rows(slots: Array, means: Array, most: int) -> int:
    """MSER (White, 1997): how many first rows to drop, up to `most`, for the least error of the mean."""
    centred = means - means[-1]
    count, total, squares = (np.cumsum((slots * centred**power)[::-1])[::-1] for power in range(3))
    return int(np.argmin(((squares - total**2 / count) / count**2)[: most + 1]))
