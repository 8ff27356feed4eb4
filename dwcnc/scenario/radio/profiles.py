"""Checks which keys of a profile go together, and reduces it to its `Physics`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from dwcnc.scenario import limits
from dwcnc.scenario.keys import Key, ScenarioError, unknown
from dwcnc.scenario.physics import POWER_LAW, Fading, PathLoss, Physics, distances, gaps
from dwcnc.scenario.portable import Floats, decibels, exp10
from dwcnc.scenario.radio.layers import best_layers, by_level
from dwcnc.scenario.radio.propagation import boxes_of
from dwcnc.scenario.schema import Profile, Scenario, Units
from dwcnc.scenario.schema.units import Quantity
from dwcnc.scenario.topology import Node
from dwcnc.text import amount

THERMAL_NOISE_DBM = -174.0
"""In one hertz."""

_PARAMETERS = {"rician": "rice_factor_db", "nakagami": "nakagami_m"}
_CLASHES = {"tx_power": ("rates", "power"), "layers": ("rates", "thresholds_db", "power_shares")}
_NEEDS = {
    "frequency": ("tx_power",),
    "noise_figure": ("tx_power",),
    "path_loss": ("tx_power",),
    "tx_gain": ("tx_power",),
    "rx_gain": ("tx_power",),
    "tx_power": ("frequency", "bandwidth"),
    "shadowing": ("fading",),
}


def resolve_profiles(scenario: Scenario, nodes: Sequence[Node]) -> dict[str, Physics]:
    """Check every profile, used or not."""
    radio = scenario.radio
    if radio.default_profile is not None and radio.default_profile not in radio.profiles:
        cause = unknown("profile", radio.default_profile, radio.profiles)
        raise ScenarioError(("radio", "default_profile"), cause)
    return {name: _physics(scenario, nodes, name) for name in radio.profiles}


def hertz(bandwidth: float, units: Units) -> float:
    return bandwidth * units.bits_per_unit / units.slot_seconds


def in_mhz(frequency: float) -> str:
    return f"{amount(frequency / 1e9)} GHz" if frequency >= 1e9 else f"{amount(frequency / 1e6)} MHz"


def lossless_dbm(profile: Profile) -> list[float]:
    """[level]: what a receiver would get over a path without loss."""
    return [power + (profile.tx_gain or 0) + (profile.rx_gain or 0) for power in by_level(profile.tx_power)]


def has_elevations(nodes: Sequence[Node]) -> bool:
    return any(node.motion and node.motion.has_elevations for node in nodes)


def check_bandwidth_units(written: Scenario) -> None:
    """A link budget's noise follows from hertz, and a bare bandwidth counts units a slot."""
    for name, profile in written.radio.profiles.items():
        if isinstance(profile.frequency, Quantity) and isinstance(profile.bandwidth, int | float):
            cause = (
                f"needs a unit, got {profile.bandwidth:g}; a link budget takes a frequency, such as 20 MHz"
            )
            raise ScenarioError(("radio", "profiles", name, "bandwidth"), cause)


def _physics(scenario: Scenario, nodes: Sequence[Node], name: str) -> Physics:
    profile, key = scenario.radio.profiles[name], ("radio", "profiles", name)
    _check_keys(profile, key)
    physics = Physics(
        powers=by_level(profile.power) or _powers_over_noise(profile, scenario.units, key),
        thresholds_db=tuple(profile.thresholds_db or ()),
        power_shares=tuple(profile.power_shares or (1.0,)),
        fading=_fading(profile, key),
        shadowing=profile.shadowing or 0.0,
        path_loss=_path_loss(profile, scenario.radio.path_loss_exponent, nodes, key),
    )
    if profile.layers:
        layers = 1 if scenario.coding == "outage" else profile.layers.count
        return _designed(physics, nodes, layers, profile.layers.distance, key)
    if profile.tx_power is not None and profile.thresholds_db is None:
        return _designed(physics, nodes, 1, _longest_link(scenario, nodes, name), key)
    if profile.fading and profile.thresholds_db is None:
        raise ScenarioError((*key, "thresholds_db"), "fading needs this key")
    return physics


def _fading(profile: Profile, key: Key) -> Fading | None:
    """Refuse a law that lacks its parameter. Refuse the parameter of another law too."""
    for law, parameter in _PARAMETERS.items():
        given = getattr(profile, parameter) is not None
        if profile.fading == law and not given:
            raise ScenarioError((*key, parameter), f"{law} fading needs this key")
        if profile.fading != law and given:
            raise ScenarioError((*key, parameter), f"only {law} fading takes this key")
    if profile.fading is None:
        return None
    return Fading(profile.fading, profile.rice_factor_db or profile.nakagami_m or 0.0)


def _check_keys(profile: Profile, key: Key) -> None:
    given = {name for name, value in profile if value is not None}
    for name, others in _CLASHES.items():
        for other in others:
            if {name, other} <= given:
                raise ScenarioError((*key, other), f"give either {name} or {other}, not both")
    for name, others in _NEEDS.items():
        for other in others:
            if name in given and other not in given:
                raise ScenarioError((*key, other), f"{name} needs this key")
    if "layers" in given and not given & {"tx_power", "power"}:
        raise ScenarioError((*key, "layers"), "needs tx_power or power")
    if "layers" in given and profile.outage_layer != 1:
        cause = "give either layers or outage_layer, not both: outage coding gets the best single layer"
        raise ScenarioError((*key, "outage_layer"), cause)
    if {"tx_power", "power_shares"} <= given and "thresholds_db" not in given:
        raise ScenarioError((*key, "thresholds_db"), "power_shares needs this key")


def _powers_over_noise(profile: Profile, units: Units, key: Key) -> tuple[float, ...]:
    if profile.tx_power is None or profile.bandwidth is None:
        return ()
    if profile.frequency and (width := hertz(profile.bandwidth, units)) > 2 * profile.frequency:
        cause = f"a band of {in_mhz(width)} does not fit about a frequency of {in_mhz(profile.frequency)}"
        raise ScenarioError((*key, "bandwidth"), f"{cause}; check the units of both")
    noise_dbm = THERMAL_NOISE_DBM + decibels(profile.bandwidth) + decibels(hertz(1, units))
    powers_db = np.array(lossless_dbm(profile)) - noise_dbm - (profile.noise_figure or 0.0)
    if np.abs(powers_db).max() > limits.MAX_DECIBELS:
        cause = f"is more than {limits.MAX_DECIBELS:,} dB from the noise in this bandwidth"
        raise ScenarioError((*key, "tx_power"), cause)
    return tuple(exp10(powers_db / 10).tolist())


def _path_loss(profile: Profile, exponent: float, nodes: Sequence[Node], key: Key) -> PathLoss:
    if profile.frequency is None:
        return PathLoss(POWER_LAW, exponent)
    if profile.frequency < 1:
        raise ScenarioError((*key, "frequency"), "must be at least 1 Hz")
    model = profile.path_loss.model if profile.path_loss else "log-distance"
    if profile.path_loss and profile.path_loss.exponent is not None:
        if model != "log-distance":
            raise ScenarioError((*key, "path_loss", "exponent"), f"log-distance takes this key, not {model}")
        exponent = profile.path_loss.exponent
    has_heights = any(len(node.position or ()) == 3 for node in nodes) and not has_elevations(nodes)
    return PathLoss(model, 2.0 if model == "free-space" else exponent, profile.frequency, has_heights)


def _longest_link(scenario: Scenario, nodes: Sequence[Node], name: str) -> float:
    """Of those that `range` can make, and those that are listed. For an unused profile, any other's."""
    radio = scenario.radio
    places = dict(zip((node.id for node in nodes), boxes_of(nodes), strict=True))
    lengths = [(radio.default_profile, _longest_within(tuple(nodes), radio.range))] if radio.range else []
    for entry in scenario.links:
        ends = [places.get(str(end)) for end in entry.between or (entry.from_, entry.to)]
        if ends[0] is not None and ends[1] is not None and (length := float(_farthest(ends[0], ends[1]))) > 0:
            lengths.append((entry.profile or radio.default_profile, length))
    if not lengths or (radio.link_min_gain_db is not None and name == radio.default_profile):
        cause = "needs a distance to suit, such as {count: 1, distance: 100 m}; or give thresholds_db"
        raise ScenarioError(("radio", "profiles", name, "layers"), cause)
    return max([length for user, length in lengths if user == name] or [length for _, length in lengths])


@lru_cache(maxsize=2)
def _longest_within(nodes: tuple[Node, ...], reach: float) -> float:
    """The greatest distance, up to `reach`, at which a node can find another. Without any, `reach`."""
    boxes, longest = boxes_of(nodes), 0.0
    for n, node in enumerate(nodes):
        if node.radio.costs and longest < reach:
            is_near = gaps(boxes[n], boxes) <= reach
            is_near[n] = False
            longest = float(_farthest(boxes[n], boxes[is_near]).max(initial=longest))
    return min(longest, reach) or reach


def _farthest(one: Floats, other: Floats) -> Floats:
    """Between the boxes [..., 2, 3] that two nodes keep to."""
    return distances(np.maximum(one[1] - other[..., 0, :], other[..., 1, :] - one[0]), np.zeros(3))


def _designed(physics: Physics, nodes: Sequence[Node], count: int, distance: float, key: Key) -> Physics:
    """For the strongest level and no shadowing, between the heights of the highest node and the lowest."""
    if physics.fading is None:
        cause = "layers are designed for a law: choose rayleigh, rician, nakagami or none"
        raise ScenarioError((*key, "fading"), cause)
    has_height = [len(node.position or ()) == 3 for node in nodes]
    heights = boxes_of(nodes)[has_height, :, 2].ravel().tolist() or [0.0]
    gain_db = float(physics.path_loss.gain_db(distance, max(heights), min(heights)))
    margins_db, shares = best_layers(physics.fading, decibels(max(physics.powers)) + gain_db, count)
    thresholds_db = tuple(gain_db + margin for margin in margins_db)
    return replace(physics, thresholds_db=thresholds_db, power_shares=shares, design_distance=distance)
