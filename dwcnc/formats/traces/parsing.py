"""From a file's text to a `Recording`."""

from dataclasses import replace
from itertools import chain

import numpy as np

from dwcnc.formats.table import MAX_ROWS, Table, find_table
from dwcnc.formats.text import FileError, quoted
from dwcnc.formats.traces import columns, k7
from dwcnc.formats.traces.recording import STEPS, Integers, Recording, Samples, length_seconds, merged

EXPECTED = "a K7 file, or a table with the columns time, sender, receiver, and delivery or gain_db"


def parse_trace(text: str, place: str) -> Recording | None:
    """None if the text has no header of a trace. Raises InputError."""
    whole = find_table(text, place, columns.ALIASES, columns.LAYOUTS)
    if whole is None:
        return None
    is_k7 = k7.is_k7(whole)
    table = _rows_with_both_ends(whole) if is_k7 else whole
    if not table.lines:
        raise FileError(place, None, "the trace has no row with a sender and a receiver")
    links, link = _links(table)
    measure, values = columns.values(table)
    steps = np.rint(values * STEPS).astype(np.int64)
    samples = Samples(link, np.zeros_like(link), columns.times(table), steps)
    seconds = length_seconds(samples)
    channels, samples = _by_channel(table, samples) if "channel" in table else ([], samples)
    samples = listed = merged(samples)
    if is_k7:
        numbers: dict[str, int] = {}
        senders = [numbers.setdefault(sender, len(numbers)) for sender, _ in links]
        samples = k7.with_silences(samples, np.array(senders, np.int64))
    skipped, added = len(whole.lines) - len(table.lines), len(samples.link) - len(listed.link)
    return Recording(measure, is_k7, links, channels, samples, seconds, skipped, added)


def _rows_with_both_ends(table: Table) -> Table:
    """K7 leaves an end empty in a row that sums up several links."""
    ends = zip(table.cells["sender"], table.cells["receiver"], strict=True)
    kept = [row for row, (sender, receiver) in enumerate(ends) if sender and receiver]
    if len(kept) == len(table.lines):
        return table
    cells = {name: [column[row] for row in kept] for name, column in table.cells.items()}
    return replace(table, lines=[table.lines[row] for row in kept], cells=cells)


def _links(table: Table) -> tuple[list[tuple[str, str]], Integers]:
    """The different links, and each row's."""
    numbers: dict[tuple[str, str], int] = {}
    ends = zip(table.ids("sender"), table.ids("receiver"), strict=True)
    rows = [numbers.setdefault(link, len(numbers)) for link in ends]
    for (sender, receiver), number in numbers.items():
        if sender == receiver:
            raise table.error(rows.index(number), "receiver", f"{quoted(receiver)} is also the sender")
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
