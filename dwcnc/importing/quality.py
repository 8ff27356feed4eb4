"""Turns a measure of a link's quality into the probability that it delivers."""

import math
from collections.abc import Callable
from typing import NamedTuple

from dwcnc.formats.table import simplified

_WIRED = frozenset({"wired", "wire", "cable", "ethernet", "eth", "lan", "fiber", "fibre", "vpn", "tunnel"})


class Metric(NamedTuple):
    least: float
    most: float
    probability: Callable[[float], float]
    meaning: str
    """Completes a sentence that starts with the measure's name in the file."""


METRICS = {
    "probability": Metric(0, 1, lambda value: value, "is the probability of delivery"),
    "loss": Metric(0, 1, lambda value: 1 - value, "is the probability of loss"),
    "etx": Metric(
        1,
        math.inf,
        lambda value: value**-0.5,
        "is ETX, which counts both directions, so each delivers with probability 1 / sqrt(ETX)",
    ),
}


def is_wired(medium: object) -> bool:
    return isinstance(medium, str) and simplified(medium) in _WIRED
