"""`dwcnc.Simulation`: the same runs as `simulate`, a slot at a time."""

import copy
import random
from dataclasses import asdict

import pytest

import dwcnc
from dwcnc.policy import Policy, bid, builtin, process, send, transmit
from dwcnc.results.directory import STEPPED
from tests.mechanisms.drawing import mixed_scenario
from tests.scenarios import everything, pair

SEEDS = [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 22))]


def decide(simulation):
    for view in simulation.views().values():
        simulation.policy.decide(view)


def run(simulation, slots):
    steps = []
    for _ in range(slots):
        decide(simulation)
        steps.append(simulation.step())
    return steps


def seen(result):
    """A stepped run does not name the scenario's policy, or advise on its V."""
    return result.summary | STEPPED | {"timing": None}, result.series.to_csv(), result.nodes.to_csv()


def test_stepping_a_built_in_gives_the_digest_of_simulate():
    simulation, dwcncs = dwcnc.Simulation("paper", seed=7), builtin("dwcnc").decide
    for _ in range(100):
        for view in simulation.views().values():
            dwcncs(view)
        simulation.step()
    assert simulation.result().digest == dwcnc.simulate("paper", seed=7, slots=100).digest
    assert (simulation.slot, simulation.result().summary["state"]) == (100, "interrupted")


def test_a_copy_keeps_what_a_policy_chose_to_pass_over():
    scenario = dwcnc.load(mixed_scenario(2), {"policy": {"name": "adaptive", "v": 0}})
    simulation = dwcnc.Simulation(scenario)
    for _ in range(80):
        decide(simulation)
        simulation = simulation.copy()
        simulation.step()
    assert simulation.result().digest == dwcnc.simulate(scenario).digest


@pytest.mark.parametrize("seed", SEEDS)
def test_neither_results_nor_copies_disturb_a_run_of_any_mechanisms(seed):
    scenario, rng = mixed_scenario(seed), random.Random(seed)
    simulation = dwcnc.Simulation(scenario)
    marked = {40, *(fault["slot"] for fault in scenario.get("faults", ())), *rng.sample(range(80), 4)}
    for slot in range(80):
        if slot in marked and rng.random() < 0.5:
            simulation = simulation.copy()
        decide(simulation)
        if slot in marked:
            original, simulation = simulation, simulation.copy()
            assert original.result().summary["slots"] == slot
            simulation = rng.choice([original, simulation])
        simulation.step()
    assert seen(simulation.result()) == seen(dwcnc.simulate(scenario))


@pytest.mark.parametrize("seed", SEEDS)
def test_steps_add_up_to_the_summary_and_balance_the_ledger(seed):
    simulation = dwcnc.Simulation(mixed_scenario(seed), warmup=0)
    steps, backlog = run(simulation, 80), 0
    summary = simulation.result().summary
    assert sum(step.cost for step in steps) / 80 == pytest.approx(summary["cost"])
    for name in ("admitted", "refused", "delivered", "lost"):
        assert sum(getattr(step, name) for step in steps) == pytest.approx(summary["ledger"][name])
    for slot, step in enumerate(steps):
        backlog += step.admitted - step.delivered - step.lost
        assert (step.slot, step.backlog) == (slot, pytest.approx(backlog, abs=1e-6))
        for name in asdict(step.nodes["n0"]):
            by_node = sum(getattr(each, name) for each in step.nodes.values())
            assert by_node == pytest.approx(getattr(step, name), abs=1e-6)


def test_drift_is_the_change_in_half_the_squared_backlogs():
    simulation = dwcnc.Simulation(everything())
    steps = run(simulation, 50)
    for node, view in simulation.views().items():
        drift = sum(step.nodes[node].drift for step in steps)
        assert drift == pytest.approx((view.backlog**2).sum() / 2, abs=1e-6)
    assert sum(step.drift for step in steps) > 0


@pytest.mark.parametrize("seed", SEEDS)
def test_injected_faults_equal_planned_ones_even_in_an_open_slot(seed):
    scenario, rng = mixed_scenario(seed), random.Random(seed)
    planned, link = scenario.get("faults", []), scenario["links"][0]
    slots = [*(fault["slot"] for fault in planned), 0, 40, *rng.sample(range(80), 3)]
    slots += (end for fault in planned if (end := fault["slot"] + fault["duration"]) < 80)
    targets = {"crash": "n0", "sleep": "n1", "cut": [link["from"], link["to"]]}
    faults = [(slot, *rng.choice([*targets.items()]), rng.randint(1, 6)) for slot in slots]
    simulation, lost = dwcnc.Simulation(scenario), 0
    for slot in range(80):
        for _, kind, target, duration in (fault for fault in faults if fault[0] == slot):
            if rng.random() < 0.7:
                decide(simulation)
            simulation.fault(kind, target, duration=duration)
        lost += run(simulation, 1)[0].lost
    planned = planned + [{"slot": slot, kind: target, "duration": d} for slot, kind, target, d in faults]
    expected = dwcnc.simulate(scenario | {"faults": planned})
    assert simulation.result().digest == expected.digest
    assert seen(simulation.result())[1:] == seen(expected)[1:]
    assert lost == pytest.approx(expected.summary["ledger"]["lost"])


def test_a_stored_run_replays_with_its_injected_faults(tmp_path):
    simulation = dwcnc.Simulation("paper", slots=60, out=tmp_path)
    run(simulation, 10)
    simulation.fault("crash", 6)
    simulation.fault("partition", [1, 2], [4, 5], duration=5)
    assert "6" not in simulation.views()
    run(simulation, 20)
    simulation.fault("restore")
    simulation.fault("churn", 2, mean_up_slots=5, mean_down_slots=2)
    assert "6" in simulation.views()
    run(simulation, 30)
    result = simulation.result()
    assert (result.path, result.summary["state"]) == (tmp_path, "finished")
    assert result.summary["faults"][3]["targets"] == ["6"]
    assert dwcnc.replay(tmp_path).digest == result.digest != dwcnc.simulate("paper", slots=60).digest


@pytest.mark.parametrize("copier", [dwcnc.Simulation.copy, copy.copy, copy.deepcopy])
def test_a_copy_goes_its_own_way(copier):
    simulation = dwcnc.Simulation("diamond", slots=60)
    run(simulation, 30)
    branch = copier(simulation)
    branch.fault("crash", "camera")
    assert branch.step().lost > 0
    run(simulation, 30)
    assert (branch.slot, simulation.result().digest) == (31, dwcnc.simulate("diamond", slots=60).digest)


@pytest.mark.parametrize(
    ("node", "mistake", "cause"),
    [
        ("server", lambda view: process(view, 3, 0), r"no such processing level.*process\(view, 3, 0\)"),
        (
            "camera",
            lambda view: transmit(view, 0, 9, [0]),
            r"no such commodity.*transmit\(view, 0, 9, \[0\]\)",
        ),
        ("camera", lambda view: transmit(view, 0, 0, [0, 5]), "not a usable link"),
        ("camera", lambda view: transmit(view, 0, 0, ["north"]), r"transmit\(view, 0, 0, \['north'\]\)"),
        ("camera", lambda view: transmit(view, 0, 0, [0], fraction=2), "at most 1.*fraction=2"),
        ("camera", lambda view: bid(view, 0, 0, [0], float("nan")), "finite"),
        ("north", lambda view: send(view, 0, 0), "not a usable wire"),
    ],
)
def test_a_bad_decision_is_named_and_changes_nothing(node, mistake, cause):
    simulation = dwcnc.Simulation("diamond", slots=40)
    run(simulation, 20)
    with pytest.raises(dwcnc.InputError, match=f"node '{node}' in slot 20: .*{cause}"):
        mistake(simulation.views()[node])
    run(simulation, 20)
    assert simulation.result().digest == dwcnc.simulate("diamond", slots=40).digest


def test_a_bad_report_leaves_the_slot_open():
    simulation = dwcnc.Simulation("diamond", policy=Policy(lambda view: None, report=1))
    view = simulation.views()["north"]
    view.report[0] = float("inf")
    with pytest.raises(dwcnc.InputError, match=r"node 'north' in slot 0: .*finite"):
        simulation.step()
    view.report[0] = 7
    assert simulation.step().slot == 0
    assert simulation.views()["camera"].neighbor_report.tolist() == [[7], [0]]


def test_a_decision_on_an_old_view_is_refused():
    simulation = dwcnc.Simulation("diamond")
    old = simulation.views()["camera"]
    simulation.step()
    transmit(old, 0, 0, [0])
    with pytest.raises(dwcnc.InputError, match=r"'camera'.*old view"):
        simulation.step()
    assert simulation.step().cost == 0


@pytest.mark.parametrize(
    ("arguments", "settings", "cause"),
    [
        (["crush", "north"], {}, "kind of fault"),
        (["crash", "nort"], {}, "north"),
        (["crash"], {}, "name what to crash"),
        (["crash", None], {}, "target: expected text"),
        (["crash", "north"], {"duration": 0}, "duration: must be from 1"),
        (["crash", "north"], {"mean_up_slots": 5}, "only for churn"),
        (["churn"], {"mean_up_slots": 5}, "mean_down_slots"),
        (["cut", "north", "south"], {}, "no link"),
        (["restore"], {}, "nothing to restore"),
    ],
)
def test_bad_faults(arguments, settings, cause):
    simulation = dwcnc.Simulation("diamond")
    with pytest.raises(dwcnc.InputError, match=cause):
        simulation.fault(*arguments, **settings)
    assert len(simulation.views()) == 4


def test_a_run_ends_unless_it_is_endless():
    short, endless = dwcnc.Simulation(pair(), slots=3), dwcnc.Simulation(pair(), slots="forever")
    assert run(short, 3) == run(endless, 4)[:3]
    for call in (short.views, short.step):
        with pytest.raises(dwcnc.InputError, match="has ended, after 3 slots"):
            call()
