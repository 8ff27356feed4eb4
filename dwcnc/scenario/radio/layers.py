"""The layers of a radio: their rates, their best design, and what a link can carry on them."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import cast

import numpy as np

from dwcnc.scenario import limits
from dwcnc.scenario.chances import tail_chances
from dwcnc.scenario.keys import Key, ScenarioError
from dwcnc.scenario.physics import Fading, Physics
from dwcnc.scenario.portable import Floats, exp10, log10
from dwcnc.scenario.schema import Profile
from dwcnc.scenario.topology import CERTAIN, QUANTA_PER_UNIT, SMALL_RATE, Link, Wire

RateTable = tuple[tuple[float, ...], ...]

LOW_SNR_DB = -10
_LIKE_DBM = 60

_GRID = 640
_SNR_RANGE_DB = (-30.0, 120.0)
"""Beyond it, whole chances are too coarse to tell designs apart."""


def by_level(value: float | list[float] | None) -> tuple[float, ...]:
    return () if value is None else tuple(value) if isinstance(value, list) else (value,)


def layer_rates(
    power: float, bandwidth: float, power_shares: Sequence[float], thresholds_db: Sequence[float]
) -> list[float]:
    """The paper's R^l (section II-D): each layer is decoded at its threshold, with higher ones as noise."""
    powers = [power * share / math.fsum(power_shares) for share in power_shares]
    efficiencies = []
    for layer, threshold_db in enumerate(thresholds_db):
        gain = 10 ** (threshold_db / 10)
        signal_to_noise = powers[layer] * gain / (1 + gain * math.fsum(powers[layer + 1 :]))
        efficiencies.append(math.log1p(signal_to_noise) / math.log(2))
    return [bandwidth * total for total in accumulate(efficiencies)]


def power_hint(profile: Profile) -> str | None:
    """For a radio that is too weak, if its `power` is a number that a transmitter has in dBm."""
    if profile.power is None or (power := max(by_level(profile.power))) > _LIKE_DBM:
        return None
    return f"`power` is a ratio to the noise, so for {power:g} dBm write a link budget with `tx_power`"


def rate_table(profile: Profile, physics: Physics, coding: str, key: Key) -> RateTable:
    """[row][state]: units per slot under the coding, starting with 0 in state 0."""
    thresholds = physics.thresholds_db
    if thresholds and any(low > high for low, high in pairwise(thresholds)):
        raise ScenarioError((*key, "thresholds_db"), "must not fall: a higher layer needs no less gain")
    rows = _derived_rows(profile, physics, key) if profile.rates is None else _given_rows(profile, key)
    layers = len(rows[0])
    if thresholds and len(thresholds) != layers:
        raise ScenarioError((*key, "thresholds_db"), f"has {len(thresholds)} layers, but rates has {layers}")
    outage = profile.outage_layer
    if outage > layers:
        raise ScenarioError((*key, "outage_layer"), f"is {outage}, but the highest layer is {layers}")
    if coding == "outage":
        rows = [[0.0] * (outage - 1) + [row[outage - 1]] * (layers - outage + 1) for row in rows]
    return tuple((0.0, *row) for row in rows)


def _given_rows(profile: Profile, key: Key) -> list[list[float]]:
    for name in ("power", "bandwidth", "power_shares"):
        if getattr(profile, name) is not None:
            raise ScenarioError((*key, name), "give either rates, or power and bandwidth, not both")
    assert profile.rates
    nested = isinstance(profile.rates[0], list)
    rows = cast(list[list[float]], profile.rates if nested else [profile.rates])
    for level, row in enumerate(rows):
        row_key = (*key, "rates", level) if nested else (*key, "rates")
        if len(row) != len(rows[0]):
            raise ScenarioError(row_key, f"has {len(row)} layers, but the first row has {len(rows[0])}")
        if any(low > high for low, high in pairwise(row)):
            raise ScenarioError(row_key, "must not fall: each rate includes the layers below it")
    return rows


def _derived_rows(profile: Profile, physics: Physics, key: Key) -> list[list[float]]:
    if not physics.powers:
        raise ScenarioError(key, "needs either rates, or power and bandwidth, or a link budget with tx_power")
    if profile.bandwidth is None:
        raise ScenarioError((*key, "bandwidth"), "power needs this key")
    if not physics.thresholds_db:
        raise ScenarioError((*key, "thresholds_db"), "power needs this key")
    if len(physics.power_shares) != (layers := len(physics.thresholds_db)):
        raise ScenarioError((*key, "power_shares"), f"needs one share for each of the {layers} thresholds")
    rows = []
    for power in physics.powers:
        row = layer_rates(power, profile.bandwidth, physics.power_shares, physics.thresholds_db)
        snr_db = 10 * math.log10(power) + physics.thresholds_db[0]
        if snr_db >= LOW_SNR_DB or row[-1] > limits.MAX_AMOUNT:  # a rate grows only as the log of the power
            hint = "write it with its unit, such as 20 MHz; if it has one, raise units.bits_per_unit"
            _check_range(row, (*key, "bandwidth"), if_large=hint)
        elif profile.power is None:
            _check_range(row, (*key, "tx_power"), f"the first layer is sent for an SNR of {snr_db:.0f} dB")
        else:
            _check_range(row, (*key, "power"), power_hint(profile))
        rows.append([round(rate, 6) if rate >= SMALL_RATE else float(f"{rate:.7g}") for rate in row])
    return rows


def _check_range(
    row: list[float], key: Key, if_small: str | None = None, if_large: str | None = None
) -> None:
    for rate in row:
        if 0 < rate < 1 / QUANTA_PER_UNIT:
            cause = f"a rate of {rate:g} is too small: the least above 0 is 1e-06"
            raise ScenarioError(key, "; ".join(filter(None, [cause, if_small])))
        if rate > limits.MAX_AMOUNT:
            cause = f"a rate of {rate:g} is above the limit of {limits.MAX_AMOUNT:,.0f}"
            raise ScenarioError(key, "; ".join(filter(None, [cause, if_large])))


@lru_cache(maxsize=256)
def best_layers(fading: Fading, snr_db: float, count: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The thresholds, in dB over the mean gain, and the power shares that give the best mean rate.

    Let gains have mean 1, and let F be their tail. A thin slice of power that has I of power above it earns
    F(x) / (1/x + I) in a layer of threshold x, so it belongs in the layer where that is greatest. This fixes
    the shares once the thresholds are chosen, and leaves a sum over neighbouring thresholds, which dynamic
    programming maximises on a grid. A layer that gets no power is left out. F is rounded to whole chances and
    all else is portable arithmetic, so the result does not hang on a solver or on the machine.
    """
    if fading.law == "none":
        return (0.0,), (1.0,)
    snr = float(exp10(np.clip(snr_db, *_SNR_RANGE_DB) / 10))
    lowest, highest = _best_for_slice(fading, snr), _best_for_slice(fading, 0.0)
    margins = _grid(lowest, max(lowest, highest), _GRID)
    gains, tails = _law(fading, margins)
    chosen = _best_thresholds(gains, tails, snr, count)
    above = np.minimum.accumulate([snr, *_power_above(gains, tails, chosen[:-1], chosen[1:], snr), 0.0])
    shares = -np.diff(above) / snr
    return tuple(margins[chosen][shares > 0].tolist()), tuple(shares[shares > 0].tolist())


def _grid(low: float, high: float, points: int) -> Floats:
    return low + (high - low) * np.arange(points, dtype=np.float64) / (points - 1)


def _law(fading: Fading, margins_db: Floats) -> tuple[Floats, Floats]:
    return exp10(margins_db / 10), tail_chances(fading.tail(margins_db)) / CERTAIN


def _best_for_slice(fading: Fading, above: float) -> float:
    """The threshold in dB at which a slice earns most. Under each law here there is a single peak."""
    low, high = -130.0, 10.0
    for _ in range(5):
        margins = _grid(low, high, 33)
        gains, tails = _law(fading, margins)
        peak = int(np.argmax(tails / (1 / gains + above)))
        low, high = margins[max(peak - 1, 0)], margins[min(peak + 1, len(margins) - 1)]
    return float(margins[peak])


def _power_above(gains: Floats, tails: Floats, lower: np.ndarray, upper: np.ndarray, snr: float) -> Floats:
    """The I at which a slice earns the same in two neighbouring layers."""
    lead = tails[upper] / gains[lower] - tails[lower] / gains[upper]
    return np.asarray(np.clip(lead / np.maximum(tails[lower] - tails[upper], 0.5 / CERTAIN), 0, snr))


def _best_thresholds(gains: Floats, tails: Floats, snr: float, count: int) -> np.ndarray:
    """Rising indices into the grid."""
    rates = tails * log10(1 + gains * snr)
    if count == 1:
        return np.array([rates.argmax()])
    lower, upper = np.triu_indices(len(gains), 1)
    above = _power_above(gains, tails, lower, upper, snr)
    earned, given_up = (tails[layer] * log10(1 + gains[layer] * above) for layer in (upper, lower))
    added = np.full((len(gains), len(gains)), -np.inf)
    added[upper, lower] = earned - given_up
    steps = []
    for _ in range(count - 1):
        totals = added + rates
        steps.append(totals.argmax(axis=1))
        rates = totals.max(axis=1)
    chosen = [rates.argmax()]
    for below in reversed(steps):
        chosen.append(below[chosen[-1]])
    return np.array(chosen[::-1])


def best_rates(link: Link) -> list[float]:
    """[level]: its rate in the best state that has a chance. Rates never fall with the state."""
    best_state = len(link.decode) - link.decode.count(0)
    return [rates[best_state] for rates in link.rates]


def carries_data(link: Link | Wire) -> bool:
    return isinstance(link, Wire) or any(best_rates(link))


def first_useful_layer(link: Link) -> int:
    """From 0, or -1 if none carries anything. Under outage coding, low layers do not."""
    return next((at for at in range(len(link.decode)) if any(row[1 + at] for row in link.rates)), -1)
