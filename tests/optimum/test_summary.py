"""The bound in a run's summary, and its cache."""

import subprocess
import sys

import pytest

import dwcnc
from dwcnc.engine.driver import simulate_into
from dwcnc.optimum import quick
from dwcnc.results.experiment import prepare
from dwcnc.results.outcome import Outcome
from dwcnc.results.printing import print_summary
from dwcnc.results.summary import summarize
from tests.optimum.networks import fan, field
from tests.scenarios import pair

NOTHING = {"min_cost": None, "max_load": None, "gap": None}


@pytest.fixture
def solves(monkeypatch, tmp_path):
    """Starts from empty caches, and lists each time that the program is solved."""
    calls, optimum = [], quick.Optimum
    monkeypatch.setattr(quick, "_remembered", {})
    monkeypatch.setattr(quick, "cache_folder", lambda: str(tmp_path))
    monkeypatch.setattr(quick, "Optimum", lambda *given: calls.append(given) or optimum(*given))
    return calls


def summary_of(scenario, **overrides):
    return dwcnc.simulate(scenario, slots=1000, overrides=overrides).summary


def test_a_settled_run_shows_its_gap(capsys):
    summary = summary_of(pair())
    assert summary["bound"] == {"min_cost": 0.4, "max_load": 2.5, "gap": pytest.approx(1.5)}
    print_summary(summary, None, as_json=False)
    assert "least cost 0.4 (this run: +150.0%); largest load 2.5" in capsys.readouterr().out


@pytest.mark.parametrize(
    "overrides",
    [
        {"policy.v": 1e6},
        {"faults": [{"slot": 900, "sleep": "b", "duration": 2}]},
        {"control.loss.instruction": 0.2},
    ],
)
def test_there_is_no_gap_while_queues_fill_or_after_a_fault_or_loss(overrides):
    assert summary_of(pair(), **overrides)["bound"] == {"min_cost": 0.4, "max_load": 2.5, "gap": None}


def test_a_load_that_cannot_be_carried_is_the_first_warning():
    summary = summary_of(pair(), load=2.501)
    assert summary["bound"] == NOTHING | {"max_load": 2.5}
    assert summary["warnings"][0].startswith("No policy can carry this load: `load` is 2.501")
    assert not any("No policy" in warning for warning in summary_of(pair(), load=2.5)["warnings"])


def test_an_idle_network_has_no_gap():
    assert summary_of(pair(), load=0)["bound"] == {"min_cost": 0, "max_load": 2.5, "gap": None}
    assert summary_of(pair(rate=0))["bound"] == NOTHING | {"min_cost": 0}


@pytest.mark.parametrize("scenario", [field(), fan(7)])
def test_large_or_inexact_programs_are_left_alone(scenario, solves):
    assert dwcnc.simulate(scenario, slots=2).summary["bound"] == NOTHING
    assert not solves


@pytest.mark.parametrize("state", ["running", "failed"])
def test_only_a_run_that_has_ended_in_good_order_waits_for_it(state, solves):
    recorder, _ = simulate_into(None, prepare(dwcnc.load(pair())))
    assert summarize(recorder, Outcome("fast", state, None, None))["bound"] == NOTHING
    assert not solves


def test_it_is_solved_again_only_for_what_changes_it(solves):
    summary_of(pair())
    summary_of(pair(), **{"policy.v": 9, "seed": 5, "name": "other", "demands.0.arrivals": "poisson"})
    quick._remembered.clear()
    assert summary_of(pair())["bound"]["min_cost"] == 0.4
    assert len(solves) == 1
    changes = ["load", "demands.0.rate", "links.0.decode.0", "node_types.plain.transmission.0.cost"]
    costs = [summary_of(pair(), **{key: 0.5})["bound"]["min_cost"] for key in changes]
    assert costs == [0.2, 0.1, 0.8, 0.2]


@pytest.mark.parametrize("damage", ["", "[]", "{}", '{"min_cost": "x", "max_load": NaN}'])
def test_a_damaged_cache_is_replaced(damage, solves, tmp_path):
    expected = summary_of(pair())["bound"]
    (stored,) = (tmp_path / "bounds").iterdir()
    stored.write_text(damage)
    quick._remembered.clear()
    assert summary_of(pair())["bound"] == expected
    assert len(solves) == 2 and "0.4" in stored.read_text()


def test_a_cache_that_cannot_be_written_does_no_harm(solves, tmp_path):
    (tmp_path / "bounds").touch()
    assert summary_of(pair())["bound"]["max_load"] == 2.5


def test_the_processes_of_a_run_start_without_the_solver():
    modules = "node_agent.core, channel_server.core, coordinator.shell, dwcnc.results.summary"
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; assert 'highspy' not in sys.modules"], check=True
    )
