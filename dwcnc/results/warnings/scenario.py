"""A valid scenario and its radios, as the table of warnings reads them before any run."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dwcnc.results.warnings import Facts
from dwcnc.results.warnings.small_buffers import stuck_flows
from dwcnc.scenario.physics import MAST_HEIGHT, SPEED_OF_LIGHT, TERMINAL_HEIGHT, PathLoss, terminal_height
from dwcnc.scenario.portable import decibels
from dwcnc.scenario.radio.layers import LOW_SNR_DB, by_level, layer_rates, power_hint
from dwcnc.scenario.radio.profiles import has_elevations, in_mhz, resolve_profiles
from dwcnc.scenario.radio.propagation import boxes_of
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology
from dwcnc.text import amount

if TYPE_CHECKING:
    from dwcnc.scenario.figures import LinkFigures

RARELY = 0.001
FAR = 2
"""The factor by which a design's distance may lie outside the lengths of its links."""
RADIO_HERTZ = (3e7, 3e11)
FAR_FIELD = 3
"""In wavelengths, as ns-3's Friis model has it."""
URBAN_HERTZ, HIGHEST_TERMINAL = (5e8, 1e11), 22.5
"""3GPP TR 38.901, table 7.4.1-1."""


class Setup(NamedTuple):
    scenario: Scenario
    """In bare numbers."""
    topology: Topology

    def stuck_flows(self) -> Facts | None:
        return stuck_flows(self.scenario, self.topology)

    def movement_warnings(self) -> Iterable[str]:
        if not self.topology.mobility:
            return ()
        from dwcnc.scenario.figures import movement_warnings

        return movement_warnings(self.scenario, self.topology)

    def powers_like_dbm(self) -> Iterator[Facts]:
        radio = self.scenario.radio
        used = {radio.default_profile, *(entry.profile for entry in self.scenario.links)}
        for name, physics in sorted(resolve_profiles(self.scenario, self.topology.nodes).items()):
            hint = power_hint(radio.profiles[name]) if name in used else None
            if hint and (snr_db := decibels(max(physics.powers)) + physics.thresholds_db[-1]) < LOW_SNR_DB:
                yield {"name": name, "snr_db": snr_db, "hint": hint}

    def radios(self) -> list["Radio"]:
        from dwcnc.scenario.figures import link_figures

        return [Radio(self, figures) for figures in link_figures(self.scenario, self.topology)]


class Radio:
    """A profile with a link budget or designed layers, and the links that use it."""

    def __init__(self, setup: Setup, figures: "LinkFigures") -> None:
        self.name, self.figures = figures.profile, figures
        self.loss: PathLoss = figures.physics.path_loss
        self.median_snr_db: float = float(np.median(figures.snr_db))
        self.best_snr_db: float = figures.snr_db.max()
        self._profile, self._coding = setup.scenario.radio.profiles[self.name], setup.scenario.coding
        self._nodes = setup.topology.nodes

    @property
    def dbm(self) -> float:
        return max(by_level(self._profile.tx_power))

    @property
    def bits_per_hertz(self) -> float:
        physics = self.figures.physics
        return layer_rates(max(physics.powers), 1, physics.power_shares, physics.thresholds_db)[-1]

    def frequency_outside_model(self) -> Iterator[Facts]:
        low, high = URBAN_HERTZ if self.loss.is_urban else RADIO_HERTZ
        if not low <= self.loss.frequency <= high:
            yield {"low": in_mhz(low), "high": in_mhz(high), "frequency": in_mhz(self.loss.frequency)}

    def links_outside_model(self) -> Iterator[Facts]:
        for what, holds in self._assumptions():
            if outside := int((~holds).sum()):
                yield {"what": what, "links": outside}

    def ignored_heights(self) -> Iterator[Facts]:
        if self.loss.is_urban and has_elevations(self._nodes):
            stated = boxes_of([node for node in self._nodes if not has_elevations([node])]).reshape(-1, 3)
            if not np.isin(np.nan_to_num(stated[:, 2]), (0, TERMINAL_HEIGHT, MAST_HEIGHT)).all():
                yield {"mast": MAST_HEIGHT, "terminal": TERMINAL_HEIGHT}

    def silent_links(self) -> Iterator[Facts]:
        figures = self.figures
        first_with_rate = np.argmax(np.array(figures.links[0].rates[0][1:]) > 0)
        if len(silent := np.flatnonzero(figures.decode[:, first_with_rate] < RARELY)):
            nearest = silent[figures.distance[silent].argmin()]
            yield {
                "rarely": RARELY,
                "silent": len(silent),
                "sender": self._nodes[figures.links[nearest].sender].id,
                "receiver": self._nodes[figures.links[nearest].receiver].id,
                "length": figures.distance[nearest],
                "snr_db": figures.snr_db[nearest],
            }

    def layers_for_other_lengths(self) -> Iterator[Facts]:
        asked, shortest, longest = (
            self._profile.layers,
            self.figures.distance.min(),
            self.figures.distance.max(),
        )
        if asked and not shortest / FAR <= asked.distance <= longest * FAR:
            lengths = " to ".join(dict.fromkeys(map(amount, (shortest, longest))))
            yield {"distance": asked.distance, "lengths": lengths}

    def fewer_layers(self) -> Iterator[Facts]:
        asked, kept = self._profile.layers, len(self.figures.physics.thresholds_db)
        if asked and self._coding == "broadcast" and kept < asked.count:
            yield {"kept": kept, "asked": asked.count}

    def _assumptions(self) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        """What the model's source asks of a link, and which links meet that."""
        ends = self.figures.ends
        if not self.loss.is_urban:
            far_field = FAR_FIELD * SPEED_OF_LIGHT / self.loss.frequency
            yield f"the far field, from {amount(far_field)} m", self.figures.distance >= far_field
            return
        ground = np.hypot(*(ends[:, 0] - ends[:, 1]).T[:2])
        low, high = np.sort(ends[:, :, 2]).T
        yield "ground distances of 10 to 5,000 m", (ground >= 10) & (ground <= 5000)
        if self.loss.has_heights:
            terminal = terminal_height(high, low)
            is_upright = (terminal == 0) | (terminal >= TERMINAL_HEIGHT)  # a file without heights gives 0
            yield "a base station at a height of 10 m", (low == MAST_HEIGHT) | (high == MAST_HEIGHT)
            yield "a terminal at heights of 1.5 to 22.5 m", is_upright & (terminal <= HIGHEST_TERMINAL)
        else:
            yield "ends that are within 22.5 m of one level", high - low <= HIGHEST_TERMINAL
