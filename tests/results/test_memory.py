"""What a run keeps does not grow with its slots."""

import numpy as np

import dwcnc
from dwcnc.engine.simulation import Simulator
from dwcnc.results.preparing import prepare
from dwcnc.results.recorder import MOST_SERIES_ROWS
from dwcnc.results.tables import tabulate
from dwcnc.slot.memory import TAGS_PER_NODE
from tests.scenarios import pair


def held(value, seen):
    """The bytes of every array that can be reached from `value`, plus one for each item of a collection."""
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, dict):
        return sum(1 + held(each, seen) for each in value.values())
    if isinstance(value, list | tuple | set):
        return sum(1 + held(each, seen) for each in value)
    ours = type(value).__module__.startswith("dwcnc.") and hasattr(value, "__dict__")
    return held(vars(value), seen) if ours else 0


def test_an_overloaded_run_without_end_holds_no_more_as_it_goes():
    simulation = Simulator(prepare(dwcnc.load(pair(rate=8, slots="forever"))))
    sizes = []
    for end in (2000, 50_000):
        simulation.advance(end)
        tags = simulation.recorder.queued_tags
        assert 0 < len(tags) <= TAGS_PER_NODE
        sizes.append(held(simulation, {id(tags)}))
    assert sizes[0] == sizes[1] > 100_000
    assert tabulate(simulation.recorder)["series"].count("\n") <= MOST_SERIES_ROWS


def test_planning_more_slots_reserves_no_more():
    short, long = (Simulator(prepare(dwcnc.load(pair(slots=slots)))) for slots in (100, 10**12))
    assert held(short, set()) == held(long, set())
