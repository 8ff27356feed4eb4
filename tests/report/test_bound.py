"""A report works out the bound that a summary lacks."""

import itertools
from types import SimpleNamespace

import pytest

import dwcnc
from dwcnc.optimum import column_generation
from dwcnc.web.report import subjects
from dwcnc.web.report.subjects import read_subjects
from tests.optimum.test_summary import NO_GAP, NOTHING, PAIR, solves  # noqa: F401
from tests.scenarios import pair

pytestmark = pytest.mark.usefixtures("solves")


def crowd(out, nodes=200, **overrides):
    """A run of the pair, whose least cost is 0.4 and largest load 2.5, among idle nodes."""
    scenario = pair()
    scenario["nodes"] += [scenario["nodes"][0] | {"id": f"idle{n}"} for n in range(nodes - 2)]
    return dwcnc.simulate(scenario, slots=1000, overrides=overrides, out=out).path


def test_a_large_run_is_set_against_its_bound_which_is_solved_once(tmp_path, solves):  # noqa: F811
    run = crowd(tmp_path / "run")
    for _ in range(2):
        data = read_subjects([run])
        assert data["summary"]["bound"] == PAIR
        assert data["headlines"][1]["note"].endswith("% ± 0.0% above the bound of 0.4")
    assert len(solves) == 1
    assert dwcnc.open_run(run).summary["bound"] == NOTHING


def test_a_generated_network_gets_the_values_of_the_command(command):
    command("generate", "random", "--nodes", 200, "--degree", 6, "--flows", 8, "--out", "big.yaml")
    run, exact = dwcnc.simulate("big.yaml", slots=4, out="run"), dwcnc.bound("big.yaml").summary
    assert run.summary["bound"] == NOTHING
    found = read_subjects([run.path])["summary"]["bound"]
    assert found == {"min_cost": exact["min_cost"], "max_load": exact["max_load"]} | NO_GAP


def test_a_load_that_cannot_be_carried_is_named(tmp_path):
    cost = read_subjects([crowd(tmp_path / "run", load=3)])["headlines"][1]
    assert cost["note"] == "No policy can carry a load above 2.5"


@pytest.mark.slow
def test_beyond_the_limits_the_page_gives_a_command_that_works(command, monkeypatch, solves):  # noqa: F811
    run = crowd("run", nodes=1001)
    cost = read_subjects([run])["headlines"][1]
    assert (cost["command"], solves) == ("dwcnc bound scenario.yaml", [])
    monkeypatch.chdir(run)
    assert '"min_cost": 0.4,' in command(*cost["command"].split()[1:], "--json").out


def test_runs_share_the_time_and_cached_bounds_need_none(tmp_path, monkeypatch, solves):  # noqa: F811
    runs = [crowd(tmp_path / f"run{load}", nodes=51, load=load) for load in (0.5, 2, 1)]
    read_subjects(runs[2:])
    clock = SimpleNamespace(thread_time=itertools.count().__next__)
    monkeypatch.setattr(column_generation, "time", clock)
    monkeypatch.setattr(subjects, "time", clock)
    monkeypatch.setattr(subjects, "SEARCH_SECONDS", 1)  # gone at the first look at the clock
    found = [run["summary"]["bound"]["min_cost"] for run in read_subjects(runs)["runs"]]
    assert (found, len(solves)) == ([None, None, 0.4], 2)
