"""Copies and joins in a run: delays, the ledger, faults and policies."""

import numpy as np
import pytest

import dwcnc
from dwcnc.optimum.bound import find_bound
from dwcnc.policy import SPLIT, Policy, builtin, copy_to, send, split, transmit
from dwcnc.results.preparing import prepare
from tests.cluster.harness import Cluster, results, simulated
from tests.graphs.systems import broadcast, butterfly, fork_and_join, studio, wired
from tests.policies.systems import FAMILIES, judge, system


def fates(run, since=0, until=np.inf):
    frames = run.frames[run.frames["admitted"].between(since, until)]
    return frames.groupby("destination")["fate"].agg(set).to_dict()


def test_on_an_idle_path_each_destination_has_the_delay_of_its_slowest_input():
    run = dwcnc.simulate(studio())
    assert run.flows[["source", "destination", "delay_mean", "delay_p99"]].values.tolist() == [
        ["cam+mic", "x", 10, 10],
        ["cam+mic", "y", 13, 13],
    ]
    assert run.flows["throughput"].tolist() == pytest.approx([0.5, 0.5])
    assert not run.frames.duplicated(["destination", "number"]).any() and len(run.frames) == 600
    assert set(run.frames["size"]) == {10}


def test_fluid_is_joined_with_what_came_in_the_same_slot():
    """Sound takes 7 slots, and each later step one, with 2 more on the wire to y."""
    run = dwcnc.simulate(studio(frames=False, demand={"deadline": 9}))
    assert run.flows["delay_mean"].tolist() == pytest.approx([9, 12])
    assert (run.flows["on_time"].tolist(), run.summary["on_time"]) == ([1, 0], pytest.approx(0.5, abs=0.01))


@pytest.mark.parametrize("rates", [(1, 1), (3.14159, 1), (0.003, 0.0007), (1000, 0.01)])
def test_inputs_keep_their_rates_and_the_ledger_stays_exact(rates):
    inputs = {name: {"from": name, "rate": rate} for name, rate in zip("ab", rates, strict=True)}
    wires = [(node, "s", 5000) for node in "ab"] + [("s", node, 5000) for node in "xyz"]
    demand = {"inputs": inputs, "to": {"all": [*"xyz"]}, "service": "s", "arrivals": "constant"}
    join = {"takes": ["a", "b"], "complexity": 1, "scaling": 2}
    run = dwcnc.simulate(wired(wires, {"s": [join]}, [demand], [("s", 5000, 1)], policy={"v": 0}))
    assert run.links["carried"].tolist() == pytest.approx([*rates, *[2 * sum(rates)] * 3], rel=1e-3)
    assert run.summary["throughput"] == pytest.approx(sum(rates), rel=1e-3)
    assert run.summary["ledger"]["lost"] == 0


@pytest.mark.parametrize("frames", [True, False])
@pytest.mark.parametrize("late", [{}, {"deadline": 40, "late": "drop"}])
def test_a_part_whose_partner_is_lost_is_unmatched_and_later_ones_are_not_held_up(frames, late):
    run = dwcnc.simulate(
        studio(frames, late, warmup=1500, faults=[{"slot": 1000, "sleep": "mic", "duration": 100}])
    )
    ledger = run.summary["ledger"]
    assert (ledger["lost_by"]["unmatched"], ledger["refused"]) == pytest.approx((80, 20), abs=1)
    assert ledger["lost"] == pytest.approx(80, abs=1.01) and ledger["queued"] < 20
    assert run.flows["delay_mean"].max() <= 13
    if frames:
        assert fates(run, 1000, 1099) == {"x": {"unmatched"}, "y": {"unmatched"}}


def test_parts_do_not_wait_for_ever_if_no_partner_ever_comes():
    run = dwcnc.simulate(studio(slots=10_500, faults=[{"slot": 0, "crash": "mic"}]))
    assert fates(run, 0, 400) == {"x": {"unmatched"}, "y": {"unmatched"}}


@pytest.mark.parametrize("preset", ["standard", "piggyback"])
def test_when_the_site_fails_later_frames_join_elsewhere_and_come_back(preset):
    faults = [{"slot": 1000, "crash": "near", "duration": 1000}]
    run = dwcnc.simulate(studio(faults=faults, control={"preset": preset}, warmup=0))
    assert fates(run, 1010, 1980) == fates(run, 2010, 2980) == {"x": {"delivered"}, "y": {"delivered"}}
    assert run.functions.set_index("node")["share"]["far"] == pytest.approx(1 / 3, abs=0.01)


@pytest.mark.parametrize("back", range(2000, 2010))
def test_a_frame_keeps_its_site_when_a_better_one_comes_back(back):
    """The camera's video is sent at once, and what it makes of it some slots later."""
    scenario = studio(faults=[{"slot": 1000, "crash": "near", "duration": back - 1000}])
    scenario["node_types"]["cam"] = {"processing": [{"ops": 1, "cost": 0}]}
    look = {"name": "look", "takes": "video", "complexity": 1, "scaling": 0.25, "runs_on": ["cam"]}
    mix = {"takes": ["video", "look", "sound"], "complexity": 1, "scaling": 0.5, "runs_on": ["near", "far"]}
    run = dwcnc.simulate(scenario | {"services": {"s": [look, mix]}})
    assert fates(run, 1020, 2950) == {"x": {"delivered"}, "y": {"delivered"}}


@pytest.mark.parametrize("policy", ["adaptive", "dwcnc"])
@pytest.mark.parametrize("is_linked", [False, True])
def test_a_function_before_a_join_runs_only_where_its_result_can_come_to_the_site(policy, is_linked):
    """Each server can do a little more than the load, and twice the load needs both."""
    scenario = studio(policy={"name": policy, "v": 0}, load=1 + is_linked, warmup=1000)
    look = {"name": "look", "takes": "video", "complexity": 5, "scaling": 0.25}
    scenario["services"]["s"] = [look, {"takes": ["look", "sound"], "complexity": 0.5, "scaling": 0.5}]
    scenario["wires"] += [{"between": ["near", "far"], "rate": 9}] * is_linked
    found = dwcnc.simulate(scenario).summary
    assert found["throughput"] == pytest.approx(found["offered"], rel=0.02)
    assert found["ledger"]["lost"] <= 10 * (policy == "dwcnc")  # it sends the first frame before any report


@pytest.mark.parametrize("preset", ["standard", "piggyback"])
def test_routes_to_a_dead_site_hold_no_frame_up(preset):
    """The other nodes could count its value up for hundreds of slots, each from the others' reports."""
    changes = {"faults": [{"slot": 500, "crash": "ceiling"}], "control.preset": preset}
    run = dwcnc.simulate("headsets", slots=2000, overrides=changes)
    assert set(run.frames["fate"][run.frames["admitted"].between(525, 1950)]) == {"delivered"}


def test_what_a_fault_destroys_counts_as_late():
    faults = [{"slot": 1005, "crash": "near"}]
    run = dwcnc.simulate(studio(demand={"deadline": 40}, faults=faults, slots=3000))
    assert run.summary["warmup"] == 965 and run.summary["on_time"] < 1


def test_backpressure_finds_another_site_too():
    scenario = fork_and_join(to="n2", load=1, slots=6000, warmup=3000, policy={"name": "dwcnc", "v": 0})
    (sites, _) = prepare(dwcnc.load(scenario)).topology.sites
    assert [site.node for site in sites if site.share] == [4]
    found = dwcnc.simulate(scenario | {"faults": [{"slot": 1000, "crash": "n4"}]}).summary
    assert found["throughput"] == pytest.approx(found["offered"], rel=0.03)


def test_a_destination_that_is_down_holds_no_other_up():
    run = dwcnc.simulate(
        studio(demand={"deadline": 30, "late": "drop"}, faults=[{"slot": 1000, "crash": "y"}])
    )
    assert fates(run, 1000, 2900) == {"x": {"delivered"}, "y": {"expired"}}


@pytest.mark.parametrize("policy", ["adaptive", "dwcnc"])
@pytest.mark.parametrize("preset", ["standard", "lean", "piggyback"])
def test_one_broadcast_serves_several_receivers(policy, preset):
    """Three flows could carry only 1.67."""
    scenario = broadcast(
        load=2.7, slots=20_000, policy={"name": policy, "v": 100}, control={"preset": preset}
    )
    found = dwcnc.simulate(scenario).summary
    assert found["throughput"] == pytest.approx(found["offered"], rel=0.01)


def test_receivers_count_a_large_frame_side_by_side():
    """Each needs 5 packets and gets every second, so the last has it after 12.7 slots on average."""
    run = dwcnc.simulate(broadcast(demand={"size": 50, "rate": 0.5, "arrivals": "constant"}, slots=60_000))
    tries = np.random.default_rng(0).negative_binomial(5, 0.5, (100_000, 3)) + 5
    assert run.summary["delay"]["mean"] == pytest.approx(tries.mean(), rel=0.04)
    assert run.summary["cost"] == pytest.approx(tries.max(axis=1).mean() / 100, rel=0.04)


def test_the_butterfly_carries_more_than_any_one_tree():
    found = dwcnc.simulate(butterfly(1.3), slots=20_000).summary
    assert found["throughput"] == pytest.approx(found["offered"], rel=0.01) and found["bound"]["gap"] < 0.05


def test_data_is_copied_before_a_function_that_grows_it():
    wires, grow = [("s", "x", 10), ("s", "y", 10)], [{"complexity": 1, "scaling": 8}]
    demand = {"from": "s", "to": {"all": ["x", "y"]}, "service": "s", "rate": 1}
    run = dwcnc.simulate(wired(wires, {"s": grow}, [demand], [(node, 10, 1) for node in "sxy"]))
    assert run.functions.set_index("node")["share"].to_dict() == pytest.approx(
        {"s": 0, "x": 0.5, "y": 0.5}, abs=0.01
    )


@pytest.mark.parametrize(("policy", "most"), [("adaptive", 1.12), ("dwcnc", 1.4)])
def test_fork_and_join_is_delivered_near_the_least_cost(policy, most):
    found = dwcnc.simulate(fork_and_join(slots=20_000, policy={"name": policy})).summary
    assert found["throughput"] == pytest.approx(found["offered"], rel=0.02) and not found["ledger"]["lost"]
    assert 1 < found["cost"] / found["bound"]["min_cost"] < most


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", [5, pytest.param(2, marks=pytest.mark.slow)])
def test_a_drawn_graph_is_delivered_at_four_fifths_of_the_bound(family, seed):
    scenario = system(family, seed, graphs=True)
    marks = judge(scenario, find_bound(dwcnc.load(scenario), (), long_run_only=True).summary, {}, 12_000)
    assert marks.delivered > 0.99 and -0.02 < marks.above < 0.5


def test_headsets_is_on_time_with_one_digest_on_both_engines():
    assert (dwcnc.simulate("headsets", slots=10_000).flows["on_time"] >= 0.99).all()
    experiment = prepare(dwcnc.load("headsets", {"slots": 150}))
    assert results(Cluster(experiment).run().recorder) == results(simulated(experiment))


@pytest.mark.parametrize("frames", [True, False])
def test_a_kill_at_any_instant_replays(frames):
    experiment = prepare(dwcnc.load(studio(frames, slots=120)))
    cluster = Cluster(experiment)
    cluster.run(until=lambda: cluster.slot == 45)
    cluster.kill("near")
    cluster.run()
    assert cluster.recorder.lost_by["crash"] > 0
    assert results(cluster.recorder) == results(simulated(experiment, cluster.logged))


def test_a_policy_for_chains_is_refused():
    with pytest.raises(dwcnc.InputError, match=r"'mine' is written for chains, and demands.0 .* graphs=True"):
        dwcnc.simulate(butterfly(), policy=Policy(lambda view: None, name="mine"))
    with pytest.raises(dwcnc.InputError, match="use adaptive, dwcnc or dcnc"):
        dwcnc.simulate(butterfly(), overrides={"policy.name": "shortest-path"})


def test_a_users_policy_reads_the_table_and_splits():
    def decide(view):
        for c, row in enumerate(view.operations):
            if row["kind"] == SPLIT:
                split(view, c, 1)
        for wire, node in enumerate(view.node_ids[view.wire_neighbors]):
            if node in ("a", "x", "b", "y") and view.wire_usable[wire]:
                send(view, wire, [*view.destination].index("x" if node in "ax" else "y"))

    scenario = butterfly(0.5)
    scenario["demands"][0]["arrivals"] = "constant"
    assert dwcnc.simulate(scenario, policy=Policy(decide, graphs=True)).flows["delay_mean"].tolist() == [2, 2]


def test_a_users_policy_hands_each_receiver_its_own_copy():
    def decide(view):
        if view.backlog.any():
            c = view.backlog.argmax()
            for link in range(3):
                copy_to(view, c, link, 1 << link)
            transmit(view, 0, c, [])

    run = dwcnc.simulate(broadcast(decode=1), policy=Policy(decide, graphs=True))
    assert run.flows["delay_mean"].tolist() == [1, 1, 1]


@pytest.mark.parametrize("consumers", [0, 3, 4])
def test_a_split_must_name_some_of_the_consumers(consumers):
    with pytest.raises(dwcnc.Error, match="consumers"):
        dwcnc.simulate(butterfly(), policy=Policy(lambda view: split(view, 2, consumers), graphs=True))


def test_a_wrapped_builtin_decides_as_it_does_alone():
    inner = builtin("adaptive")
    wrapped = Policy(lambda view: inner.decide(view), wraps=inner, graphs=True)
    assert (
        dwcnc.simulate(studio(slots=200), policy=wrapped).digest == dwcnc.simulate(studio(slots=200)).digest
    )


def test_an_agent_that_acts_at_random_gets_copies_delivered():
    from dwcnc.env import parallel_env

    env, rng = parallel_env(butterfly(0.1), seed=1), np.random.default_rng(0)
    env.reset()
    for _ in range(600):
        env.step({agent: rng.integers(env.action_space(agent).nvec) for agent in env.agents})
    assert env.simulation.result().summary["ledger"]["delivered"] > 0
