"""Whether a scenario meets a rule that release 0.2.0 had otherwise. Only `results/corrections.py` asks.

Nothing here has a say in a new run. Scenarios are in bare numbers, unless they are called `written`.
"""

import re
from collections.abc import Iterator

import numpy as np

from dwcnc.formats.table import match_headings
from dwcnc.formats.text import Overruled
from dwcnc.formats.traces.recording import Recording, starts
from dwcnc.formats.traces.rounds import heard_rounds, unheard_rounds
from dwcnc.scenario.demands import part_of_quantum
from dwcnc.scenario.nodes import movement_files
from dwcnc.scenario.physics import MAST_HEIGHT
from dwcnc.scenario.radio.layers import by_level
from dwcnc.scenario.radio.profiles import has_elevations, resolve_profiles
from dwcnc.scenario.radio.propagation import boxes_of
from dwcnc.scenario.reading.named_files import trace_file
from dwcnc.scenario.reading.quantities import times_in_slots
from dwcnc.scenario.schema import MobilitySettings, Profile, Scenario
from dwcnc.scenario.schema.units import nearest
from dwcnc.scenario.topology import Topology

_TRACE_HEADINGS = {
    "time": ("time", "datetime", "timestamp", "time s", "seconds", "t", "time ms", "timestamp ms", "time us"),
    "date": ("date", "day"),
    "source": ("sender", "src", "source", "from", "tx", "transmitter"),
    "target": ("receiver", "dst", "destination", "dest", "target", "to", "rx"),
    "channel": ("channel", "channels"),
    "delivery": ("delivery", "delivery ratio", "pdr", "prr", "delivery probability"),
    "gain": ("gain db", "gain", "gain ratio", "rssi", "rssi dbm", "mean rssi", "snr", "snr db"),
}
"""Without `columns`, it read a trace that these fit by them alone."""
_HEIGHTS = "z zm posz zpos zcoord zcoordinate height altitude alt elevation vehiclez ele".split()  # noqa: SIM905


def carries_remainders(scenario: Scenario, topology: Topology) -> bool:
    """Whether a run may carry a part of a quantum from slot to slot, which release 0.2 rounded away."""
    if any(flow.remainder for flow in topology.flows):
        return True
    rates = topology.service_rates
    return topology.has_small_rates and bool(scenario.policy.sha256 or any(map(part_of_quantum, rates)))


def rounds_away_from_nearest(written: Scenario) -> bool:
    """Whether a time goes to another slot than the nearest, where release 0.2 put it."""
    return any(
        slots != max(key[-1] == "duration", nearest(exact))
        for key, time, exact, slots in times_in_slots(written)
        if time and time.kind.rounds is not nearest
    )


def had_other_control(scenario: Scenario, topology: Topology, is_run: bool) -> bool:
    """Release 0.2.0 charged control to its sender, and gave `lean` fixed amounts, which a run states."""
    backlog, is_lean = scenario.control.backlog, scenario.control.preset == "lean"
    left_open = backlog.quantum is None or (backlog.threshold is None and topology.control.delta)
    return bool(topology.links and topology.control.charged) or (is_lean and left_open and not is_run)


def has_buffer_behind_latency(topology: Topology) -> bool:
    """Whether data can be on a wire to a buffer, where release 0.2 had it take room already."""
    ends = {wire.receiver for wire in topology.wires if wire.latency and topology.nodes[wire.receiver].buffer}
    return not all(each.is_final and n in each.destinations for n in ends for each in topology.commodities)


def gains_were_corrected(scenario: Scenario, topology: Topology, has_tables: bool = True) -> bool:
    """Whether release 0.2.0 gave a scenario other gains or layers.

    With `has_tables`, a run's stored laws are used, and those settle all links that stand still and alone.
    """
    radio, nodes = scenario.radio, topology.nodes
    if has_tables and not (topology.propagation or scenario.traces or radio.link_min_gain_db is not None):
        return False
    heights = boxes_of(nodes)[:, :, 2]
    is_above_a_mast = (heights[:, 0] == MAST_HEIGHT).any() and (heights > MAST_HEIGHT).any()
    used = {radio.default_profile, *(entry.profile for entry in scenario.links)}
    for name, physics in resolve_profiles(scenario, nodes).items():
        loss, distance = physics.path_loss, physics.design_distance
        follows_links = distance and name == radio.default_profile and not radio.profiles[name].layers
        if name in used and (
            (loss.is_urban and has_elevations(nodes))
            or (loss.model == "umi-nlos" and is_above_a_mast)
            or (follows_links and (distance or 0) < (radio.range or 0))
        ):
            return True
    return False


def period_was_corrected(scenario: Scenario, topology: Topology) -> bool:
    """Release 0.2.0 kept the default period however fast the nodes were."""
    mobility = topology.mobility
    return bool(mobility and not scenario.mobility and mobility.period != MobilitySettings().period)


def traces_were_misread(scenario: Scenario) -> bool:
    """Whether a link follows a trace that release 0.2.0 read otherwise."""
    return any(
        _had_other_scale(recording, profile)
        or _had_other_columns(recording)
        or _had_other_rounds(recording)
        or re.search(r"(?i)^[^(\[%]*(?:per[ _]?cent|pct)[^%]*$", recording.column[0])  # it was no percentage
        for recording, profile in _followed(scenario)
    )


def movement_was_misread(scenario: Scenario) -> bool:
    """Release 0.2.0 checked no file against physics, and knew fewer names for a height."""
    return any(
        file.movement.height not in ("", *_HEIGHTS)
        or any(isinstance(note, Overruled) for note in file.movement.notes)
        for file in movement_files(scenario).values()
    )


def _followed(scenario: Scenario) -> Iterator[tuple[Recording, Profile]]:
    radio = scenario.radio
    for trace, name in {(e.trace, e.profile or radio.default_profile) for e in scenario.links if e.trace}:
        yield trace_file(scenario.traces[trace]).recording, radio.profiles[name or ""]


def _had_other_scale(recording: Recording, profile: Profile) -> bool:
    """It took every level for a gain."""
    is_gain = profile.rates or (recording.scale == "rssi" and max(by_level(profile.tx_power) or [1]) == 0)
    return recording.scale != "gain" and not is_gain


def _had_other_columns(recording: Recording) -> bool:
    old = match_headings([*recording.headings.values(), *recording.unused], _TRACE_HEADINGS)
    measure = old.get("delivery") or old.get("gain")
    fits = measure and {"source", "target"} <= old.keys() and {"time", "date"} & old.keys()
    if recording.answers.columns is not None or not fits:
        return False
    return (
        measure != recording.column[0]
        or any(old[end] != recording.headings.get(end) for end in ("source", "target"))
        or "delivery_back" in recording.headings
    )


def _had_other_rounds(recording: Recording) -> bool:
    """Its rounds ended only at a pause of a minute."""
    samples, rule = recording.listed, recording.answers.missed_rounds
    if rule is None and recording.is_k7 and recording.lists_zeros:
        return bool(samples.value.all())  # it saw no zero that was averaged with another row
    if rule == "hold" or (rule is None and not recording.is_k7):
        return False
    rounds = heard_rounds(recording)
    order = np.lexsort((samples.seconds, rounds.of_row))
    opens, is_late = starts(rounds.of_row[order]), np.diff(samples.seconds[order], prepend=0) > 60
    were_joined = opens & ~is_late & ~rounds.opens_series[rounds.of_row[order]]
    if (is_late & ~opens).any() or (were_joined.any() and len(recording.samples.link) > len(samples.link)):
        return True
    has_unheard = bool(np.isfinite(unheard_rounds(rounds)).any())
    return not recording.is_k7 and (len(recording.channels) > 1 or has_unheard)
