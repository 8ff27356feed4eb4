"""Sentences on how a trace was read."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

from dwcnc.formats.text import all_quoted, quoted
from dwcnc.formats.traces.recording import Recording, starts
from dwcnc.text import counted


def assumed(recording: Recording) -> Iterator[str]:
    yield from recording.notes
    if (channels := len(recording.channels)) > 1:
        yield f"A link's value is the mean over the {channels:,} radio channels."
        every = channels * len(recording.links)
        heard = int(starts(recording.listed.link, recording.listed.channel).sum())
        if recording.is_k7 and heard < every:
            yield f"A link delivers nothing on a channel where it has no row: {every - heard:,} of {every:,}."


def left_out(recording: Recording) -> Iterator[str]:
    yield from recording.titles
    if recording.rows_without_a_link:
        yield f"{counted(recording.rows_without_a_link, 'row')} without a sender or a receiver."
    if recording.rows_to_the_sender:
        yield f"{counted(recording.rows_to_the_sender, 'row')} from a node to itself."
    if recording.unused:
        yield f"Columns that are not used: {all_quoted(recording.unused)}."


def missed_rounds(recording: Recording, channels: Collection[int] | None = None) -> str | None:
    """By how much that rule changed the file, if it did."""
    if len(recording.samples.link) == len(recording.listed.link):
        return None
    before = _mean_delivery(replace(recording, samples=recording.listed), channels)
    after = _mean_delivery(recording, channels)
    return (
        "A receiver that misses a round that others heard gets 0. That takes the links' mean delivery "
        f"from {before:.3g} to {after:.3g}."
    )


def _mean_delivery(recording: Recording, channels: Collection[int] | None) -> float:
    courses = recording.courses(channels).values()
    return math.fsum(course.mean(recording.seconds) for course in courses) / len(courses)


def doubts(recording: Recording, channels: Collection[int] | None, key: str) -> Iterator[str]:
    """What may be misread because the trace at `key` does not say how to read it."""
    if recording.overlooked:
        heading, meaning = recording.overlooked
        yield (
            f"Links follow {quoted(recording.column[0])}, and not {quoted(heading)}. To follow that, set "
            f"`{key}.columns` to {{{quoted(heading)}: {meaning}}}; to go on as now, name the other there."
        )
    if recording.reading.missed_rounds is None and (change := missed_rounds(recording, channels)):
        if recording.lists_zeros:
            advice = f"But the file lists its own zeros, so that is wrong: set `{key}.missed_rounds` to hold."
        else:
            advice = f"Set `{key}.missed_rounds` to zero to keep that, or to hold to turn it off."
        yield f"{change} {advice}"
