"""Lays a recorded trace over the slots. Nodes are told only its averages, unless it is `known`."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache
from operator import mul

import numpy as np
from numpy.typing import ArrayLike

from dwcnc.formats.quality import SCALES, Scale
from dwcnc.formats.text import FileError, quoted
from dwcnc.formats.traces import notes, rounds
from dwcnc.formats.traces.files import TraceFile
from dwcnc.formats.traces.recording import ANY_LINK, Course, Integers, Recording
from dwcnc.scenario import limits, schema
from dwcnc.scenario.chances import tail_chances
from dwcnc.scenario.keys import Key, ScenarioError, unknown
from dwcnc.scenario.physics import Fading, Physics
from dwcnc.scenario.portable import decibels
from dwcnc.scenario.radio.profiles import lossless_dbm
from dwcnc.scenario.reading.named_files import trace_file
from dwcnc.scenario.topology import CERTAIN, Timetable

Ends = tuple[str, str]
Law = tuple[tuple[int, ...], Timetable]
"""A link's average chances of a state above each layer, and what the channel follows."""


@dataclass(frozen=True, eq=False)
class _Playback:
    """A trace at one speed, on some of its channels."""

    recording: Recording
    courses: Mapping[Ends, Course]
    in_doubt: Mapping[Ends, float]
    seconds_per_slot: float
    period: int
    laws: dict[tuple[Ends, int, tuple[float, ...], Fading | None], Law]
    """Those that were asked for so far."""

    @property
    def has_gains(self) -> bool:
        return self.recording.measure == "gain"


class Traces:
    """The traces of one scenario. Making it checks each, used or not."""

    def __init__(self, scenario: schema.Scenario) -> None:
        self._playbacks = {name: _checked_playback(scenario, name) for name in scenario.traces}
        self._settings, self._changes = scenario.traces, 0
        self._profiles = scenario.radio.profiles
        self._scales: dict[str, dict[Scale, str]] = defaultdict(dict)
        """For each profile that gives rates: the scales that its thresholds met, and a trace on each."""

    def law(self, name: str, ends: Ends, profile: str, physics: Physics, layers: int, key: Key) -> Law:
        if name not in self._playbacks:
            hint = "" if self._playbacks else "; name its file under `traces`"
            raise ScenarioError(key, unknown("trace", name, self._playbacks) + hint)
        playback = self._playbacks[name]
        if ANY_LINK in playback.courses:
            ends = ANY_LINK
        if ends not in playback.courses:
            hint = "; it has the other way, so use `from` and `to`" if ends[::-1] in playback.courses else ""
            raise ScenarioError(key, f"trace {name!r} has no row from {ends[0]!r} to {ends[1]!r}{hint}")
        _check_answered(name, playback, ends)
        if playback.has_gains and not physics.thresholds_db:
            raise ScenarioError(key, f"trace {name!r} holds gains, so the link's profile needs thresholds_db")
        fading = physics.fading if self._settings[name].fading else None
        if self._settings[name].fading and not fading:
            raise ScenarioError(key, f"trace {name!r} has fading on top, so the link's profile needs fading")
        if fading and fading.law == "none":
            fading = None
        thresholds = self._thresholds(name, ends, profile, physics, key) if playback.has_gains else ()
        question = (ends, layers, thresholds, fading)
        if question not in playback.laws:
            playback.laws[question] = _law(playback, *question)
        self._changes += len(playback.laws[question][1].slots) * (layers if fading else 1)
        if self._changes > limits.MAX_TRACE_CHANGES:
            cause = f"the traced links change more than {limits.MAX_TRACE_CHANGES:,} times in all"
            cause += ", counting each layer that fades" if fading else ""
            raise ScenarioError(("traces", name), f"{cause}; shorten the trace, or raise its speed")
        return playback.laws[question]

    def check_scales(self, by_distance: Collection[str]) -> None:
        """One list of thresholds cannot be on two scales. Links of `by_distance` take theirs for gains."""
        for profile, traces in self._scales.items():
            uses = {scale: f"the {SCALES[scale][0]} in trace {name!r}" for scale, name in traces.items()}
            if profile in by_distance:
                uses["gain"] = "the gain over a distance"
            if len(uses) > 1:
                cause = f"are compared with {' and with '.join(uses.values())}, which are on different scales"
                advice = "give those links separate profiles, or a link budget with tx_power"
                raise ScenarioError(("radio", "profiles", profile, "thresholds_db"), f"{cause}; {advice}")

    def _thresholds(
        self, name: str, ends: Ends, profile: str, physics: Physics, key: Key
    ) -> tuple[float, ...]:
        """On the scale of the trace."""
        playback, settings = self._playbacks[name], self._profiles[profile]
        scale, column = playback.recording.scale, f"{quoted(playback.recording.column[0])} in trace {name!r}"
        if not physics.powers:
            self._scales[profile][scale] = name
        if (lossless := lossless_db(scale, settings, physics)) is None:
            cause = f"{column} is a received power, and profile {profile!r} needs a gain"
            advice = "give it a link budget with tx_power, or `rates` with thresholds_db in dBm"
            raise ScenarioError(key, f"{cause}; {advice}")
        if physics.powers and scale == "rssi" and (most := playback.courses[ends].values.max()) > lossless:
            cause = f"{column} reaches {most:g} dBm, but profile {profile!r} sends only {lossless:.4g} dBm"
            raise ScenarioError(key, f"{cause}; check tx_power, and that the column is in dBm")
        return tuple(threshold + lossless for threshold in physics.thresholds_db)


def lossless_db(scale: Scale, profile: schema.Profile, physics: Physics) -> float | None:
    """What a gain of 0 dB reads as on this scale, at the strongest level. None if the profile cannot tell.

    Where a profile gives its rates, its thresholds are on the trace's scale already.
    """
    if scale == "gain" or not physics.powers:
        return 0.0
    return decibels(max(physics.powers)) if scale == "snr" else max(lossless_dbm(profile), default=None)


def _check_answered(name: str, playback: _Playback, ends: Ends) -> None:
    """Ask where the file can be read in two ways."""
    if playback.recording.rival:
        one, other = (
            f"{{{quoted(heading)}: {meaning}}}"
            for heading, meaning in (playback.recording.column, playback.recording.rival)
        )
        cause = f"the file has two measures that links could follow; set this to {one} or {other}"
        raise ScenarioError(("traces", name, "columns"), cause)
    if share := playback.in_doubt.get(ends):
        cause = notes.missed_question(ends, share, "set this to zero", "set it to hold")
        raise ScenarioError(("traces", name, "missed_rounds"), cause)


def _checked_playback(scenario: schema.Scenario, name: str) -> _Playback:
    trace, key = scenario.traces[name], ("traces", name)
    try:
        file = trace_file(trace)
        recording = file.recording
    except FileError as error:
        raise ScenarioError((*key, "file"), str(error)) from None
    if trace.fading and recording.measure != "gain":
        raise ScenarioError((*key, "fading"), "needs a trace of gains, but this one holds delivery ratios")
    for index, channel in enumerate(trace.channels or ()):
        if channel not in recording.channels:
            known = ", ".join(map(str, recording.channels[:32])) or "none"
            cause = f"the trace has no channel {channel}; it names {known}"
            raise ScenarioError((*key, "channels", index), cause)
    hops = len(set(trace.channels or recording.channels)) > 1
    if trace.missed_rounds == "zero" and recording.measure == "gain" and hops:
        cause = "a missed round has no level to average over channels; choose one under `channels`"
        raise ScenarioError((*key, "missed_rounds"), cause)
    seconds_per_slot = scenario.units.slot_seconds * trace.speed
    if recording.seconds > limits.MAX_SLOTS * seconds_per_slot:
        cause = f"its {recording.seconds:g} seconds are more than {limits.MAX_SLOTS:,} slots; raise its speed"
        raise ScenarioError(key, cause)
    return _playback(file, frozenset(trace.channels) if trace.channels else None, seconds_per_slot)


@lru_cache(maxsize=limits.MAX_TRACES)
def _playback(file: TraceFile, channels: frozenset[int] | None, seconds_per_slot: float) -> _Playback:
    recording = file.recording
    period = max(1, int(_first_slots(recording.seconds, seconds_per_slot)))
    in_doubt = rounds.in_doubt(recording, channels)
    return _Playback(recording, recording.courses(channels), in_doubt, seconds_per_slot, period, {})


def _first_slots(seconds: ArrayLike, seconds_per_slot: float) -> Integers:
    """The first slot that starts at or after each time. 0.07 s is slot 7 of 0.01 s, however it rounds."""
    return np.ceil(np.divide(seconds, seconds_per_slot) * (1 - 1e-14)).astype(np.int64)


def _law(
    playback: _Playback, ends: Ends, layers: int, thresholds_db: tuple[float, ...], fading: Fading | None
) -> Law:
    course, period = playback.courses[ends], playback.period
    slots = _first_slots(course.seconds, playback.seconds_per_slot)
    is_met = slots < np.append(slots[1:], period).clip(max=period)
    slots, values = slots[is_met], course.values[is_met]
    if fading:
        laws = tail_chances(fading.tail(np.array(thresholds_db) - values[:, np.newaxis]))
    elif playback.has_gains:
        laws = (values[:, np.newaxis] >= np.round(thresholds_db, 9)) * CERTAIN
    else:
        laws = np.rint(values * CERTAIN).astype(np.int64)[:, np.newaxis].repeat(layers, axis=1)
    # A law that fades may round otherwise on another machine, and the slots of a stored one must match.
    differs = np.append(True, np.diff(values) != 0 if fading else np.diff(laws, axis=0).any(axis=1))
    timetable = Timetable(
        period, tuple(slots[differs].tolist()), tuple(map(tuple, laws[differs].tolist())), bool(fading)
    )
    return _averages(timetable), timetable


def _averages(timetable: Timetable) -> tuple[int, ...]:
    """In whole numbers, and rounded up so that a link that ever works keeps a chance."""
    lengths = np.diff(timetable.slots, append=timetable.period).tolist()
    totals = (sum(map(mul, lengths, layer)) for layer in zip(*timetable.laws, strict=True))
    return tuple(-(-total // timetable.period) for total in totals)
