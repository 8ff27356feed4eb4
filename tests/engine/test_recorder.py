"""The books stay bounded and exact, however long or overloaded the run."""

import numpy as np
import pytest

from dwcnc.errors import Error
from dwcnc.results.recorder import MOST_SERIES_ROWS
from tests.engine.harness import finish, start
from tests.scenarios import everything, pair


@pytest.mark.parametrize("slots", [10**9, "forever"])
def test_the_heaviest_load_stops_with_a_clear_error_and_exact_books(slots):
    scenario = pair(rate=1e6, capacity=1, slots=slots)
    simulation = start(scenario | {"demands": scenario["demands"] * 10})
    with pytest.raises(Error, match=r"source units queued.*overloaded, so lower `load`"):
        simulation.advance(10**9)
    ran, recorder = simulation.slot, simulation.recorder
    assert 400 < ran <= 900
    assert recorder.ledger["admitted"] == ran * 10**13
    assert recorder.ledger["delivered"] == (ran - 1) * 10**6
    backlog = sum(slot * 10**13 - (slot - 1) * 10**6 for slot in range(1, ran))
    assert recorder.series["backlog"].sum() == pytest.approx(backlog, rel=1e-12)


def test_the_series_stays_bounded_and_keeps_its_sums():
    simulation = start(pair(slots="forever", warmup=1234))
    for end in (4095, 4096, 4097, 9000):
        while simulation.slot < end:
            simulation.advance_window(simulation.slot + 1)
        series = simulation.recorder.series
        assert MOST_SERIES_ROWS // 4 <= len(series) < MOST_SERIES_ROWS
        assert series["start"].tolist() == [0, *np.cumsum(series["slots"])[:-1]]
        assert 1234 in series["start"]
        sums = [series[name].sum() for name in ("slots", "cost", "admitted", "delivered", "occupancy")]
        assert sums == pytest.approx([end, end - 1, end * 2e6, (end - 1) * 2e6, (end - 1) * 2], rel=1e-12)
    assert series["slots"].max() <= 8


def test_the_warm_up_is_left_out_once_the_run_has_passed_it():
    simulation = start(pair(slots=100, warmup=37))
    recorder = simulation.recorder
    simulation.advance(37)
    assert (recorder.warmup, recorder.measured().offered.sum()) == (0, 37 * 2e6)
    simulation.advance(100)
    assert (recorder.warmup, recorder.measured().offered.sum()) == (37, 63 * 2e6)
    assert recorder.delays.flows["tags"].sum() == 63
    assert recorder.whole().offered.sum() == 100 * 2e6


def test_the_series_and_the_tally_tell_the_same_story():
    recorder = finish(everything()).recorder
    series, tally = recorder.series, recorder.whole()
    assert series["admitted"].sum() == tally.offered.sum() == recorder.ledger["admitted"]
    assert series["backlog"].sum() == tally.backlog.sum()
    assert series["unicast_bytes"].sum() == tally.unicast["bytes"].sum()
    assert 0 < tally.forwarded.sum() < tally.aired.sum()


def test_data_that_comes_from_nowhere_stops_the_run():
    simulation = start(pair())
    simulation.state.arrays.queues[0, 0] += 1
    with pytest.raises(Error, match="the ledger does not balance"):
        simulation.advance(1)
