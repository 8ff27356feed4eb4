"""Reads the network in a trace. Its scenario's links then follow that file."""

import math
from pathlib import Path

import numpy as np

from dwcnc.formats.table import Table, find_table
from dwcnc.formats.text import FileError
from dwcnc.formats.traces import columns, k7
from dwcnc.formats.traces.files import TraceFile
from dwcnc.formats.traces.recording import Course, Recording
from dwcnc.importing.source_graph import Edge, Playback, SourceGraph, check_size
from dwcnc.importing.workload import SLOTS
from dwcnc.scenario.limits import MAX_TRACE_CHANGES
from dwcnc.scenario.schema import Units
from dwcnc.text import counted


def read_trace(text: str, place: str) -> SourceGraph | None:
    """K7, or a table of delivery ratios over time. One that has each link once is a list of links."""
    table = find_table(text, place, columns.ALIASES, columns.LAYOUTS)
    if table is None or not (k7.is_k7(table) or ("delivery" in table and _repeats_a_link(table))):
        return None
    path = Path(place)
    if not path.is_file():
        raise FileError(place, None, "a scenario reads its trace again, so save the trace as a file first")
    recording = TraceFile.read(path).recording
    nodes = sorted({end for link in recording.links for end in link}, key=lambda name: (len(name), name))
    check_size(place, len(nodes), len(recording.links))
    order = {name: number for number, name in enumerate(nodes)}
    links = [Edge(*ends, _mean(course, recording.seconds)) for ends, course in recording.courses().items()]
    links.sort(key=lambda link: (order[link.source], order[link.target]))
    network = SourceGraph(place, "K7" if recording.is_k7 else "trace table", dict.fromkeys(nodes), links)
    network.trace = Playback(path.resolve(), _speed(recording))
    _explain(network, recording, network.trace.speed)
    return network


def _repeats_a_link(table: Table) -> bool:
    return len(set(zip(table.cells["sender"], table.cells["receiver"], strict=True))) < len(table.lines)


def _mean(course: Course, seconds: float) -> float:
    if len(course.values) == 1:
        return float(course.values[0])
    return math.fsum(course.values * np.diff(course.seconds, append=seconds)) / seconds


def _speed(recording: Recording) -> float:
    """At least 1, and enough for one pass in the measured half of the run, with no more changes than fit."""
    slots = SLOTS // 2
    if len(recording.samples.link) > MAX_TRACE_CHANGES:
        slots = min(slots, MAX_TRACE_CHANGES // len(recording.links))
    speed = max(1.0, recording.seconds / (slots * Units().slot_seconds))
    step = 10.0 ** (math.floor(math.log10(speed)) - 1)
    return round(math.ceil(speed / step) * step, 1)


def _explain(network: SourceGraph, recording: Recording, speed: float) -> None:
    pace = f"at {speed:,g} times its speed, to fit the run" if speed > 1 else "in real time"
    network.assumed.append(
        f"Links follow the trace's delivery ratios, and nodes know only their averages. Its "
        f"{recording.seconds:,.6g} seconds are played {pace}, and then repeat. Keep the trace's file."
    )
    if len(recording.channels) > 1:
        network.assumed.append(
            f"A link's ratio is the mean over the {len(recording.channels):,} radio channels."
        )
    if recording.silences_added:
        network.assumed.append(
            "The file lists no ratio of 0, so a receiver that misses a round that others heard gets 0."
        )
    if recording.rows_without_a_link:
        network.left_out.append(
            f"{counted(recording.rows_without_a_link, 'row')} without a sender or a receiver."
        )
