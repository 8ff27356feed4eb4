"""A fault that had nothing to act on gets a warning."""

import pytest

import dwcnc
from tests.scenarios import pair

CHURN = {"nodes": ["b"], "mean_up_slots": 1e6, "mean_down_slots": 5}


def warning(*faults):
    scenario = pair(faults=list(faults), slots=400, warmup=0)
    scenario["nodes"].append({"id": "c", "type": "plain"})
    scenario["links"].append({"from": "c", "to": "b", "decode": [1]})
    return next((each for each in dwcnc.simulate(scenario).summary["warnings"] if "to act on" in each), None)


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ([{"slot": 9, "crash": "c"}], "(slot 9: node 'c' crashed): no data passed there"),
        ([{"slot": 9, "cut": ["b", "c"]}], "no data passed there"),
        ([{"slot": 9, "crash": "b"}, {"slot": 20, "sleep": "b"}], "(slot 20: node 'b' asleep): all that"),
        ([{"slot": 9, "sleep": "b"}, {"slot": 20, "cut": ["a", "b"]}], "already out"),
        ([{"slot": 9, "churn": CHURN}], "crashed no node"),
    ],
)
def test_it_is_named_with_the_reason(faults, words):
    assert words in warning(*faults)


@pytest.mark.parametrize(
    "faults",
    [
        [{"slot": 0, "cut": ["a", "b"]}],
        [{"slot": 9, "crash": "b", "duration": 5}, {"slot": 20, "crash": "b"}],
        [{"slot": 9, "sleep": "a"}, {"slot": 20, "crash": "a"}],
        [{"slot": 9, "churn": CHURN | {"nodes": ["b", "c"], "mean_up_slots": 20}}],
    ],
)
def test_faults_that_act_get_none(faults):
    assert warning(*faults) is None
