"""The bound in a run's summary, which is solved once."""

import subprocess
import sys

import pytest

import dwcnc
from dwcnc.engine import driver
from dwcnc.optimum import cheap_bound
from dwcnc.results.directory import RunDirectory
from dwcnc.results.experiment import Outcome
from dwcnc.results.preparing import prepare
from dwcnc.results.printing import print_summary
from dwcnc.results.recorder import Recorder
from dwcnc.results.summary import summarize
from tests.optimum.networks import fan, field
from tests.scenarios import pair

NO_GAP = {"gap": None, "gap_low": None, "gap_high": None}
NOTHING = {"min_cost": None, "max_load": None} | NO_GAP
PAIR = {"min_cost": 0.4, "max_load": 2.5} | dict.fromkeys(NO_GAP, pytest.approx(1.5))


@pytest.fixture
def solves(monkeypatch):
    """Starts with nothing solved, and lists each time that the program is solved."""
    calls, optimum = [], cheap_bound.steady_optimum
    monkeypatch.setattr(cheap_bound, "_solved", {})
    monkeypatch.setattr(cheap_bound, "steady_optimum", lambda *given: calls.append(given) or optimum(*given))
    return calls


def summary_of(scenario, **overrides):
    return dwcnc.simulate(scenario, slots=1000, overrides=overrides).summary


def test_a_settled_run_shows_its_gap(capsys):
    summary = summary_of(pair())
    assert summary["bound"] == PAIR
    print_summary(summary, None, as_json=False)
    assert "least cost 0.4 (this run: +150.0% ± 0.0%); largest load 2.5" in capsys.readouterr().out


@pytest.mark.parametrize(
    "overrides",
    [
        {"policy.v": 1e6},
        {"faults": [{"slot": 900, "sleep": "b", "duration": 2}]},
        {"control.loss.instruction": 0.2},
    ],
)
def test_there_is_no_gap_while_queues_fill_or_after_a_fault_or_loss(overrides):
    bound = summary_of(pair(), **overrides)["bound"]
    assert bound.items() >= ({"min_cost": 0.4, "max_load": 2.5} | NO_GAP).items()


def test_a_load_that_cannot_be_carried_is_the_first_warning():
    summary = summary_of(pair(), load=2.501)
    assert summary["bound"] == NOTHING | {"max_load": 2.5}
    assert summary["warnings"][0].startswith("No policy can carry this load: `load` is 2.501")
    assert not any("No policy" in warning for warning in summary_of(pair(), load=2.5)["warnings"])


def test_an_idle_network_has_no_gap():
    assert summary_of(pair(), load=0)["bound"] == {"min_cost": 0, "max_load": 2.5} | NO_GAP
    assert summary_of(pair(rate=0))["bound"] == NOTHING | {"min_cost": 0}


@pytest.mark.parametrize("scenario", [field(), fan(7)])
def test_large_or_inexact_programs_are_left_alone(scenario, solves):
    assert dwcnc.simulate(scenario, slots=2).summary["bound"] == NOTHING
    assert not solves


def test_only_a_run_that_has_ended_in_good_order_waits_for_it(solves, monkeypatch, tmp_path):
    def fail(*_):
        raise dwcnc.Error("broken")

    written = []
    monkeypatch.setattr(driver, "SECONDS_BETWEEN_WRITES", -1)
    monkeypatch.setattr(driver.Simulator, "advance_window", fail)
    monkeypatch.setattr(RunDirectory, "write_results", lambda _, *given: written.append(summarize(*given)))
    with pytest.raises(dwcnc.Error, match="broken"):
        dwcnc.simulate(pair(), out=tmp_path / "run")
    assert [(each["state"], each["bound"]) for each in written] == [("running", NOTHING), ("failed", NOTHING)]
    assert not solves


def test_a_summary_is_handed_its_bound(solves):
    recorder = Recorder(prepare(dwcnc.load(pair())))
    outcome = Outcome("fast", "finished", None, None, bound={"min_cost": 7.0, "max_load": 9.0})
    assert summarize(recorder, outcome)["bound"] == {"min_cost": 7.0, "max_load": 9.0} | NO_GAP
    assert not solves


def test_it_is_solved_again_only_for_what_changes_it(solves):
    summary_of(pair())
    summary_of(pair(), **{"policy.v": 9, "seed": 5, "name": "other", "demands.0.arrivals": "poisson"})
    assert summary_of(pair())["bound"]["min_cost"] == 0.4
    assert len(solves) == 1
    changes = ["load", "demands.0.rate", "links.0.decode.0", "node_types.plain.transmission.0.cost"]
    costs = [summary_of(pair(), **{key: 0.5})["bound"]["min_cost"] for key in changes]
    assert costs == [0.2, 0.1, 0.8, 0.2]


def test_the_processes_of_a_run_start_without_the_solver():
    modules = "node_agent.core, channel_server.core, coordinator.shell, dwcnc.results.summary"
    subprocess.run(
        [sys.executable, "-c", f"import sys, {modules}; assert 'highspy' not in sys.modules"], check=True
    )


def test_writing_results_does_not_look_for_the_bound():
    modules = "dwcnc.results.summary, dwcnc.results.directory, dwcnc.results.tables"
    script = f"import sys, {modules}; assert 'dwcnc.optimum.cheap_bound' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
