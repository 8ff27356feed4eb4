"""Theorem 2's limits on DWCNC's cost and occupancy."""

import numpy as np
import pytest
from scipy import optimize, stats

import dwcnc
from dwcnc.optimum.commodities import offered_demand
from dwcnc.optimum.guarantee import drift_constant
from dwcnc.optimum.steady import steady_optimum
from tests.optimum.networks import fan, tangle
from tests.scenario.moving import ferry, resolved
from tests.scenarios import pair


def guarantee(scenario, **overrides):
    return dwcnc.bound(scenario, overrides=overrides).summary["guarantee"]


@pytest.mark.parametrize("arrivals", ["constant", "poisson"])
def test_one_link(arrivals):
    """Rate 5 and arrivals of 2, so epsilon is 3, and each unit costs 1/5."""
    most = 2 if arrivals == "constant" else stats.poisson(2).moment(4) ** 0.25
    constant = (5 + most) ** 2
    assert guarantee(pair(), **{"policy.v": 10, "demands.0.arrivals": arrivals}) == {
        "cost_at_most": pytest.approx(0.4 + constant / 10),
        "occupancy_at_most": pytest.approx(constant / 3 + 10 / 5, rel=1e-5),
        "reason": None,
    }


def test_b_is_that_of_the_papers_busiest_access_point():
    topology = resolved("paper")
    heard = max(sum(link.rates[0][-1] for link in topology.links if link.receiver == n) for n in (0, 5, 6))
    most = stats.poisson(14 * 0.7).moment(4) ** 0.25
    assert drift_constant(topology) == pytest.approx(
        11 * ((48.3 + 80) ** 2 + (heard + 4 * 80 + most) ** 2) / 2
    )


@pytest.mark.parametrize("v", [1, 1e5, 1e7])
def test_no_other_epsilon_is_better(v):
    scenario = tangle(4, 0.7, 3, flows=2) | {"load": 3, "policy": {"name": "dwcnc"}}
    topology, least = resolved(scenario), dwcnc.bound(scenario).summary["min_cost"]

    def occupancy(logarithm):
        epsilon, demand = np.exp(logarithm), offered_demand(topology)
        for c, commodity in enumerate(topology.commodities):
            for n in set(range(4)) - set(commodity.destinations if commodity.is_final else ()):
                demand[n, c] = demand.get((n, c), 0) + epsilon / commodity.scale
        cost = steady_optimum(topology, demand, "none").cost(1)
        if np.isinf(cost):
            return 1e12 * (9 + logarithm)
        return (drift_constant(topology) + v * (cost - least)) / epsilon

    found = optimize.minimize_scalar(occupancy, bracket=(-6, -2, 4), method="golden", tol=1e-3)
    assert guarantee(scenario, **{"policy.v": v})["occupancy_at_most"] == pytest.approx(found.fun, rel=3e-3)


@pytest.mark.parametrize(
    ("scenario", "overrides", "words"),
    [
        (pair(), {"policy.name": "adaptive"}, "policy dwcnc"),
        (pair(), {"load": 2.5}, "load below the largest"),
        (pair(), {"load": 9}, "load below the largest"),
        (pair(rate=0), {}, "Nothing has to be carried"),
        (pair(), {"control.loss.backlog": 0.1}, "control"),
        (pair(), {"air.interference": "collision"}, "shared air"),
        (pair(), {"node_types.plain.buffer": 99}, "buffers"),
        (pair(), {"faults": [{"slot": 9, "sleep": "b", "duration": 2}]}, "faults"),
        (fan(2), {}, "memory"),
        (ferry(), {}, "movement"),
    ],
)
def test_where_it_does_not_apply(scenario, overrides, words):
    found = guarantee(scenario, **overrides)
    assert found["cost_at_most"] is found["occupancy_at_most"] is None and words in found["reason"]


def test_one_limit_may_hold_without_the_other():
    found = guarantee(pair())
    assert found["cost_at_most"] is None and found["occupancy_at_most"] and "V = 0" in found["reason"]
    scenario = pair(policy={"name": "dwcnc", "v": 10})
    scenario["nodes"].append({"id": "c", "type": "plain"})
    assert guarantee(scenario)["occupancy_at_most"]
    scenario["links"].append({"from": "a", "to": "c", "decode": [1]})
    found = guarantee(scenario)
    assert found["cost_at_most"] and found["occupancy_at_most"] is None and "reach c" in found["reason"]


def test_an_idle_network_has_limits():
    assert guarantee(pair(), load=0)["occupancy_at_most"] == pytest.approx(25 / 5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "v"),
    [(pair(), 10), (pair(), 5000), ("diamond", 20), ("diamond", 3000), ("offload", 3000), ("paper", 500)],
)
def test_dwcnc_keeps_within_both(scenario, v):
    limits = guarantee(scenario, **{"policy.v": v})
    summary = dwcnc.simulate(scenario, slots=40_000, overrides={"policy.v": v}).summary
    assert summary["settled"] and summary["cost"] <= limits["cost_at_most"]
    assert summary["occupancy"] <= limits["occupancy_at_most"]
