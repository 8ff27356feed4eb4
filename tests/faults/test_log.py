import json

import pytest

import dwcnc
from dwcnc.model.faults.events import Event
from dwcnc.results.fault_log import FAULT_LOG, append_event, read_events
from dwcnc.scenario.resolve import resolve

TOPOLOGY = resolve(dwcnc.load("diamond"))
EVENTS = [
    Event(5, "crash", "detected", "detected", (1,)),
    Event(9, "churn", "command", "one", (1, 2), duration=20, means=(50.5, 5.0)),
    Event(9, "restore", "command", None, links=((0, 1),)),
]


@pytest.fixture
def log(tmp_path):
    for event in EVENTS:
        append_event(tmp_path, event, TOPOLOGY)
    return tmp_path / FAULT_LOG


def test_a_log_cut_at_any_byte_keeps_its_whole_lines_and_can_go_on(log):
    content = log.read_bytes()
    for size in range(len(content) + 1):
        log.write_bytes(content[:size])
        whole = EVENTS[: content[:size].count(b"}")]
        assert read_events(log.parent, TOPOLOGY) == whole
        append_event(log.parent, EVENTS[-1], TOPOLOGY)
        assert read_events(log.parent, TOPOLOGY) == [*whole, EVENTS[-1]]


@pytest.mark.parametrize(
    ("old", "new", "line"),
    [(b"\n", b"\r", 1), (b'"churn"', b'"storm"', 2), (b'"slot": 5', b'"slot": 15', 2), (b"50.5", b"NaN", 2)],
)
def test_damage_is_named_by_its_line(log, old, new, line):
    log.write_bytes(log.read_bytes().replace(old, new))
    with pytest.raises(dwcnc.InputError, match=f"faults.jsonl:{line}: damaged fault"):
        read_events(log.parent, TOPOLOGY)


def test_each_line_carries_the_format(log):
    assert [json.loads(line)["format"] for line in log.read_text().splitlines()] == [1] * len(EVENTS)
