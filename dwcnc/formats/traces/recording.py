"""A recorded trace, and each link's course in it once the radio channels are combined."""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dwcnc.formats.coordinates import Floats
from dwcnc.formats.files import Answers
from dwcnc.formats.quality import Scale

Integers = NDArray[np.int64]

STEPS = 10**9
"""Values are whole billionths, of a ratio or of a dB, so that sums are exact in any order of rows."""

ANY_LINK = ("", "")
"""The ends in a file that names none. Whichever link names the trace follows its rows."""


class Samples(NamedTuple):
    """One entry for each row. Links and channels are indices."""

    link: Integers
    channel: Integers
    seconds: Floats
    value: Integers

    def at(self, rows: NDArray[np.bool_] | Integers) -> "Samples":
        return Samples(self.link[rows], self.channel[rows], self.seconds[rows], self.value[rows])

    def length_seconds(self) -> float:
        """The last sample lasts as long as the median gap between a link's samples."""
        ordered = self.at(np.lexsort((self.seconds, self.link)))
        gaps = np.diff(ordered.seconds)[np.diff(ordered.link) == 0]
        gaps = np.sort(gaps[gaps > 0])
        return round(float(self.seconds.max() + (gaps[(len(gaps) - 1) // 2] if len(gaps) else 0)), 9)


class Course(NamedTuple):
    """A link's value from each of these times on. The first time is 0."""

    seconds: Floats
    values: Floats

    def mean(self, seconds: float) -> float:
        """Over a recording of this length."""
        if len(self.values) == 1:
            return float(self.values[0])
        return math.fsum(self.values * np.diff(self.seconds, append=seconds)) / seconds


@dataclass(frozen=True, eq=False)
class Recording:
    measure: Literal["delivery", "gain"]
    scale: Scale
    """Of its gains."""
    is_k7: bool
    links: list[tuple[str, str]]
    """Sender and receiver."""
    channels: list[int]
    """Empty if the file names none."""
    samples: Samples
    """As `merged` gives them, with time from the first sample."""
    seconds: float
    """To the last sample, and the usual gap between samples beyond it."""
    listed: Samples
    """The samples without those of missed rounds."""
    lists_zeros: bool
    answers: Answers
    column: tuple[str, str]
    """The heading and meaning of the column that links follow."""
    rival: tuple[str, str] | None
    """Those of another that could as well be meant, so that the user must choose."""
    headings: dict[str, str]
    """Of the columns that are used, by meaning."""
    notes: list[str]
    unused: list[str]
    left_out: list[str]
    """Sentences, as the notes are."""

    def courses(self, channels: Collection[int] | None = None) -> dict[tuple[str, str], Course]:
        """Each link's mean over the channels. On each, a sample holds until the next, and the first from 0.

        A link with no row on a channel delivers nothing there in a K7 file. In a table it does not use it,
        unless missed rounds count as zero and others hear its sender there.
        """
        samples = self.samples
        if channels is not None:
            chosen = [index for index, channel in enumerate(self.channels) if channel in channels]
            samples = samples.at(np.isin(samples.channel, chosen))
        first = starts(samples.link, samples.channel)
        seconds = np.where(first, 0.0, samples.seconds)
        rises = np.where(first, samples.value, np.diff(samples.value, prepend=0))
        edges = np.searchsorted(samples.link, np.arange(len(self.links) + 1)).tolist()
        k7_count = max(1, len(set(channels or self.channels)))
        heard_on: dict[str, set[int]] = defaultdict(set)
        for index, channel in zip(samples.link[first].tolist(), samples.channel[first].tolist(), strict=True):
            heard_on[self.links[index][0]].add(channel)
        counts_missed = self.answers.missed_rounds == "zero" and self.measure == "delivery"
        courses = {}
        for link, start, end in zip(self.links, edges, edges[1:], strict=False):
            if start < end:
                order = start + np.argsort(seconds[start:end], kind="stable")
                times, sums = seconds[order], np.cumsum(rises[order])
                last = np.append(times[1:] != times[:-1], True)
                used = len(heard_on[link[0]]) if counts_missed else int(first[start:end].sum())
                count = k7_count if self.is_k7 else used
                courses[link] = Course(times[last], sums[last] / (count * STEPS))
            elif self.is_k7:
                courses[link] = Course(np.zeros(1), np.zeros(1))
        return courses


def starts(*keys: Integers | Floats) -> NDArray[np.bool_]:
    """Where any of these sorted columns differs from the row before."""
    changed = np.ones(len(keys[0]), bool)
    changed[1:] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return changed


def merged(samples: Samples) -> Samples:
    """In order of link, channel and time. Rows that share all three become their mean."""
    samples = samples.at(np.lexsort((samples.seconds, samples.channel, samples.link)))
    first = np.flatnonzero(starts(samples.link, samples.channel, samples.seconds))
    counts = np.diff(first, append=len(samples.link))
    return samples.at(first)._replace(value=np.add.reduceat(samples.value, first) // counts)
