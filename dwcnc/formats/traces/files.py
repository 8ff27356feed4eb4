"""Reads a trace's file into a recording."""

from dataclasses import replace
from functools import lru_cache
from itertools import chain

import numpy as np

from dwcnc.formats.delimited import MAX_ROWS, titles
from dwcnc.formats.files import REMEMBERED_FILES, Answers, NamedFile
from dwcnc.formats.quality import scale
from dwcnc.formats.table import Table
from dwcnc.formats.text import FileError, all_quoted
from dwcnc.formats.times import of_time, times
from dwcnc.formats.traces import columns, rounds
from dwcnc.formats.traces.recording import ANY_LINK, STEPS, Integers, Recording, Samples, merged
from dwcnc.formats.vocabulary import DELIVERY_MEASURES
from dwcnc.text import counted

EXPECTED = (
    "a K7 file, or a table with the columns time, sender, receiver, and delivery, rssi or gain_db. "
    "One link's own file needs no sender and receiver. Name other columns under `columns`, "
    "by number if there is no header"
)


class TraceFile(NamedFile):
    @property
    def copy_name(self) -> str:
        return self.name_of_copy("trace", "k7" if self.recording.is_k7 else "csv")

    @property
    def recording(self) -> Recording:
        return _parsed(self)


@lru_cache(maxsize=REMEMBERED_FILES)
def _parsed(file: TraceFile) -> Recording:
    table = columns.find_trace_table(file.text, str(file.path), dict(file.answers.columns or ()))
    if table is None:
        raise FileError(file.path, None, f"expected {EXPECTED}")
    recording, rule = _recording(table, file.answers), file.answers.missed_rounds
    if rule is None and recording.is_k7 and not recording.lists_zeros:
        recording.notes.append("This K7 file lists no zeros, so a receiver that misses a round gets 0.")
        rule = "zero"
    return rounds.with_silences(recording) if rule == "zero" else recording


def _recording(whole: Table, answers: Answers) -> Recording:
    is_k7, name, notes, left_out = columns.is_k7(whole), columns.measure(whole), list[str](), titles(whole)
    table = _rows_of_links(whole, is_k7, left_out)
    used = [*of_time(whole), "source", "target", "channel", name]
    values = columns.values(table, name, notes)
    if name != "path_loss" and scale(table, name) != "gain":
        notes.append("A link budget turns it into a gain. Beside `rates`, thresholds_db are on its scale.")
    if name == "delivery" and "delivery_back" in table and "source" in table:
        values, there = np.append(values, columns.values(table, "delivery_back", notes)), table.cells
        back = there | {"source": there["target"], "target": there["source"]}
        table = replace(table, lines=table.lines * 2, cells={key: there[key] + back[key] for key in there})
        used.append("delivery_back")
    links, link = _links(table)
    samples = Samples(link, np.zeros_like(link), times(table), np.rint(values * STEPS).astype(np.int64))
    channels, by_channel = _by_channel(table, samples) if "channel" in table else ([], samples)
    read = whole.meaning({each: whole.headings[each] for each in used if each in whole})
    return Recording(
        measure="delivery" if name in DELIVERY_MEASURES else "gain",
        scale=scale(table, name),
        is_k7=is_k7,
        links=links,
        channels=channels,
        samples=(listed := merged(by_channel)),
        seconds=samples.length_seconds(),
        listed=listed,
        lists_zeros=name in DELIVERY_MEASURES and not samples.value.all(),
        answers=answers,
        column=(whole.headings[name], name),
        rival=columns.rival_measure(whole) if answers.columns is None else None,
        headings=read.headings,
        notes=notes,
        unused=list(read.unused),
        left_out=left_out + [f"Columns that are not used: {all_quoted(read.unused)}."] * bool(read.unused),
    )


def _rows_of_links(table: Table, is_k7: bool, left_out: list[str]) -> Table:
    """Without the rows that lack an end, as K7's sums of links do, or are from a node to itself."""
    kept = list(range(len(table.lines)))
    if "source" in table:
        senders, receivers = (table.cells[end] if is_k7 else table.ids(end) for end in ("source", "target"))
        whole = [row for row in kept if senders[row] and receivers[row]]
        kept = [row for row in whole if senders[row] != receivers[row]]
        if count := len(table.lines) - len(whole):
            left_out.append(f"{counted(count, 'row')} without a sender or a receiver.")
        if count := len(whole) - len(kept):
            left_out.append(f"{counted(count, 'row')} from a node to itself.")
    if not kept:
        which = " with a sender and a receiver that differ" if "source" in table else "s"
        raise FileError(table.place, None, f"the trace has no row{which}")
    return table.only(kept) if len(kept) < len(table.lines) else table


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
