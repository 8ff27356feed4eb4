"""Links that fade together, or in turns."""

import random

import pytest

import dwcnc
from dwcnc.optimum import joint_states
from dwcnc.optimum.steady import least_cost_plan
from dwcnc.scenario.resolve import resolve
from tests.optimum.listing import listed_optimum
from tests.optimum.networks import STICKY, fan, tangle

COIN = [[0.5, 0.5], [0.5, 0.5]]
FIRST, SECOND = [[1], [0]], [[0], [1]]


def diamond(transition, south):
    scenario = dwcnc.load("diamond").model_dump(by_alias=True, exclude_none=True)
    scenario["links"] = [
        {"from": "camera", "to": "north", "condition": "door", "decode": FIRST},
        {"from": "camera", "to": "south", "condition": "door", "decode": south},
        *(link for link in scenario["links"] if "camera" not in link.get("between", [link.get("from")])),
    ]
    return scenario | {"load": 0.5, "conditions": {"door": {"transition": transition}}}


def conditioned(seed):
    """Two conditions, a Markov link and plain links, at random."""
    rng, scenario = random.Random(seed), tangle(4, 0.7, seed, flows=2)

    def rows(count):
        weights = [[rng.random() ** 3 + 0.01 for _ in range(count)] for _ in range(count)]
        return [[each / sum(row) for each in row] for row in weights]

    states = {"door": 2, "rain": 3}
    first, *others = scenario["links"]
    first["transition"] = rows(4)
    del first["decode"]
    for link in others:
        if name := rng.choice([*states, "door", None]):
            laws = [sorted((rng.random() for _ in range(3)), reverse=True) for _ in range(states[name])]
            link |= {"condition": name, "decode": laws}
    return scenario | {"load": 4, "conditions": {name: {"transition": rows(n)} for name, n in states.items()}}


@pytest.mark.parametrize(
    ("transition", "south", "largest", "cost"),
    [(COIN, FIRST, 5 / 6, 1.2), (COIN, SECOND, 5 / 3, 0.9), (STICKY, FIRST, 5 / 6, 14 / 15)],
)
def test_known_values(transition, south, largest, cost):
    summary = dwcnc.bound(diamond(transition, south)).summary
    assert summary["exact"] and (summary["max_load"], summary["min_cost"]) == pytest.approx((largest, cost))


@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_the_sum_over_joint_states(seed):
    topology, summary = resolve(dwcnc.load(conditioned(seed))), dwcnc.bound(conditioned(seed)).summary
    largest, cost = listed_optimum(topology)
    assert summary["exact"]
    assert (summary["max_load"], summary["min_cost"]) == pytest.approx((4 * largest, cost), rel=1e-5)
    assert least_cost_plan(topology, 1e6).scaling == pytest.approx(
        listed_optimum(topology, True)[0], rel=1e-5
    )


def test_past_the_limit_the_range_holds_the_answer(monkeypatch):
    exact = dwcnc.bound(diamond(STICKY, SECOND)).summary
    monkeypatch.setattr(joint_states, "MOST_JOINT_STATES", 1)
    monkeypatch.setattr(joint_states, "_JOINT_STATES_PAST_THAT", 1)
    rough = dwcnc.bound(diamond(STICKY, SECOND)).summary
    assert not rough["exact"] and rough["max_load"] <= exact["max_load"] <= rough["max_load_upper"]
    assert rough["min_cost_lower"] <= exact["min_cost"] <= rough["min_cost"]


def test_a_condition_counts_once_however_many_links_it_has():
    scenario = fan(9, conditions={"door": {"transition": STICKY}})
    scenario["links"][:9] = [
        {"from": "a", "to": f"r{n}", "condition": "door", "decode": FIRST} for n in range(9)
    ]
    summary = dwcnc.bound(scenario).summary
    assert summary["exact"] and (summary["max_load"], summary["min_cost"]) == pytest.approx((5, 1 / 9))
