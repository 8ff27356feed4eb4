import json

import pytest

import dwcnc
from dwcnc.policies.builtin import BUILTIN
from dwcnc.results.preparing import prepare
from dwcnc.scenario.schema import POLICIES
from tests.cluster.harness import Cluster, results, simulated
from tests.scenarios import everything, pair, random_control


def summary(scenario, name, slots=40_000, **overrides):
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return dwcnc.simulate(scenario, slots=slots, overrides={"policy.name": name, **keys}).summary


def test_scenarios_can_name_every_built_in():
    assert tuple(BUILTIN) == POLICIES


@pytest.mark.parametrize(("seed", "name"), list(enumerate([*POLICIES, *["adaptive"] * 4])))
def test_both_engines_agree_under_faults_and_any_control(seed, name):
    faults = [
        {"slot": 40, "crash": "relay", "duration": 20},
        {"slot": 70, "cut": ["cam", "edge"], "duration": 9},
    ]
    policy = {"name": name, "v": 10, "queue_order": "lifo" if seed % 2 else "fifo"}
    experiment = prepare(
        dwcnc.load(everything(slots=120, faults=faults, policy=policy, control=random_control(seed)))
    )
    cluster = Cluster(experiment, seed, duplicates=0.1).run()
    assert cluster.recorder.ledger["delivered"] > 0
    assert results(cluster.recorder) == results(simulated(experiment))


@pytest.mark.parametrize("name", POLICIES)
def test_each_carries_a_light_load_at_no_less_than_the_least_cost(name):
    found = summary(everything(load=0.5), name)
    assert found["throughput"] == pytest.approx(found["offered"], rel=0.01)
    assert found["cost"] >= 0.98 * dwcnc.bound(everything(load=0.5)).summary["min_cost"]


@pytest.mark.parametrize(("name", "load"), [("dcnc", 5 / 6), ("dwcnc", 1.25), ("adaptive", 1.25)])
def test_what_the_diamond_carries(name, load):
    assert summary("diamond", name, load=1.5)["throughput"] == pytest.approx(6 * load, rel=0.01)


def test_shortest_path_keeps_to_one_route():
    links = dwcnc.simulate("diamond", overrides={"policy.name": "shortest-path", "load": 0.5}).links
    assert (links.carried > 0).sum() == 2


def test_randomized_costs_the_bound_of_its_slack_at_most():
    cost = summary("offload", "randomized", policy__parameters={"slack": 0.1})["cost"]
    assert 1.11 < cost <= 1.01 * dwcnc.bound("offload", overrides={"load": 1.1}).summary["min_cost"]


def test_a_hop_bias_takes_the_place_of_backlog():
    plain, unbiased, biased = (
        summary("diamond", *case, policy__v=dwcnc.load("diamond").policy.v, **more)
        for case, more in (
            (["dwcnc"], {}),
            (["hop-biased"], {"policy__parameters": {"bias": 0}}),
            (["hop-biased"], {}),
        )
    )
    assert plain["digest"] == unbiased["digest"]
    assert biased["occupancy"] < 0.7 * plain["occupancy"]


def test_lifo_delivers_the_newest_and_moves_the_same_amounts():
    fifo, lifo = (
        summary(pair(), "dwcnc", 400, policy__v=100, policy__queue_order=each) for each in ("fifo", "lifo")
    )
    assert (lifo["occupancy"], lifo["ledger"]) == (fifo["occupancy"], fifo["ledger"])
    assert fifo["delay"]["mean"] == pytest.approx(fifo["occupancy"] / 2, rel=0.05)
    assert lifo["delay"]["mean"] < 3 < 300 < lifo["delay"]["queued_age"]


def test_a_replay_follows_the_stored_plan_and_refuses_a_damaged_one(tmp_path):
    dwcnc.simulate("offload", overrides={"policy.name": "randomized"}, out=tmp_path)
    path = tmp_path / "policy.json"
    stored = json.loads(path.read_text())
    for column, value, message in ((1, 0, "digest"), (2, 99, "do not fit")):
        for node in stored["tables"]:
            node[0][column] = value
        path.write_text(json.dumps(stored))
        with pytest.raises(dwcnc.Error, match=message):
            dwcnc.replay(tmp_path)
