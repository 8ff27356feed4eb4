"""Radios that are valid, and yet can hardly be what was meant."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from dwcnc.scenario.figures import LinkFigures, link_figures
from dwcnc.scenario.physics import MAST_HEIGHT, SPEED_OF_LIGHT, TERMINAL_HEIGHT, Physics, terminal_height
from dwcnc.scenario.portable import decibels
from dwcnc.scenario.radio.layers import LOW_SNR_DB, by_level, layer_rates, power_hint
from dwcnc.scenario.radio.profiles import has_elevations, in_mhz, resolve_profiles
from dwcnc.scenario.radio.propagation import boxes_of
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology
from dwcnc.text import amount, counted

HIGH_SNR_DB = 70
MOST_BITS_PER_HERTZ = 15
MOST_DBM = 60
RARELY = 0.001
FAR = 2
"""The factor by which a design's distance may lie outside the lengths of its links."""
RADIO_HERTZ = (3e7, 3e11)
FAR_FIELD = 3
"""In wavelengths, as ns-3's Friis model has it."""
URBAN_HERTZ, HIGHEST_TERMINAL = (5e8, 1e11), 22.5
"""3GPP TR 38.901, table 7.4.1-1."""


def budget_warnings(scenario: Scenario, topology: Topology) -> Iterator[str]:
    used = {scenario.radio.default_profile, *(entry.profile for entry in scenario.links)}
    for name, physics in sorted(resolve_profiles(scenario, topology.nodes).items()):
        hint = power_hint(scenario.radio.profiles[name]) if name in used else None
        if hint and (snr_db := decibels(max(physics.powers)) + physics.thresholds_db[-1]) < LOW_SNR_DB:
            yield f"Profile {name!r}: its top layer is sent for an SNR of only {snr_db:.0f} dB; {hint}."
    for figures in link_figures(scenario, topology):
        doubts = (
            [*_budget(scenario, figures), *_model(figures, topology)]
            if figures.physics.path_loss.frequency
            else []
        )
        doubts += [*_links(figures, topology), *_layers(scenario, figures)]
        yield from (f"Profile {figures.profile!r}: {doubt}." for doubt in doubts)


def _budget(scenario: Scenario, figures: LinkFigures) -> Iterator[str]:
    profile = scenario.radio.profiles[figures.profile]
    if (dbm := max(by_level(profile.tx_power))) > MOST_DBM:
        yield f"a tx_power of {dbm:.4g} dBm is more than a kilowatt"
    check = "check tx_power, frequency, bandwidth, path_loss, and that positions are in metres"
    if (median := np.median(figures.snr_db)) > HIGH_SNR_DB:
        yield f"its median link has a mean SNR of {median:.0f} dB, more than a receiver can use; {check}"
    if (best := figures.snr_db.max()) < LOW_SNR_DB:
        yield f"its best link has a mean SNR of only {best:.0f} dB; {check}"


def _model(figures: LinkFigures, topology: Topology) -> Iterator[str]:
    loss = figures.physics.path_loss
    low, high = URBAN_HERTZ if loss.is_urban else RADIO_HERTZ
    if not low <= loss.frequency <= high:
        yield f"{loss.model} is meant for {in_mhz(low)} to {in_mhz(high)}, not {in_mhz(loss.frequency)}"
    for what, holds in _conditions(figures):
        if outside := int((~holds).sum()):
            yield f"{loss.model} holds for {what}, which leaves out {counted(outside, 'link')}"
    if loss.is_urban and has_elevations(topology.nodes):
        stated = boxes_of([node for node in topology.nodes if not has_elevations([node])]).reshape(-1, 3)[
            :, 2
        ]
        if not np.isin(np.nan_to_num(stated), (0, TERMINAL_HEIGHT, MAST_HEIGHT)).all():
            yield (
                f"a movement file gives elevations, so z counts only towards distance, and {loss.model} puts "
                f"antennas {MAST_HEIGHT:g} and {TERMINAL_HEIGHT:g} m above the ground"
            )


def _conditions(figures: LinkFigures) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    """What the model's source asks of a link, and which links meet that."""
    loss = figures.physics.path_loss
    if not loss.is_urban:
        far_field = FAR_FIELD * SPEED_OF_LIGHT / loss.frequency
        yield f"the far field, from {amount(far_field)} m", figures.distance >= far_field
        return
    ground = np.hypot(*(figures.ends[:, 0] - figures.ends[:, 1]).T[:2])
    low, high = np.sort(figures.ends[:, :, 2]).T
    yield "ground distances of 10 to 5,000 m", (ground >= 10) & (ground <= 5000)
    if loss.has_heights:
        terminal = terminal_height(high, low)
        is_upright = (terminal == 0) | (terminal >= TERMINAL_HEIGHT)  # a file without heights gives 0
        yield "a base station at a height of 10 m", (low == MAST_HEIGHT) | (high == MAST_HEIGHT)
        yield "a terminal at heights of 1.5 to 22.5 m", is_upright & (terminal <= HIGHEST_TERMINAL)
    else:
        yield "ends that are within 22.5 m of one level", high - low <= HIGHEST_TERMINAL


def _links(figures: LinkFigures, topology: Topology) -> Iterator[str]:
    first_with_rate = np.argmax(np.array(figures.links[0].rates[0][1:]) > 0)
    silent = np.flatnonzero(figures.decode[:, first_with_rate] < RARELY)
    if len(silent):
        nearest = silent[figures.distance[silent].argmin()]
        link = figures.links[nearest]
        ends = f"from {topology.nodes[link.sender].id!r} to {topology.nodes[link.receiver].id!r}"
        yield (
            f"data gets through in under {RARELY:.1%} of slots on {len(silent):,} of its "
            f"{counted(len(figures.links), 'link')}; the shortest of them, {ends}, is "
            f"{amount(figures.distance[nearest])} m long, with a mean SNR of {figures.snr_db[nearest]:.0f} dB"
        )


def _layers(scenario: Scenario, figures: LinkFigures) -> Iterator[str]:
    physics, asked = figures.physics, scenario.radio.profiles[figures.profile].layers
    if (bits := _top_efficiency(physics)) > MOST_BITS_PER_HERTZ:
        yield f"its top rate is {bits:.3g} bit/s/Hz, where even 4096-QAM carries 12"
    shortest, longest = figures.distance.min(), figures.distance.max()
    if asked and not shortest / FAR <= (distance := asked.distance) <= longest * FAR:
        lengths = " to ".join(dict.fromkeys(map(amount, (shortest, longest))))
        yield f"its layers suit {amount(distance)} m, but its links are {lengths} m long; set layers.distance"
    if asked and scenario.coding == "broadcast" and (kept := len(physics.thresholds_db)) < asked.count:
        yield f"it has {counted(kept, 'layer')} and not {asked.count}, as more would add nothing there"


def _top_efficiency(physics: Physics) -> float:
    return layer_rates(max(physics.powers), 1, physics.power_shares, physics.thresholds_db)[-1]
