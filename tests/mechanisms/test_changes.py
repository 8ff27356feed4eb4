"""Conditions and movement in a run: what nodes weigh and tell each other, and what is stored."""

import math
import shutil
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pytest
import yaml

import dwcnc
from dwcnc.cluster.deploy.project import write_project
from dwcnc.cluster.options import ClusterOptions
from dwcnc.engine.explanation import explain
from dwcnc.policies.dwcnc import transmission_weight
from dwcnc.results import tables
from dwcnc.results.checkpoints import Checkpoints
from dwcnc.results.directory import RunDirectory
from dwcnc.results.preparing import prepare
from dwcnc.scenario.links.changing import LinkChanges
from dwcnc.studies.design import make_design
from dwcnc.studies.point import attempt
from tests.engine.harness import start
from tests.mechanisms.drawing import mixed_scenario
from tests.results.test_keeping import run_until, stored
from tests.scenario.moving import DOOR, ROAM, ferry, resolved, swarm
from tests.scenario.test_movement import CARS
from tests.scenarios import pair

CHAINS = {"door": [[0.9, 0.1], [0.3, 0.7]], "rain": [[0.5, 0.4, 0.1], [0.1, 0.5, 0.4], [0.4, 0.1, 0.5]]}
RATES = [0, 2, 5]
LAWS = {
    "b": ("door", [[0.9, 0.6], [0.2, 0.1]]),
    "c": ("door", [[0.3, 0.1], [0.8, 0.7]]),
    "d": ("rain", [[1, 0.5], [0.5, 0.5], [0.1, 0]]),
    "e": (None, [0.6, 0.2]),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def literal_weight(weights, last):
    """The paper's sum over every joint state of the channel, given the conditions' `last` states."""
    total = 0
    for door, rain, *states in product(range(2), range(3), *[range(3)] * len(LAWS)):
        now = {"door": door, "rain": rain}
        probability = math.prod(CHAINS[name][last[name]][now[name]] for name in CHAINS)
        for (condition, rows), state in zip(LAWS.values(), states, strict=True):
            above = [1, *(rows[now[condition]] if condition else rows), 0]
            probability *= above[state] - above[state + 1]
        for layer, (low, high) in enumerate(pairwise(RATES)):
            holders = [weight for weight, state in zip(weights, states, strict=True) if state > layer]
            total += probability * (high - low) * max(holders, default=0)
    return total


def test_weights_under_conditions_are_the_papers_sum_over_joint_states():
    scenario = pair(
        radio={"default_profile": "p", "profiles": {"p": {"rates": RATES[1:]}}},
        conditions={name: {"transition": rows} for name, rows in CHAINS.items()},
        nodes=[{"id": name, "type": "plain"} for name in "abcde"],
        links=[
            {"from": "a", "to": to, "decode": rows} | ({"condition": condition} if condition else {})
            for to, (condition, rows) in LAWS.items()
        ],
    )
    simulation, rng, seen = start(scenario), np.random.default_rng(1), set()
    simulation.advance(1)
    for _ in range(40):
        last = dict(zip(CHAINS, simulation.channel.conditions["state"].tolist(), strict=True))
        simulation.observe()
        theirs = 10 * rng.random((len(LAWS), 1))
        weight = transmission_weight(simulation.views[0], np.array([8.0]), theirs, 0, 0)
        assert weight == pytest.approx(literal_weight(np.maximum(8 - theirs[:, 0], 0), last), rel=1e-7)
        simulation.apply()
        seen.add(tuple(last.values()))
    assert len(seen) == 6


@pytest.mark.parametrize("preset", ["standard", "lean"])
def test_learning_a_conditions_state_counts_as_control(preset):
    def report_bytes(**changes):
        scenario = pair(rate=0, slots=4000, control={"preset": preset}, **changes)
        return dwcnc.simulate(scenario).summary["control"]["by_type"]["backlog"]["air_bytes"]

    shared = [{"from": "a", "to": "b", "condition": "door", "decode": [[1], [1]]}]
    # A full report gains a state and a list's header. The door moves in 15% of slots, for a delta of three.
    extra = 2 * 4000 if preset == "standard" else pytest.approx(3 * 0.15 * 4000, rel=0.15)
    assert report_bytes(conditions=DOOR, links=shared) - report_bytes() == extra


def test_a_new_neighbour_starts_with_a_full_report_that_counts_as_control():
    scenario = ferry(control={"preset": "lean"}, load=0, slots=1500)
    experiment, meeting = prepare(dwcnc.load(scenario)), 1400  # 70 m on, at 5 m/s

    def reports(slot):
        messages = explain(experiment, [], slot, 1)["messages"]
        return [(each["from"], each["to"], each["content"], each["bytes"]) for each in messages]

    assert reports(meeting - 1) == reports(meeting + 1) == []
    assert reports(meeting) == [("b", ["f"], "all queues", 1), ("f", ["b"], "all queues", 1)]
    links = dwcnc.simulate(scenario, warmup=1000).links.set_index(["sender", "receiver"])
    assert (500 * links["backlog_bytes"]).to_dict() == {
        ("a", "f"): 0, ("f", "a"): 0, ("b", "f"): 1, ("f", "b"): 1
    }  # fmt: skip


@pytest.mark.parametrize("control", [{}, {"preset": "lean"}, {"preset": "lean", "hello": {}}])
def test_the_links_table_has_the_links_that_existed(control):
    scenario = swarm(12, slots=300, control=control)
    topology, links = resolved(scenario), dwcnc.simulate(scenario).links
    changes, ids = LinkChanges(topology), [node.id for node in topology.nodes]
    existed = {topology.links[each] for slot in range(0, 300, 10) for each in changes.at(slot).links}
    assert {*zip(links.sender, links.receiver, strict=True)} == {
        (ids[link.sender], ids[link.receiver]) for link in existed
    }
    assert 0 < len(links) < len(topology.links)


def test_positions_follow_the_path_and_are_thinned(monkeypatch):
    positions = dwcnc.simulate(ferry(), slots=4000, out="run").positions.set_index(["node", "slot"])
    assert len(positions) == 3 * 400
    assert positions.loc["f"].loc[[0, 500, 2000, 3990], "x"].tolist() == [0, 25, 100, 0.5]
    assert positions.loc["b"].drop_duplicates().to_numpy().tolist() == [[100, 0, 0]]
    monkeypatch.setattr(tables, "MOST_SAMPLED_ROWS", 400)
    assert dwcnc.simulate(ferry(), slots=4000).positions["slot"].unique().tolist() == [*range(0, 4000, 40)]


def test_an_absent_node_has_no_position():
    Path("cars.xml").write_text(CARS)
    slots = dwcnc.simulate(ferry({"file": "cars.xml"}), slots=400).positions.query("node == 'f'")["slot"]
    assert (slots.min(), slots.max()) == (100, 200)


def test_a_lost_table_is_not_taken_for_a_run_without_movement():
    assert dwcnc.simulate(pair(), out="still").positions.empty
    assert not Path("still/positions.csv").exists()
    dwcnc.simulate(ferry(), slots=50, out="run")
    Path("run/positions.csv").unlink()
    with pytest.raises(dwcnc.InputError, match=r"positions\.csv"):
        len(dwcnc.open_run("run").positions)


def test_a_movement_file_travels_with_a_run_a_sweep_and_a_compose_project():
    Path("cars.xml").write_text(CARS)
    scenario = dwcnc.load(ferry({"file": "cars.xml"}, slots=400, policy={"name": "dwcnc", "v": 0}))
    result = dwcnc.simulate(scenario, out="run")
    assert result.summary["ledger"]["delivered"] > 0
    plan = make_design(scenario, {}, [], 1)
    (point,) = plan.points(plan.settings[0])
    write_project(scenario, Path("project"), ClusterOptions())
    Path("cars.xml").unlink()
    shutil.move("run", "moved")
    assert dwcnc.replay("moved").digest == attempt(point).summary["digest"] == result.digest
    compose = yaml.safe_load(Path("project/compose.yaml").read_text())
    for mount in compose["services"]["coordinator"]["configs"]:
        target = Path(f"container{mount['target']}")
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(Path("project", compose["configs"][mount["source"]]["file"]), target)
    assert dwcnc.simulate("container/inputs/scenario.yaml").digest == result.digest


@pytest.mark.slow
def test_a_moving_run_resumes_and_is_explained_from_its_checkpoints(monkeypatch):
    scenario = swarm(
        moves={"waypoint": ROAM["waypoint"] | {"speed": 90}}, slots=400, policy={"name": "dwcnc", "v": 0}
    )
    scenario["node_types"]["relay"] |= {"buffer": 9, "battery": {"capacity": 20, "harvest": 0.1}}
    scenario["demands"][0] |= {"rate": 2, "deadline": 30, "late": "drop"}
    whole = dwcnc.simulate(scenario, out="whole")
    monkeypatch.setattr(Checkpoints, "is_due", lambda *_: True)
    directory = RunDirectory.create(prepare(dwcnc.load(scenario)), Path("run"), "fast")
    run_until(directory, 252)
    experiment = directory.experiment()
    for slot in (100, 124, 251):
        saved = Checkpoints(directory.path).state_by(slot, [])
        assert slot - saved["slot"] < 4
        assert explain(experiment, [], slot, 0, saved) == explain(experiment, [], slot, 0)
    assert run_until(directory)[0] == 256
    assert stored(directory.path) == stored(whole.path)


@pytest.mark.parametrize("seed", range(12))
def test_explain_has_the_links_and_the_drops_of_its_slot(seed):
    experiment, simulation, slot = prepare(dwcnc.load(mixed_scenario(seed))), start(mixed_scenario(seed)), 47
    topology = experiment.topology
    slots = [explain(experiment, [], slot, n) for n in range(len(topology.nodes))]
    present = [topology.links[each] for each in LinkChanges(topology).at(slot).links]
    for n, found in enumerate(slots):
        receivers = [topology.nodes[link.receiver].id for link in present if link.sender == n]
        assert list(found["transmission"]["links"]) == receivers
    simulation.advance(slot)
    before = dict(simulation.recorder.ledger)
    simulation.advance(slot + 1)
    dropped = sum(simulation.recorder.ledger[key] - before[key] for key in ("lost", "refused"))
    if topology.has_limits:
        assert sum(sum(each["limits"]["dropped"].values()) for each in slots) == pytest.approx(dropped / 1e6)
