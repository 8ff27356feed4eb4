"""Reads the network in a trace. Its scenario's links then follow that file."""

import math
from pathlib import Path

import numpy as np

from dwcnc.formats.files import Answers
from dwcnc.formats.quality import SCALES
from dwcnc.formats.table import Table, simplified
from dwcnc.formats.text import FileError
from dwcnc.formats.traces import notes, rounds
from dwcnc.formats.traces.columns import find_series, is_k7
from dwcnc.formats.traces.files import TraceFile
from dwcnc.formats.traces.recording import Course, Recording
from dwcnc.importing import radio
from dwcnc.importing.choices import Choices
from dwcnc.importing.source_graph import Edge, Pair, Playback, SourceGraph, check_size
from dwcnc.importing.workload import SLOTS
from dwcnc.scenario.limits import MAX_TRACE_CHANGES
from dwcnc.scenario.schema import Units


def read_trace(text: str, network: SourceGraph) -> bool:
    """K7, or a table of links over time. One that has each link once is a list of links."""
    table = find_series(text, network.place, network.choices.columns, "source", "target")
    if table is None or not (network.choices.format or is_k7(table) or _repeats_a_link(table)):
        return False
    recording = _recording(path := network.saved_file("trace"), network.choices)
    nodes = sorted({end for link in recording.links for end in link}, key=lambda name: (len(name), name))
    check_size(network.place, len(nodes), len(recording.links))
    courses, thresholds = recording.courses(), None
    if recording.measure == "gain":
        if recording.answers.missed_rounds == "zero" and len(recording.channels) > 1:
            raise network.error("a missed round has no level to average over channels; keep the rows of one")
        thresholds = _thresholds(courses)
        courses = {ends: _as_shares(course, thresholds) for ends, course in courses.items()}
    order = {name: number for number, name in enumerate(nodes)}
    network.links = [Edge(*ends, course.mean(recording.seconds)) for ends, course in courses.items()]
    network.links.sort(key=lambda link: (order[link.source], order[link.target]))
    network.format = "K7" if recording.is_k7 else "trace table"
    network.nodes = dict.fromkeys(nodes)
    network.headings.update(table.every_heading)
    network.trace = Playback(path.resolve(), _speed(recording), recording.answers, thresholds)
    _explain(network, recording, network.trace)
    return True


def _repeats_a_link(table: Table) -> bool:
    return len(set(zip(table.cells["source"], table.cells["target"], strict=True))) < len(table.lines)


def _recording(path: Path, choices: Choices) -> Recording:
    """With answers that leave nothing open: the column to follow, and what a missed round is."""
    columns = dict(choices.columns)
    found = TraceFile.read(path, Answers(tuple(sorted(columns.items())), "hold")).recording
    heading, meaning = found.column
    if simplified(heading) not in map(simplified, columns):
        columns[heading] = meaning
    usual = None if not found.is_k7 else "hold" if found.lists_zeros else "zero"
    answers = Answers(tuple(sorted(columns.items())), choices.missed_rounds or usual)
    recording = TraceFile.read(path, answers).recording
    if doubts := rounds.in_doubt(recording):
        ends = max(doubts, key=doubts.__getitem__)
        options = "pass --missed-rounds zero", "pass --missed-rounds hold"
        raise FileError(path, None, notes.missed_question(ends, doubts[ends], *options))
    return recording


def _thresholds(courses: dict[Pair, Course]) -> list[float]:
    """Around the usual gain of the weakest link, as a fading radio is scaled to the longest."""
    heard = (course.values[course.values > rounds.SILENCE_DB] for course in courses.values())
    weakest = math.floor(min(np.median(values) for values in heard if len(values)))
    return [weakest + margin for margin in radio.LAYER_MARGINS_DB]


def _as_shares(course: Course, thresholds: list[float]) -> Course:
    """From gains to shares of the top rate."""
    shares = np.array([0, *radio.LAYER_RATES]) / radio.LAYER_RATES[-1]
    return Course(course.seconds, shares[np.searchsorted(thresholds, course.values, side="right")])


def _speed(recording: Recording) -> float:
    """At least 1, and enough for one pass in the measured half of the run, with no more changes than fit."""
    slots = SLOTS // 2
    if len(recording.samples.link) > MAX_TRACE_CHANGES:
        slots = min(slots, MAX_TRACE_CHANGES // len(recording.links))
    speed = max(1.0, recording.seconds / (slots * Units().slot_seconds))
    step = 10.0 ** (math.floor(math.log10(speed)) - 1)
    return round(math.ceil(speed / step) * step, 1)


def _explain(network: SourceGraph, recording: Recording, trace: Playback) -> None:
    pace = f"at {trace.speed:,g} times its speed, to fit the run" if trace.speed > 1 else "in real time"
    level, unit = SCALES[recording.scale]
    what = f"{level}s" if trace.thresholds_db else "delivery ratios"
    network.assumed.append(
        f"Links follow the trace's {what}, and nodes know only their averages. Its "
        f"{recording.seconds:,.6g} seconds are played {pace}, and then repeat. Keep the trace's file."
    )
    network.assumed += notes.assumed(recording)
    if trace.thresholds_db:
        network.assumed.append(
            f"The three layers need {', '.join(f'{each:g}' for each in trace.thresholds_db)} {unit}, "
            "so that the weakest link works. Set `thresholds_db` to what your radio needs."
        )
    if change := notes.missed_rounds(recording):
        why = "" if network.choices.missed_rounds else "The file lists no ratio of 0. "
        network.assumed.append(f"{why}{change} To turn that off, pass --missed-rounds hold.")
    network.left_out += recording.left_out
