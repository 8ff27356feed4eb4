"""Sentences on how a trace was read."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from dwcnc.formats.files import Answers
from dwcnc.formats.text import quoted
from dwcnc.formats.traces.recording import ANY_LINK, Recording, starts


def assumed(recording: Recording) -> Iterator[str]:
    yield from recording.notes
    if (channels := len(recording.channels)) > 1:
        yield f"A link's value is the mean over the {channels:,} radio channels."
        every = channels * len(recording.links)
        heard = int(starts(recording.listed.link, recording.listed.channel).sum())
        if recording.is_k7 and heard < every:
            yield f"A link delivers nothing on a channel where it has no row: {every - heard:,} of {every:,}."


def missed_rounds(recording: Recording, channels: Collection[int] | None = None) -> str | None:
    """By how much that rule changed the file, if it did."""
    if len(recording.samples.link) == len(recording.listed.link):
        return None
    if recording.measure == "gain":
        return "A receiver that misses a round gets nothing."
    held = replace(recording, samples=recording.listed, answers=Answers())
    means = f"from {_mean_delivery(held, channels):.3g} to {_mean_delivery(recording, channels):.3g}"
    return f"A receiver that misses a round gets 0. That takes the links' mean delivery {means}."


def _mean_delivery(recording: Recording, channels: Collection[int] | None) -> float:
    courses = recording.courses(channels).values()
    return math.fsum(course.mean(recording.seconds) for course in courses) / len(courses)


def missed_question(ends: tuple[str, str], share: float, zero: str, hold: str) -> str:
    """`zero` and `hold` are what to write for each answer."""
    link = "the link" if ends == ANY_LINK else f"the link from {quoted(ends[0])} to {quoted(ends[1])}"
    return (
        f"{link} has no row in {share:.0%} of the recording. If nothing was heard then, {zero}; "
        f"if each row holds until the next, {hold}"
    )
