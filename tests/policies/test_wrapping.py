"""What a view offers beyond numbers in a row: built-ins to call, arrays, names, and its state at the end."""

import numba
import numpy as np
import pytest

import dwcnc
from dwcnc.policies.builtin import BUILTIN
from dwcnc.policy import Policy, builtin, parameter
from tests.scenarios import pair

SHORT = {"slots": 80, "overrides": {"policy.v": 5}}


def wrapper_of(name, decorate=lambda function: function, **more):
    inner = builtin(name).decide

    def decide(view):
        view.state[-1] += parameter(view, "step")[0]
        inner(view)

    return Policy(decorate(decide), wraps=builtin(name), parameters={"step": 0.5}, state=1, **more)


@pytest.mark.parametrize("name", BUILTIN)
def test_a_wrapped_built_in_decides_as_it_does_alone(name):
    alone = dwcnc.simulate("offload", policy=builtin(name), **SHORT)
    wrapped = dwcnc.simulate("offload", policy=wrapper_of(name, report=1), **SHORT)
    assert (alone.summary["policy"], alone.state) == (name, {})
    assert wrapped.digest == alone.digest
    assert alone.summary["ledger"]["delivered"] > 0
    assert {row[-1] for row in wrapped.state.values()} == {40}


@pytest.mark.slow
def test_a_compiled_wrapper_keeps_its_planned_tables_in_a_cluster_and_its_replay(tmp_path):
    policy, bias = wrapper_of("hop-biased", numba.njit), {"policy.v": 5, "policy.parameters.bias": 3}
    alone = dwcnc.simulate("offload", slots=80, overrides=bias | {"policy.name": "hop-biased"})
    cluster = dwcnc.run("offload", slots=80, overrides=bias, policy=policy, out=tmp_path)
    assert cluster.digest == dwcnc.replay(tmp_path, policy=policy).digest == alone.digest
    assert alone.digest != dwcnc.simulate("offload", policy=builtin("hop-biased"), **SHORT).digest


def test_a_built_in_refuses_a_view_that_is_not_fit_for_it():
    plain = Policy(builtin("dwcnc").decide, state=3)
    assert (
        dwcnc.simulate("offload", policy=plain, **SHORT).digest == dwcnc.simulate("offload", **SHORT).digest
    )
    for name in ("adaptive", "shortest-path"):
        with pytest.raises(dwcnc.Error, match=f"lacks what {name} keeps: give your Policy wraps="):
            dwcnc.simulate(pair(), policy=Policy(builtin(name).decide))
    with pytest.raises(dwcnc.Error, match="not a changed copy"):
        dwcnc.simulate(pair(), policy=Policy(lambda view: plain.decide(view._replace(v=0))))
    with pytest.raises(dwcnc.InputError, match="did you mean 'adaptive'"):
        builtin("adaptiv")
    with pytest.raises(dwcnc.InputError, match="`wraps` must be a built-in"):
        dwcnc.simulate(pair(), policy=Policy(print, wraps=plain))


def note_parameters(view):
    view.state[:4] = parameter(view, "weights")
    view.state[4] = view.parameters[-1]


ARRAYS = Policy(note_parameters, parameters={"weights": np.eye(2), "bias": 7}, state=5)


def test_parameters_may_be_arrays(tmp_path):
    assert dwcnc.simulate(pair(slots=2), policy=ARRAYS).state["a"].tolist() == [1, 0, 0, 1, 7]
    given = {"policy.parameters.weights": np.array([[0.1, 2], [3, np.inf**-1]])}
    dwcnc.simulate(pair(slots=2), policy=ARRAYS, overrides=given, out=tmp_path)
    assert dwcnc.replay(tmp_path, policy=ARRAYS).state["b"].tolist() == [0.1, 2, 3, 0, 7]


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("weights", [1, 2, 3, 4], "expected an array of 2 x 2, got an array of 4"),
        ("weights", 1, "expected an array of 2 x 2, got a number"),
        ("weights", [[1, 2], [3]], "must be of one length"),
        ("weights", [[1, 2], [3, "x"]], "expected a number"),
        ("weights", [], "at least one number"),
        ("bias", [1], "expected a number, got an array of 1"),
    ],
)
def test_an_array_keeps_its_shape(name, value, cause):
    with pytest.raises(dwcnc.InputError, match=f"{name}: .*{cause}"):
        dwcnc.simulate(pair(), policy=ARRAYS, overrides={f"policy.parameters.{name}": value})


def test_names():
    seen = {}

    def decide(view):
        commodities = list(zip(view.destination, view.service, view.stage, strict=True))
        seen[view.node_ids[view.node]] = list(view.node_ids[view.neighbors]), commodities

    result = dwcnc.simulate("offload", slots=2, policy=Policy(decide))
    assert {node: set(each[0]) for node, each in seen.items()} == {
        node: set(links.receiver) for node, links in result.links.groupby("sender")
    }
    for _, commodities in seen.values():
        assert {each[:2] for each in commodities} == set(
            zip(result.flows.destination, result.flows.service, strict=True)
        )
        assert {each[1:] for each in commodities} == set(
            zip(result.backlogs.service, result.backlogs.stage, strict=True)
        )


@pytest.mark.slow
def test_both_engines_show_names_to_compiled_code_and_end_in_one_state(tmp_path):
    @numba.njit
    def decide(view):
        view.state[0] += 1 / 3
        view.state[1] = np.inf if view.node_ids[view.node] == "a" and view.destination[0] == "b" else -1

    for duration, slots_lived in ((3, 2), (30, 0)):
        scenario = pair(slots=10, faults=[{"slot": 5, "crash": "b", "duration": duration}])
        fast = dwcnc.simulate(scenario, policy=Policy(decide, state=2))
        cluster = dwcnc.run(scenario, policy=Policy(decide, state=2), out=tmp_path / str(duration))
        for result in (fast, cluster):
            assert {node: row.tolist() for node, row in result.state.items()} == {
                "a": [fast.state["a"][0], np.inf],
                "b": [slots_lived / 3, -1 if slots_lived else 0],
            }
        assert fast.state["a"][0] == pytest.approx(10 / 3)
    (cluster.path / "state.npz").write_text("cut")
    with pytest.raises(dwcnc.InputError, match=r"state\.npz: damaged"):
        assert dwcnc.open_run(cluster.path).state
