"""The rate of each layer: given as a table, or derived from power, bandwidth and power shares."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import cast

from dwcnc.scenario import limits
from dwcnc.scenario.keys import Key, ScenarioError
from dwcnc.scenario.radio.budget import Physics
from dwcnc.scenario.radio.profiles import by_level
from dwcnc.scenario.schema import Profile
from dwcnc.scenario.topology import QUANTA_PER_UNIT, SMALL_RATE

RateTable = tuple[tuple[float, ...], ...]

LOW_SNR_DB = -10
_LIKE_DBM = 60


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
