"""A trace's file. It is known by its content, so a copy is not parsed again and an edit always is."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import chain
from pathlib import Path

import numpy as np

from dwcnc.formats.headerless import titles
from dwcnc.formats.table import MAX_ROWS, Table
from dwcnc.formats.text import FileError, quoted, read_bytes, text_of
from dwcnc.formats.times import of_time, times
from dwcnc.formats.traces import columns, rounds
from dwcnc.formats.traces.recording import (
    ANY_LINK,
    STEPS,
    Integers,
    Recording,
    Samples,
    TraceOptions,
    length_seconds,
    merged,
)
from dwcnc.formats.vocabulary import DELIVERY_MEASURES

REMEMBERED_FILES = 64

EXPECTED = (
    "a K7 file, or a table with the columns time, sender, receiver, and delivery, rssi or gain_db. "
    "One link's own file needs no sender and receiver. Name other columns under `columns`, "
    "by number if there is no header"
)


@dataclass(frozen=True)
class TraceFile:
    sha256: str
    path: Path = field(compare=False)
    content: bytes = field(compare=False, repr=False)
    reading: TraceOptions

    @classmethod
    def read(cls, path: Path, reading: TraceOptions | None = None) -> "TraceFile":
        """Raises InputError."""
        content = read_bytes(path)
        return cls(hashlib.sha256(content).hexdigest(), path, content, reading or TraceOptions())

    @property
    def copy_name(self) -> str:
        """The name of a copy beside a stored scenario. None of the user's text is in it."""
        gzipped = self.content.startswith(b"\x1f\x8b")
        return f"trace-{self.sha256[:16]}.{'k7' if self.recording.is_k7 else 'csv'}{'.gz' * gzipped}"

    @property
    def recording(self) -> Recording:
        """Raises InputError."""
        return _parsed(self)


@lru_cache(maxsize=REMEMBERED_FILES)
def _parsed(file: TraceFile) -> Recording:
    if recording := parse_trace(text_of(file.content, file.path), str(file.path), file.reading):
        return recording
    raise FileError(file.path, None, f"expected {EXPECTED}")


def parse_trace(text: str, place: str, reading: TraceOptions | None = None) -> Recording | None:
    """None if the text has no header of a trace. Raises InputError."""
    reading = reading or TraceOptions()
    whole = columns.find_trace_table(text, place, dict(reading.columns or ()))
    if whole is None:
        return None
    is_k7, name = columns.is_k7(whole), columns.measure(whole)
    table, without_a_link, to_the_sender = _rows_of_links(whole, is_k7)
    notes: list[str] = []
    used = [*of_time(table), "source", "target", "channel", name]
    if name == "delivery" and "delivery_back" in table and "source" in table:
        table = _with_ways_back(table, notes)
        used.append("delivery_back")
    links, link = _links(table)
    steps = np.rint(columns.values(table, name, notes) * STEPS).astype(np.int64)
    samples = Samples(link, np.zeros_like(link), times(table), steps)
    seconds = length_seconds(samples)
    channels, samples = _by_channel(table, samples) if "channel" in table else ([], samples)
    samples = listed = merged(samples)
    read = whole.renamed({each: each for each in used if each in whole})
    recording = Recording(
        measure="delivery" if name in DELIVERY_MEASURES else "gain",
        scale=columns.scale(table, name),
        is_k7=is_k7,
        links=links,
        channels=channels,
        samples=samples,
        seconds=seconds,
        listed=listed,
        lists_zeros=name in DELIVERY_MEASURES and not steps.all(),
        reading=reading,
        column=(whole.headings[name], name),
        rival=columns.rival_measure(whole) if reading.columns is None else None,
        headings=read.headings,
        notes=notes,
        unused=read.unused,
        titles=titles(whole) if whole.is_numbered else [],
        rows_without_a_link=without_a_link,
        rows_to_the_sender=to_the_sender,
    )
    if reading.missed_rounds is None and is_k7 and not recording.lists_zeros:
        notes.append("It is a K7 file that lists no zeros, so a receiver that misses a round gets 0.")
        return rounds.with_silences(recording)
    return rounds.with_silences(recording) if reading.missed_rounds == "zero" else recording


def _rows_of_links(table: Table, is_k7: bool) -> tuple[Table, int, int]:
    """With counts of the rows that lack an end, as K7's sums of links do, and from a node to itself."""
    kept, without_a_link = list(range(len(table.lines))), 0
    if "source" in table:
        senders, receivers = (table.cells[end] if is_k7 else table.ids(end) for end in ("source", "target"))
        kept = [row for row in kept if senders[row] and receivers[row]]
        without_a_link = len(table.lines) - len(kept)
        kept = [row for row in kept if senders[row] != receivers[row]]
    if not kept:
        which = " with a sender and a receiver that differ" if "source" in table else "s"
        raise FileError(table.place, None, f"the trace has no row{which}")
    skipped = len(table.lines) - len(kept)
    return table.only(kept) if skipped else table, without_a_link, skipped - without_a_link


def _with_ways_back(table: Table, notes: list[str]) -> Table:
    """Each row a second time, from its target to its source."""
    there = table.cells
    table.numbers("delivery_back", 0, table.full_share("delivery_back"))  # so that an error names that column
    if table.full_share("delivery") != table.full_share("delivery_back"):
        raise table.error(0, "delivery_back", "give both directions as percentages, or neither")
    notes.append(f"{quoted(table.headings['delivery_back'])} is of the way from target to source.")
    back = there | {"source": there["target"], "target": there["source"], "delivery": there["delivery_back"]}
    return replace(table, lines=table.lines * 2, cells={name: there[name] + back[name] for name in there})


def _links(table: Table) -> tuple[list[tuple[str, str]], Integers]:
    """The different links, and each row's."""
    if "source" not in table:
        return [ANY_LINK], np.zeros(len(table.lines), np.int64)
    numbers: dict[tuple[str, str], int] = {}
    ends = zip(table.cells["source"], table.cells["target"], strict=True)
    rows = [numbers.setdefault(link, len(numbers)) for link in ends]
    return list(numbers), np.array(rows, np.int64)


def _by_channel(table: Table, samples: Samples) -> tuple[list[int], Samples]:
    """The channels, and each row once for each of its own. A row that names none is on all."""
    lists = columns.channel_lists(table)
    channels = sorted(set(chain.from_iterable(lists.values())))
    if not channels:
        return [], samples
    index = {channel: number for number, channel in enumerate(channels)}
    indices = {cell: [index[channel] for channel in own or channels] for cell, own in lists.items()}
    by_row = [indices[cell] for cell in table.cells["channel"]]
    counts = np.array([len(each) for each in by_row])
    if counts.sum() > MAX_ROWS:
        raise FileError(table.place, None, f"more than the limit of {MAX_ROWS:,} rows, one for each channel")
    repeated = samples.at(np.repeat(np.arange(len(by_row)), counts))
    return channels, repeated._replace(channel=np.fromiter(chain.from_iterable(by_row), np.int64))
