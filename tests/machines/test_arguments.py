"""Python's arguments are read as the command's options are."""

import inspect
import json
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import dwcnc
from dwcnc.cluster.options import ClusterOptions
from dwcnc.policy import Policy
from tests.scenarios import pair
from tests.studies.test_plan import rack

FUNCTIONS = [each for name in dwcnc.__all__ if inspect.isfunction(each := getattr(dwcnc, name))] + [Policy]
ARGUMENTS = [(each, name) for each in FUNCTIONS for name in inspect.signature(each).parameters]
WRONG = [True, False, np.True_, object(), b"bytes", 1j, np.ones((2, 2))]
WRONG_COUNTS = [2.5, -1, float("nan"), float("inf"), "many"]
COUNTS = {"slots", "seed", "seeds", "warmup", "workers", "state", "report"}
REQUIRED = {"scenario": pair(), "source": pair(), "graph": nx.path_graph(3), "decide": print}


@pytest.mark.parametrize(("function", "name"), ARGUMENTS, ids=lambda each: getattr(each, "__name__", each))
def test_a_wrong_argument_is_named_before_anything_is_made(function, name, tmp_path, monkeypatch):
    given = {key: value for key, value in REQUIRED.items() if key in inspect.signature(function).parameters}
    if function is dwcnc.replay:
        given["path"] = dwcnc.simulate(pair(), out=tmp_path / "stored").path
    (here := tmp_path / "here").mkdir()
    monkeypatch.chdir(here)
    more = WRONG_COUNTS if name in COUNTS else [""] if name in ("out", "path") else []
    if function is dwcnc.impact:
        given["scenario"] = pair(faults=[{"slot": 60, "sleep": "b", "duration": 5}])
    if function is dwcnc.plan:
        given["scenario"] = rack(1)
    for value in (
        ["yes", 1, *WRONG[3:]] if name in ("each_node", "wired", "graphs", "survive") else WRONG + more
    ):
        with pytest.raises(dwcnc.InputError, match="scenario" if name == "source" else name):
            function(**given | {name: value})
    assert list(here.iterdir()) == []


@pytest.mark.parametrize("number", [20, 2e1, np.int32(20), np.float32(20), Fraction(20), "2e1"], ids=repr)
def test_any_kind_of_number_will_do(number, tmp_path):
    plain = dwcnc.simulate(pair(), slots=20, seed=20, warmup=10)
    assert dwcnc.simulate(pair(), slots=number, seed=number, warmup=np.float64(10)).digest == plain.digest
    assert dwcnc.from_networkx(nx.path_graph(3), seed=number) == dwcnc.from_networkx(
        nx.path_graph(3), seed=20
    )
    options, policy = (
        ClusterOptions(number, "ipc", number),
        Policy(print, parameters={"a": number}, state=number),
    )
    converted = [options.pace, options.timeout, policy.parameters["a"], policy.state]
    assert json.dumps(converted) == "[20.0, 20.0, 20.0, 20]"


def test_a_cluster_starts_with_whole_seconds(tmp_path):
    result = dwcnc.run(pair(), slots=1e1, timeout=20, pace=np.int64(1000), out=tmp_path)
    assert result.digest == dwcnc.simulate(pair(), slots=10).digest


@pytest.mark.slow
def test_a_sweep_takes_numpys_numbers(tmp_path):
    over = {"policy.v": np.array([1, 2])}
    found = dwcnc.sweep(pair(), over=over, seeds=np.int8(2), slots=1e1, workers=1.0, out=tmp_path)
    assert (found.summary["state"], len(found.runs)) == ("finished", 4)


def test_nodes_are_left_out_by_any_kind_of_id():
    assert dwcnc.bound("paper", without=np.array([6])).summary["without"] == ["6"]


def test_a_parameter_is_no_flag():
    with pytest.raises(dwcnc.InputError, match="parameters: 'eager': expected a number, got True"):
        Policy(print, parameters={"eager": True})
