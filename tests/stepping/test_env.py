"""The environments, and the way from an agent to a policy."""

import pickle
import subprocess
import sys
import zlib

import numpy as np
import pytest
from gymnasium.spaces import Box
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import SyncVectorEnv
from pettingzoo.test import parallel_api_test, parallel_seed_test

import dwcnc
from dwcnc.env import as_policy, central_env, parallel_env
from dwcnc.results.preparing import prepare
from dwcnc.scenario.topology import PROCESSOR, RADIO
from tests.cluster.harness import Cluster
from tests.mechanisms.drawing import mixed_scenario
from tests.scenarios import everything

SEEDS = [*range(2), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 18))]


def drawn(seed, slots=80):
    scenario = mixed_scenario(seed, slots)
    scenario["policy"].pop("name", None)
    return scenario


def erratic(observation):
    """Any bit of the observation changes its action. Now and then it ignores the mask."""
    masks = observation["action_mask"]
    rng = np.random.default_rng(zlib.crc32(b"".join(map(bytes, (observation["observation"], *masks)))))
    return [rng.choice(np.flatnonzero(mask + (rng.random() < 0.1))) for mask in masks]


def play(env, agent, seed=None):
    """Returns the rewards of the first agent."""
    (observations, _), rewards = env.reset(seed=seed), []
    while env.agents:
        observations, reward, *_ = env.step({node: agent(each) for node, each in observations.items()})
        assert all(env.observation_space(node).contains(each) for node, each in observations.items())
        rewards.append(reward[env.possible_agents[0]])
    return rewards


def idle(observation):
    return [0] * len(observation["action_mask"])


def eager(observation):
    return [np.flatnonzero(mask)[-1] for mask in observation["action_mask"]]


@pytest.mark.filterwarnings("error", "ignore:.*not having a spec")
@pytest.mark.parametrize("scenario", ["diamond", *(drawn(seed, 20) for seed in range(3))])
def test_the_libraries_own_checks(scenario):
    for flat in (False, True):
        parallel_api_test(parallel_env(scenario, slots=20, flat=flat), num_cycles=30)
    parallel_seed_test(lambda: parallel_env(scenario, slots=20))
    check_env(central_env(scenario, slots=20))


@pytest.mark.parametrize("seed", SEEDS)
def test_an_agent_has_one_digest_in_training_and_on_both_engines(seed):
    env = parallel_env(drawn(seed))
    assert np.isfinite(play(env, erratic, seed=seed + 50)).all()
    scenario, policy = drawn(seed) | {"seed": seed + 50}, as_policy(erratic)
    trained, simulated = env.simulation.result(), dwcnc.simulate(scenario, policy=policy)
    assert {**trained.summary, "timing": None} == {**simulated.summary, "timing": None}
    assert Cluster(prepare(dwcnc.load(scenario), policy), seed).run().recorder.digest == trained.digest


def test_the_central_agent_is_all_the_others_end_to_end():
    one, many = central_env(drawn(1)), parallel_env(drawn(1))
    (vector, info), (observations, _) = one.reset(seed=4), many.reset(seed=4)
    while many.agents:
        assert (vector == many.state()).all()
        assert (
            vector[one.layout["backlog"][1]] == observations["n1"]["observation"][many.layout["backlog"]]
        ).all()
        masks = np.concatenate([mask for each in observations.values() for mask in each["action_mask"]])
        assert (masks == np.concatenate(info["action_mask"])).all()
        assert (masks == one.action_masks()).all()
        actions = {node: erratic(each) for node, each in observations.items()}
        vector, reward, _, truncated, info = one.step(np.concatenate([*actions.values()]))
        observations, rewards, _, _, infos = many.step(actions)
        assert (reward, truncated) == (rewards["n0"], not many.agents)
        assert info["cost"] == pytest.approx(sum(each["cost"] for each in infos.values()))
    assert one.simulation.result().digest == many.simulation.result().digest


@pytest.mark.slow
def test_actions_can_say_what_dwcnc_decides():
    env = parallel_env("paper", slots=150, overrides={"policy.v": 50})
    env.reset(seed=1)
    while env.agents:
        actions = {}
        for node, view in env.simulation.copy().views().items():
            dwcnc.policy.builtin("dwcnc").decide(view)
            allocations, shares = view.decisions[:2]
            actions[node] = [0] * 5
            for first, r in ((0, PROCESSOR), (2, RADIO)):
                if allocations[r]["shares"]:
                    actions[node][first : first + 2] = 1 + shares[r, 0]["commodity"], allocations[r]["level"]
        env.step(actions)
    expected = dwcnc.simulate("paper", slots=150, overrides={"policy.v": 50})
    assert env.simulation.result().digest == expected.digest
    assert expected.summary["throughput"] > 0


def test_an_observation_is_the_nodes_view():
    env = parallel_env("diamond", slots=20, seed=1)
    env.reset()
    for _ in range(10):
        observations, *_ = env.step({"camera": [0, 0, 1, 0, 1]})
    view, camera = env.simulation.views()["camera"], observations["camera"]
    parts = {name: camera["observation"][indices] for name, indices in env.layout.items()}
    scale = 10 + 200 * 1 / 10
    assert view.neighbor_backlog[0, 0] > view.neighbor_backlog[1, 0] == 0
    for name in ("backlog", "neighbor_backlog"):
        assert parts[name] == pytest.approx(getattr(view, name) / (getattr(view, name) + scale))
    assert parts["mean_rate"] == pytest.approx(5 / (5 + scale))
    assert [mask.tolist() for mask in camera["action_mask"]] == [[1, 0, 0], [1], [1, 1, 0], [1], [1, 1, 1]]
    assert [each["node"] for each in observations.values()] == [0, 1, 2, 3]


def test_a_node_does_not_see_past_its_neighbours():
    def cameras(server_works):
        env, seen = parallel_env("diamond", slots=30, seed=1), []
        env.reset()
        while env.agents:
            actions = {
                "camera": [0, 0, 1, 0, 1],
                "north": [0, 0, 1, 0, 1],
                "server": [server_works, 0, 0, 0, 0],
            }
            seen.append({node: each["observation"].tolist() for node, each in env.step(actions)[0].items()})
        return [each["camera"] for each in seen], [each["north"] for each in seen]

    (camera, north), (other_camera, other_north) = cameras(0), cameras(1)
    assert camera == other_camera
    assert north != other_north


def test_a_crashed_node_stays_an_agent():
    env = parallel_env("diamond", slots=30, seed=1)
    env.reset()
    for _ in range(10):
        env.step({})
    env.simulation.fault("crash", "camera", duration=2)
    observations, rewards, terminated, _, infos = env.step({"camera": [0, 0, 1, 0, 1]})
    assert env.agents == env.possible_agents
    assert not any(terminated.values())
    assert not observations["camera"]["observation"].any()
    assert [mask.sum() for mask in observations["camera"]["action_mask"]] == [1] * 5
    assert infos["camera"]["cost"] == 0 > infos["camera"]["drift"]
    assert rewards["camera"] < 0
    assert env.step({})[0]["camera"]["observation"][env.layout["up"]] == 1


def test_without_losses_the_rewards_add_up_to_minus_drift_plus_penalty():
    env = parallel_env(everything(slots=60), seed=1, warmup=0)
    rewards, cost = play(env, eager), env.simulation.result().summary["cost"]
    longer = parallel_env(everything(slots=61), seed=1)
    observations, _ = longer.reset()
    for _ in range(60):
        observations, *_ = longer.step({node: eager(each) for node, each in observations.items()})
    squares = sum((view.backlog**2).sum() for view in longer.simulation.views().values())
    assert sum(rewards) == pytest.approx(-(squares / 2 / 20 + 60 * cost))


@pytest.mark.parametrize("v", [0, 200, 1e6])
@pytest.mark.parametrize(
    "limits",
    [
        {"node_types.plain.buffer": 30},
        {
            "demands": [
                {
                    "from": "camera",
                    "to": "server",
                    "service": "detect",
                    "rate": 3,
                    "deadline": 6,
                    "late": "drop",
                }
            ]
        },
    ],
)
def test_dropping_data_does_not_pay(limits, v):
    env = parallel_env("diamond", slots=100, seed=1, overrides={"load": 0.5, "policy.v": v, **limits})
    assert sum(play(env, idle)) < sum(play(env, eager))


def test_a_users_reward():
    assert play(parallel_env("diamond", slots=3, reward=lambda step: step.slot), idle) == [0, 1, 2]
    own = parallel_env("diamond", reward=lambda step: {id: -each.backlog for id, each in step.nodes.items()})
    own.reset(seed=1)
    _, rewards, _, _, infos = own.step({})
    assert rewards == {"camera": -infos["camera"]["admitted"], "north": 0, "server": 0, "south": 0}
    assert rewards["camera"] < 0


def test_a_reward_that_returns_nothing_is_named():
    with pytest.raises(dwcnc.InputError, match="reward: the function returned nothing"):
        play(parallel_env("diamond", reward=lambda step: None), idle)


def test_each_episode_has_new_draws_that_follow_from_the_seed():
    def digests(env, *seeds):
        return [play(env, eager, seed) and env.simulation.result().digest for seed in seeds]

    env = parallel_env("diamond", slots=20, seed=5)
    first = digests(env, None, None, None)
    assert len(set(first)) == 3
    assert first == digests(env, 5, None, None) == digests(pickle.loads(pickle.dumps(env)), None, None, None)


def test_unseeded_copies_differ_and_each_tells_its_seed():
    def offered(envs, seed=None):
        envs.reset(seed=seed)
        return np.transpose([envs.step(np.zeros((3, 20), int))[4]["admitted"] for _ in range(30)]).tolist()

    envs = SyncVectorEnv([lambda: central_env("diamond", slots=30)] * 3)
    first = offered(envs)
    seeds = list(envs.get_attr("episode_seed"))
    assert len({*map(tuple, first + offered(envs))}) == 6
    assert offered(envs, seeds) == first


def test_a_pickled_copy_of_an_unseeded_environment_has_draws_of_its_own():
    env = parallel_env(dwcnc.load("diamond", {"seed": 5}), slots=30)
    digests = set()
    for each in (env, *(pickle.loads(pickle.dumps(env)) for _ in range(2))):
        play(each, eager)
        digests.add(each.simulation.result().digest)
    assert len(digests) == 3
    again = dwcnc.simulate("diamond", slots=30, seed=each.episode_seed, policy=as_policy(eager))
    assert again.digest == each.simulation.result().digest


def test_a_seed_among_the_overrides_counts():
    env = central_env("diamond", slots=1, overrides={"seed": 0})
    env.reset()
    assert env.episode_seed == 0


def test_a_flat_observation_is_the_nested_one_end_to_end():
    flat, nested = (parallel_env(drawn(1, 20), seed=3, flat=each) for each in (True, False))
    (vectors, _), (observations, _) = flat.reset(), nested.reset()
    while nested.agents:
        for node, each in observations.items():
            space, vector = flat.observation_space(node), vectors[node]
            assert isinstance(space, Box) and space.contains(vector)
            assert (vector[: len(each["observation"])] == each["observation"]).all()
            assert (vector[flat.layout["action_mask"]] == np.concatenate(each["action_mask"])).all()
            assert np.flatnonzero(vector[flat.layout["node"]]).tolist() == [each["node"]]
        actions = {node: erratic(each) for node, each in observations.items()}
        vectors, observations = flat.step(actions)[0], nested.step(actions)[0]


def test_a_flat_agent_has_one_digest_in_training_and_on_both_engines():
    env = parallel_env("diamond", slots=20, flat=True)
    counts = env.action_space("camera").nvec

    def agent(vector):
        return np.random.default_rng(zlib.crc32(vector)).integers(counts)

    play(env, agent, seed=1)
    experiment = prepare(dwcnc.load("diamond", {"slots": 20}), as_policy(agent, flat=True))
    simulated = dwcnc.simulate("diamond", slots=20, policy=as_policy(agent, flat=True))
    assert env.simulation.result().digest == simulated.digest == Cluster(experiment, 0).run().recorder.digest


def test_a_built_in_is_stepped_for_2000_slots():
    env = parallel_env("diamond")
    assert (
        env.simulation.result().scenario.slots == dwcnc.Simulation("diamond").result().scenario.slots == 2000
    )


@pytest.mark.parametrize(
    ("actions", "cause"),
    [
        ({"north": [0, 0, 3, 0, 0]}, "node 'north' in slot 0: the choice `transmit` .* from 0 to 2, got 3"),
        ({"north": [0, 0, 0, 0, -1]}, "`receivers`"),
        ({"north": [0.5, 0, 0, 0, 0]}, "`process`"),
        ({"north": 1}, "node 'north' in slot 0: an action is 5 whole numbers"),
        ({"nort": [0] * 5}, "north"),
        ([[0] * 5] * 4, "a dict of actions"),
    ],
)
def test_a_malformed_action_is_named_and_changes_nothing(actions, cause):
    env = parallel_env("diamond")
    env.reset()
    with pytest.raises(dwcnc.InputError, match=cause):
        env.step(actions)
    assert env.simulation.slot == 0


def test_the_scenarios_own_policy_is_set_aside_and_left_alone():
    scenario = dwcnc.load("diamond", {"policy.name": "adaptive", "slots": 5})
    env = parallel_env(scenario)
    play(env, eager)
    assert (env.simulation.result().summary["policy"], scenario.policy.name) == ("agent", "adaptive")


def test_a_run_tells_one_agent_from_another(tmp_path):
    digest = dwcnc.simulate("diamond", slots=20, policy=as_policy(eager), out=tmp_path).digest
    assert dwcnc.replay(tmp_path, policy=as_policy(eager)).digest == digest
    with pytest.raises(dwcnc.InputError, match="not what the run used"):
        dwcnc.replay(tmp_path, policy=as_policy(idle))


def test_stepping_needs_an_episode():
    env = central_env("diamond", slots=1)
    for _ in range(2):
        with pytest.raises(dwcnc.InputError, match="call reset"):
            env.step(np.zeros(20, int))
        env.reset()
        assert env.step(np.zeros(20, int))[3]


def test_a_deployed_agents_malformed_action_is_named():
    with pytest.raises(dwcnc.Error, match=r"node 'camera' failed in slot 0: .*`process` must be"):
        dwcnc.simulate("diamond", policy=as_policy(lambda observation: [9, 0, 0, 0, 0]))


@pytest.mark.slow
def test_without_the_extra_an_agent_still_runs_and_an_environment_says_what_it_needs():
    script = """
import sys
sys.modules["gymnasium"] = sys.modules["pettingzoo"] = None
import dwcnc
assert "numpy" not in sys.modules
dwcnc.simulate("diamond", slots=2, policy=dwcnc.env.as_policy(lambda observation: [0] * 5))
dwcnc.env.parallel_env("diamond")
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert "an environment needs gymnasium: install dwcnc with the extra" in done.stderr.splitlines()[-1]
