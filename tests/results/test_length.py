"""`slots: auto` and the warm-up: a run is long enough, or it gives no long-run number."""

import json
from pathlib import Path

import pytest

import dwcnc
from dwcnc.engine import length
from dwcnc.engine.driver import simulate_into
from dwcnc.engine.simulation import Simulator
from dwcnc.model.faults.events import Event
from dwcnc.policy import Policy
from dwcnc.results.preparing import prepare
from dwcnc.results.summary import summarize
from tests.cli.conftest import command  # noqa: F401
from tests.cluster.harness import Cluster, results, simulated
from tests.scenarios import pair
from tests.studies.conftest import pool  # noqa: F401

MEANS = ("cost", "occupancy", "throughput")


def auto(**changes):
    return pair(slots="auto", **changes)


def noisy(rate, **changes):
    """Poisson arrivals at a link that carries 4 units a slot on average."""
    demands = [{"from": "a", "to": "b", "service": "carry", "rate": rate, "deadline": 50}]
    return auto(demands=demands, links=[{"from": "a", "to": "b", "decode": [0.8]}], **changes)


@pytest.fixture
def low_cap(monkeypatch):
    monkeypatch.setattr(length, "MOST_SLOTS", 4000)


@pytest.mark.parametrize("name", ["diamond", "drones", "offload", "paper"])
def test_auto_is_the_default_and_the_built_ins_have_it(name):
    unstated = {key: value for key, value in pair().items() if key != "slots"}
    assert dwcnc.load(name).slots == dwcnc.load(unstated).slots == "auto"


@pytest.mark.parametrize("v", [0, 10_000, 40_000])
def test_a_run_outlasts_the_filling_of_its_queues(v):
    """The link waits for a backlog of V / 5, which takes V / 10 slots. Then it is full whenever it runs."""
    summary = dwcnc.simulate(auto(policy={"name": "dwcnc", "v": v})).summary
    assert (summary["settled"], summary["stable"], summary["warnings"]) == (True, True, [])
    assert v / 10 <= summary["warmup"] == summary["slots"] // 2 <= max(1000, v)
    assert summary["cost"] == pytest.approx(0.4 if v else 1, rel=0.001)
    assert summary["delay"]["mean"] == pytest.approx(v / 10 + 1, rel=0.002)


@pytest.mark.slow
def test_the_papers_network_gives_its_long_run_delay():
    summary = dwcnc.simulate("paper").summary
    assert summary["delay"]["mean"] == pytest.approx(586, rel=0.01)
    assert summary["warnings"] == []


@pytest.mark.slow
def test_a_large_v_gives_its_long_run_cost():
    """At 2,000 slots it seemed to cost 5.88."""
    summary = dwcnc.simulate("paper", overrides={"policy.v": 5000}).summary
    assert summary["cost"] == pytest.approx(14.74, rel=0.002)


@pytest.mark.parametrize("seed", range(4))
def test_what_the_pilot_saw_settle_has_settled_in_the_run(seed):
    summary = dwcnc.simulate(noisy(3.6), seed=seed).summary
    assert (summary["settled"], summary["stable"], summary["warnings"]) == (True, True, [])


def test_sparse_traffic_runs_until_its_delay_is_known():
    demands = [{"from": "a", "to": "b", "service": "carry", "rate": 0.02}]
    summary = dwcnc.simulate(auto(demands=demands)).summary
    assert summary["delay"]["samples"] >= 100
    assert summary["warnings"] == []


def test_the_stored_scenario_has_the_number(tmp_path):
    result = dwcnc.simulate(auto(policy={"name": "dwcnc", "v": 10_000}), out=tmp_path / "run")
    assert (result.scenario.slots, result.scenario.warmup) == (4000, 2000)
    assert dwcnc.simulate(tmp_path / "run/scenario.yaml").digest == result.digest


def test_a_run_that_reaches_the_cap_has_no_means(low_cap, command):  # noqa: F811
    code, out, _ = command("simulate", "pair.json", "--slots=auto", "--set=policy.v=1e9", "--out=run")
    assert code == 0
    assert "Cost" not in out
    assert "no long-run means" in out
    assert "near capacity" not in " ".join(out.split())
    assert "Lower it: try" in " ".join(out.split())
    for result in (dwcnc.open_run("run"), dwcnc.replay("run")):
        summary = result.summary
        assert (summary["slots"], summary["settled"], summary["stable"]) == (4000, False, None)
        assert {summary["delay"]["mean"], summary["control"]["share_of_data"], *map(summary.get, MEANS)} == {
            None
        }
        assert result.nodes[list(MEANS)].isna().all(axis=None)
        assert result.links["carried"].isna().all()
        assert result.series["occupancy"].iloc[-1] == pytest.approx(8000, rel=0.01)
    assert command("report", "run").code == 0


def test_an_overload_has_a_throughput_and_a_cost_but_no_delay(command):  # noqa: F811
    result = dwcnc.simulate(noisy(6), out="run")
    summary = result.summary
    assert (summary["settled"], summary["stable"]) == (False, False)
    error = 2 / (summary["slots"] - summary["warmup"]) ** 0.5
    assert (summary["throughput"], summary["cost"]) == (pytest.approx(4, abs=3 * error), 1)
    assert {summary["occupancy"], summary["on_time"], summary["delay"]["mean"], summary["delay"]["p95"]} == {
        None
    }
    assert result.flows[["delay_mean", "delay_p99", "on_time"]].isna().all(axis=None)
    assert result.nodes["occupancy"].isna().all()
    assert result.delays.empty
    assert command("report", "run").code == 0


def test_the_cap_is_lower_where_a_slot_is_dear():
    compiled, in_python = (prepare(dwcnc.load("paper"), each) for each in (None, Policy(lambda view: None)))
    assert (length.most_slots(compiled), length.most_slots(in_python)) == (2_048_000, 128_000)


def test_a_run_outlasts_a_fault_and_its_recovery():
    """The 12,000 units that wait drain at 1 a slot."""
    result = dwcnc.simulate(auto(rate=4, faults=[{"slot": 5000, "cut": ["a", "b"], "duration": 3000}]))
    assert result.summary["slots"] > 5000 + 3000 + 12_000
    assert (result.summary["warmup"], result.summary["ledger"]["queued"]) == (5000, 4)
    assert result.summary["warnings"] == []


def test_the_means_after_a_late_fault_are_of_the_network_that_it_leaves():
    summary = dwcnc.simulate(auto(faults=[{"slot": 50_000, "cut": ["a", "b"]}])).summary
    assert (summary["warmup"], summary["throughput"], summary["stable"]) == (50_000, 0, False)


def test_the_queues_are_seen_to_settle_after_a_late_fault():
    summary = dwcnc.simulate(noisy(2, faults=[{"slot": 300_000, "sleep": "b", "duration": 5}])).summary
    assert (summary["settled"], summary["stable"], summary["warnings"]) == (True, True, [])


def on_battery(capacity, scenario):
    types = scenario["node_types"] | {
        "sensor": {"transmission": [{"cost": 1}], "battery": {"capacity": capacity}}
    }
    return scenario | {"node_types": types, "nodes": [{"id": "a", "type": "sensor"}, scenario["nodes"][1]]}


@pytest.mark.parametrize("capacity", [600, 9000])
def test_a_run_ends_with_its_first_battery(capacity):
    summary = dwcnc.simulate(on_battery(capacity, auto())).summary
    assert summary["lifetime"] == summary["slots"] == pytest.approx(capacity, abs=1)
    assert summary["throughput"] == pytest.approx(2, rel=0.005)
    assert summary["warnings"] == []


def test_v_is_not_blamed_for_a_spent_battery():
    summary = dwcnc.simulate(on_battery(10, pair(slots=3000, policy={"name": "dwcnc", "v": 1000}))).summary
    assert (summary["throughput"], summary.get("advice")) == (0, None)


def test_a_battery_that_outlasts_the_cap_is_said_to_run_out(low_cap):
    warnings = dwcnc.simulate(on_battery(1e6, auto())).summary["warnings"]
    assert warnings == ["The battery of 'a' will run out, near slot 1,000,001. The means hold until then."]


def test_each_run_of_a_study_ends_with_its_own_battery(pool):  # noqa: F811
    over = {"node_types.sensor.battery.capacity": [600, 6000]}
    runs = dwcnc.sweep(on_battery(1, noisy(0.5)), over=over, seeds=4).runs
    assert runs["lifetime"].nunique() == 8
    assert runs["delivered"].min() > 0.98


def test_traffic_that_is_too_sparse_for_the_cap_has_no_means(low_cap):
    summary = dwcnc.simulate(noisy(0.001)).summary
    assert (summary["throughput"], summary["delay"]["mean"]) == (None, None)
    assert "so sparse" in summary["warnings"][0]


def test_a_run_lasts_as_long_as_a_route_that_ends():
    moves = {"path": [[0, 10, 0], [30, 20, 0]]}
    nodes = [{"id": "a", "type": "plain", "position": [0, 0]}, {"id": "b", "type": "plain", "moves": moves}]
    summary = dwcnc.simulate(auto(nodes=nodes)).summary
    assert (summary["slots"], summary["warmup"], summary["warnings"]) == (3000, 150, [])


@pytest.mark.parametrize(
    ("fault", "warmup"),
    [
        ({"slot": 30, "crash": "a", "duration": 5}, 30),
        ({"slot": 30, "cut": ["a", "b"]}, 30),
        ({"slot": 0, "sleep": "b", "duration": 5}, 0),
        ({"slot": 70, "crash": "a"}, 50),
        ({"slot": 0, "cut": ["a", "b"]}, 50),
        ({"slot": 5, "churn": {"mean_up_slots": 9, "mean_down_slots": 2}}, 50),
    ],
)
def test_the_default_warm_up_hides_no_fault(fault, warmup):
    summary = dwcnc.simulate(pair(faults=[fault])).summary
    assert summary["warmup"] == warmup
    assert "inside the warm-up" not in " ".join(summary["warnings"])


def test_a_stated_warm_up_stays():
    summary = dwcnc.simulate(pair(warmup=60, faults=[{"slot": 30, "crash": "a", "duration": 5}])).summary
    assert summary["warmup"] == 60
    assert "inside the warm-up" in " ".join(summary["warnings"])


def test_a_fault_that_nobody_planned_ends_the_warm_up_on_both_engines():
    experiment, logged = prepare(dwcnc.load(pair())), [Event(23, "crash", "command", "it", (0,), duration=11)]
    summary = summarize(*simulate_into(None, experiment, logged=logged))
    assert (summary["warmup"], summary["offered"]) == (23, 2)
    assert summary["throughput"] == pytest.approx(2 * (77 - 12) / 77)
    copy = Simulator(experiment, logged)
    copy.advance(40)
    copy = copy.copy()
    copy.advance(100)
    cluster = Cluster(experiment, logged=logged).run()
    assert results(cluster.recorder) == results(simulated(experiment, logged)) == results(copy.recorder)


def test_cases_share_the_longest_length_and_a_warm_up_that_shows_the_fault(pool):  # noqa: F811
    crash = {"faults": [{"slot": 500, "crash": "a", "duration": 3000}]}
    study = dwcnc.sweep(auto(), cases={"healthy": {}, "crash": crash})
    ((slots, warmup),) = {(each.scenario["slots"], each.warmup) for each in pool.ran[2:]}
    assert (study.summary["slots"], warmup) == ([slots], 500)
    assert study.summary["differences"][0]["delivered"] == pytest.approx(-3000 / (slots - 500), abs=0.001)


def test_cases_of_a_stated_length_share_a_warm_up_too(pool):  # noqa: F811
    dwcnc.sweep(pair(), cases={"healthy": {}, "crash": {"faults": [{"slot": 10, "crash": "a"}]}})
    assert [each.warmup for each in pool.ran] == [10, 10]


def test_a_setting_that_never_settles_has_no_means_and_holds_up_no_other(pool, low_cap):  # noqa: F811
    study = dwcnc.sweep(auto(), over={"policy.v": [0, 1e9]}, seeds=2)
    assert (study.summary["slots"], [*study.means["flag"]]) == ([2000], ["ok", "unsettled"])
    assert study.means.loc[0, "cost"] == 1
    assert study.means.loc[1, [*MEANS, "delay_mean", "control_air_bytes"]].isna().all()
    assert "at the cap" in study.summary["warnings"][0]


@pytest.mark.parametrize("done", [1, 3])
def test_a_study_resumes_without_its_pilots(pool, done):  # noqa: F811
    pool.stop_after = done
    with pytest.raises(KeyboardInterrupt):
        dwcnc.sweep(auto(), over={"load": [1, 2]}, out="study")
    assert dwcnc.open_sweep("study").summary["state"] == "interrupted"
    pool.stop_after = None
    assert dwcnc.sweep(auto(), over={"load": [1, 2]}, out="study").summary["state"] == "finished"
    assert len(pool.ran) == 4


def test_a_pilot_that_fails_fails_only_its_own_setting(pool):  # noqa: F811
    policy = Policy(lambda view: 1 / 0, name="broken")
    study = dwcnc.sweep(auto(), cases={"good": {"policy.name": "dwcnc"}, "bad": {}}, policy=policy)
    assert [*study.runs["flag"]] == ["ok", "failed"]
    assert "ZeroDivisionError" in study.runs["error"][1]


@pytest.mark.slow
def test_a_search_for_equal_cost_gets_the_slots_that_its_v_needs(pool, command):  # noqa: F811
    """To cost 1/400, the link must wait 400 slots for each batch, which a short run cannot average."""
    Path("slow.json").write_text(json.dumps(auto(rate=0.1, capacity=50, policy={"name": "dwcnc", "v": 1})))
    code, out, _ = command("compare", "slow.json", "standard", "lean", "--cost=0.0025", "--seeds=1", "--json")
    assert code == 0
    assert json.loads(out)["matches"][0]["matched"]
    assert json.loads(out)["slots"][0] > dwcnc.simulate("slow.json").summary["slots"]


def test_a_failure_study_finds_its_length(pool):  # noqa: F811
    study = dwcnc.impact(auto(rate=4, faults=[{"slot": 3000, "sleep": "b", "duration": 1000}]), seeds=2)
    assert study.summary["faults"][0]["recovery_slots"]["mean"] == pytest.approx(0.9 * 4000, rel=0.05)
