"""Many recordings have no row where nothing was heard. Finds the rounds that each receiver missed.

A round is one transmission of a sender on a channel, with a row for each receiver that heard it.
"""

from dataclasses import replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dwcnc.formats.coordinates import Floats
from dwcnc.formats.files import Answers
from dwcnc.formats.quality import MAX_DECIBELS
from dwcnc.formats.traces.recording import STEPS, Integers, Recording, Samples, merged, starts

SILENCE_DB = -MAX_DECIBELS
"""The level of a missed round in a trace of gains."""
_NEGLIGIBLE = 0.01
"""A link that misses less of the time than this is much the same under either rule."""
_BEATS = 3
"""So many equal gaps between a sender's rounds show that it keeps a beat."""


class Rounds(NamedTuple):
    """Those that anyone heard, by series and then by time. A series is of one sender on one channel."""

    of_row: Integers
    seconds: Floats
    opens_series: NDArray[np.bool_]


def with_silences(recording: Recording) -> Recording:
    """Each link delivers nothing from the start of a round that it misses until its next row."""
    samples, rounds = recording.listed, heard_rounds(recording)
    own, series_starts = rounds.of_row, np.flatnonzero(rounds.opens_series)
    first_round = series_starts[np.cumsum(rounds.opens_series) - 1][own]
    first = starts(samples.link, samples.channel)
    misses_first = first & (own > first_round)

    following = np.where(np.append(rounds.opens_series[1:], True), np.inf, np.roll(rounds.seconds, -1))
    unheard = np.full(len(following), np.inf) if recording.is_k7 else unheard_rounds(rounds)
    heard_next = np.append(~first[1:] & (np.diff(own) <= 1), False)
    until = np.minimum(np.where(heard_next, np.inf, following[own]), unheard[own])
    misses_next = np.isfinite(until)

    rows = np.concatenate([np.flatnonzero(misses_first), np.flatnonzero(misses_next)])
    silences = samples.at(rows)._replace(
        seconds=np.concatenate([rounds.seconds[first_round[misses_first]], until[misses_next]]),
        value=np.full(len(rows), 0 if recording.measure == "delivery" else SILENCE_DB * STEPS),
    )
    both: list[Any] = [np.concatenate(column) for column in zip(samples, silences, strict=True)]
    return replace(recording, samples=merged(Samples(*both)))


@lru_cache(maxsize=16)
def in_doubt(recording: Recording, channels: frozenset[int] | None = None) -> dict[tuple[str, str], float]:
    """The share of its time that a link has missed, where neither the user nor the file says what that is."""
    if recording.answers.missed_rounds or recording.is_k7 or recording.lists_zeros:
        return {}
    heard = recording.listed._replace(value=np.full_like(recording.listed.value, STEPS))
    whole = replace(recording, measure="delivery", listed=heard, answers=Answers(missed_rounds="zero"))
    courses = with_silences(whole).courses(channels)
    shares = {ends: 1 - course.mean(recording.seconds) for ends, course in courses.items()}
    return {ends: share for ends, share in shares.items() if share >= _NEGLIGIBLE}


def heard_rounds(recording: Recording) -> Rounds:
    """A round ends when a receiver comes again, or after a pause of half the time between rounds."""
    samples = recording.listed
    senders = np.unique([sender for sender, _ in recording.links], return_inverse=True)[1][samples.link]
    gaps = np.diff(samples.seconds)[~starts(samples.link, samples.channel)[1:]]
    # A missed round lengthens a gap, and a repeated packet shortens it, so take nearly the shortest.
    pause = np.quantile(gaps, 0.05, method="lower") / 2 if len(gaps) else np.inf
    order = np.lexsort((samples.seconds, samples.channel, senders))
    seconds = samples.seconds[order]
    opens_series = starts(senders[order], samples.channel[order])
    opens_round = opens_series | (np.diff(seconds, prepend=0) > pause)

    links, heard, opened = samples.link[order].tolist(), set[int](), 0.0
    moments = np.flatnonzero(opens_series | starts(seconds)).tolist()
    for start, end in pairwise([*moments, len(links)]):
        if opens_round[start] or (seconds[start] - opened > pause and not heard.isdisjoint(links[start:end])):
            opens_round[start], heard, opened = True, set(), seconds[start]
        heard.update(links[start:end])
    of_row = np.empty_like(order)
    of_row[order] = np.cumsum(opens_round) - 1
    return Rounds(of_row, seconds[opens_round], opens_series[opens_round])


def unheard_rounds(rounds: Rounds) -> Floats:
    """[round]: the start of the next, if its sender keeps a beat and nobody heard that one. Else infinite."""
    unheard = np.full(len(rounds.seconds), np.inf)
    for start, end in pairwise([*np.flatnonzero(rounds.opens_series).tolist(), len(unheard)]):
        gaps = np.diff(rounds.seconds[start:end])
        if len(gaps) <= _BEATS or len(single := gaps[gaps < 1.5 * gaps.min()]) < _BEATS:
            continue
        beat = np.median(single)
        beats = np.rint(gaps / beat)
        if (np.abs(gaps / beat - beats) <= 0.2).mean() >= 0.9:  # clocks jitter, and drift over a long gap
            before = start + np.flatnonzero(beats > 1)
            unheard[before] = np.round(rounds.seconds[before] + beat, 9)
    return unheard
