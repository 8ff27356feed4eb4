"""A radio's physics: path loss, fading, and what a profile comes to, however it was written."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dwcnc.scenario import limits
from dwcnc.scenario.portable import Floats, log10

SPEED_OF_LIGHT = 299_792_458.0
MIN_DISTANCE = 1e-3
"""Nodes that move can meet."""
MAST_HEIGHT, TERMINAL_HEIGHT = 10.0, 1.5
"""The urban micro cell's own heights, in metres."""
_ROUNDING = 1 + 1e-9
"""A point between two others may round to just outside their box."""
POWER_LAW = "power-law"
"""The model of a profile that is no link budget: distance ** -exponent."""

GAIN_SLACK_DB = 1e-9
"""A gain that is exactly at a threshold reaches it, however its logarithm rounds."""


@dataclass(frozen=True)
class PathLoss:
    """How mean gain falls with distance. Every model gives the same bits on every machine."""

    model: str
    exponent: float
    frequency: float = 0.0
    """In Hz."""
    has_heights: bool = False
    """Whether z is a height above the ground. If not, the urban models put one end of each link on a mast."""

    @property
    def is_urban(self) -> bool:
        return self.model.startswith("umi-")

    def gain_db(self, distance: ArrayLike, high: ArrayLike, low: ArrayLike) -> Floats:
        """Over a straight line of this length, whose ends are at these heights."""
        distance = np.maximum(distance, MIN_DISTANCE)
        if self.model == POWER_LAW:
            return np.asarray(-10 * self.exponent * log10(distance))
        loss = self._urban(distance, high, low) if self.is_urban else self._log_distance(distance)
        return np.asarray(-np.maximum(loss, 0))

    def best_gain_db(self, distance: Floats) -> Floats:
        """No heights give more at this distance."""
        return self.gain_db(distance, limits.MAX_COORDINATE, limits.MAX_COORDINATE)

    def _log_distance(self, distance: Floats) -> Floats:
        """Friis's free space up to 1 m, and the exponent from there on."""
        at_one_metre = 20 * (log10(self.frequency) + log10(4 * math.pi / SPEED_OF_LIGHT))
        return np.asarray(at_one_metre + 10 * np.where(distance < 1, 2, self.exponent) * log10(distance))

    def _urban(self, distance: Floats, high: ArrayLike, low: ArrayLike) -> Floats:
        """3GPP TR 38.901, table 7.4.1-1, UMi street canyon."""
        if not self.has_heights:
            high, low = MAST_HEIGHT, TERMINAL_HEIGHT
            distance = np.sqrt(distance * distance + (high - low) * (high - low))
        high, low = np.maximum(high, TERMINAL_HEIGHT), np.maximum(low, TERMINAL_HEIGHT)
        log_distance, log_ghz = log10(distance), log10(self.frequency) - 9
        turn = 4 * (high - 1) * (low - 1) * self.frequency / 3e8
        log_turn = log10(turn * turn + (high - low) * (high - low))
        # The two slopes cross at the breakpoint, so the greater loss is the one that applies.
        slopes = np.maximum(21 * log_distance, 40 * log_distance - 9.5 * log_turn)
        in_sight: Floats = 32.4 + 20 * log_ghz + slopes
        if self.model == "umi-los":
            return in_sight
        raised = terminal_height(high, low) - TERMINAL_HEIGHT
        hidden = 22.4 + 35.3 * log_distance + 21.3 * log_ghz - 0.3 * raised
        return np.asarray(np.maximum(in_sight, hidden))


def terminal_height(high: Floats, low: Floats) -> Floats:
    """The base station is the end at a mast's height, or else the higher one."""
    return np.where(low == MAST_HEIGHT, high, low)


def distances(one: Floats, other: Floats) -> Floats:
    """Between positions [..., 3]."""
    x, y, z = np.moveaxis(one - other, -1, 0)
    return np.asarray(np.sqrt(x * x + y * y + z * z))


def gaps(one: Floats, other: Floats) -> Floats:
    """The least distances between boxes [..., 2, 3]."""
    apart = np.maximum(np.maximum(one[..., 0, :] - other[..., 1, :], other[..., 0, :] - one[..., 1, :]), 0)
    x, y, z = np.moveaxis(apart, -1, 0)
    return np.asarray(np.sqrt(x * x + y * y + z * z) / _ROUNDING)


@dataclass(frozen=True)
class Fading:
    """The law of a gain about its mean."""

    law: str
    parameter: float = 0.0
    """The Rice factor in dB, or Nakagami's m."""

    def tail(self, margin_db: Floats) -> Floats:
        """The probability that the gain is at least so far above its mean."""
        if self.law == "none":
            return np.asarray(margin_db <= GAIN_SLACK_DB, dtype=np.float64)
        # 40 dB above its mean, no law here has a chance left; the clip keeps SciPy's series in range.
        ratio: Floats = 10 ** (np.clip(margin_db, -400, 40) / 10)
        if self.law == "rayleigh":
            return np.exp(-ratio)

        from scipy import special  # slow to import, and many scenarios never need it

        if self.law == "nakagami":
            return np.asarray(special.gammaincc(self.parameter, self.parameter * ratio))
        rice_factor = 10 ** (self.parameter / 10)
        return np.asarray(1 - special.chndtr(2 * (rice_factor + 1) * ratio, 2, 2 * rice_factor))


@dataclass(frozen=True)
class Physics:
    powers: tuple[float, ...]
    """[level]: transmit power over noise power. One serves all levels. Empty if the profile gives rates."""
    thresholds_db: tuple[float, ...]
    """[layer]: the gain that it needs. Empty if no link of the profile has a gain."""
    power_shares: tuple[float, ...]
    """[layer], as a ratio."""
    fading: Fading | None
    shadowing: float
    """The standard deviation, in dB."""
    path_loss: PathLoss
    design_distance: float | None = None
    """The length of link that the layers were designed for, if they were."""


@dataclass(frozen=True)
class Propagation:
    """The profiles that fade, which `Link.profile` counts."""

    names: tuple[str, ...]
    profiles: tuple[Physics, ...]
    tails: tuple[tuple[int, ...], ...]
    """[profile]: the chances of a gain at least each of `MARGINS_DB` above its mean. Stored with a run."""
    layout_seed: int
