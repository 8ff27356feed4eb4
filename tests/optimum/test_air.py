"""The bound on one shared channel."""

import random
import subprocess
import sys
from itertools import combinations, pairwise

import pytest

import dwcnc
from dwcnc.optimum import bracket
from dwcnc.optimum.air import models
from dwcnc.optimum.cheap_bound import cheap_bound
from dwcnc.optimum.column_generation import Effort
from dwcnc.scenario.resolve import resolve
from tests.optimum import air_listing
from tests.optimum.air_listing import listed_on_air
from tests.optimum.networks import STICKY, fan, mesh, on_air, steady, tangle
from tests.optimum.test_exactness import IN_TURN, TOGETHER, traced

LINE = steady(6, dict.fromkeys(pairwise(range(6)), 30), [(0, 5)])
RULES = {
    "collision": air_listing.collision,
    "exclusive": air_listing.exclusive,
    "sinr": air_listing.half_duplex,
}


pytestmark = pytest.mark.usefixtures("sinr_on_any_link")


def ring(nodes):
    ends = [(n, (n + 1) % nodes) for n in range(nodes)]
    return steady(nodes, dict.fromkeys(ends, 30), ends)


def summary_of(scenario, interference, **overrides):
    return dwcnc.bound(on_air(scenario, interference), overrides=overrides).summary


def small(seed, markov_links=0):
    """With two levels, a wire, a choice of destinations, and some links that never fade."""
    rng, scenario = random.Random(seed), tangle(5 - bool(markov_links), 0.3, seed, flows=2)
    scenario["radio"]["profiles"]["p"]["rates"] = [[10, 20, 30], [25, 30, 35]]
    scenario["node_types"]["plain"]["transmission"].append({"cost": 3})
    scenario["wires"] = [{"from": 0, "to": 2, "rate": 1, "cost": 0.05}]
    scenario["demands"].append({"from": 1, "to": {"any": [0, 3]}, "service": "s", "rate": 1})
    for link in scenario["links"]:
        if rng.random() < 0.3:
            link["decode"] = rng.choice([[1, 0, 0], [1, 1, 1]])
    scenario["radio"]["profiles"]["sticky"] = {"rates": [[20], [30]]}
    for link in rng.sample(scenario["links"], markov_links):
        del link["decode"]
        link.update(profile="sticky", transition=STICKY)
    return scenario


def compared(scenario, interference, rule=None):
    """The summary near the largest load that can be attained, and the listing's load and cost."""
    load = 0.9 * summary_of(scenario, interference, load=0)["max_load"]
    topology = resolve(on_air(scenario | {"load": load}, interference))
    multiple, cost = listed_on_air(topology, rule or RULES[interference])
    return summary_of(scenario, interference, load=load), multiple * load, cost


def assert_brackets(summary, load, cost):
    assert not summary["exact"] and "These are bounds" in summary["notes"][0]
    assert 0 < summary["max_load"] <= load * (1 + 1e-6) and load <= summary["max_load_upper"] * (1 + 1e-6)
    assert summary["min_cost_lower"] <= cost * (1 + 1e-6) and cost <= summary["min_cost"] * (1 + 1e-6)


@pytest.mark.parametrize(
    ("scenario", "interference", "max_load"),
    [
        (LINE, "collision", 30 / 3),
        (LINE, "exclusive", 30 / 2),
        (ring(5), "exclusive", 30 * 2 / 5),
        (ring(21), "exclusive", 30 * 10 / 21),
        ("diamond", "collision", 1),
        ("paper", "collision", 0.388397),
    ],
)
def test_known_values(scenario, interference, max_load):
    summary = summary_of(scenario, interference)
    assert summary["exact"] and summary["max_load"] == summary["max_load_upper"]
    assert summary["max_load"] == pytest.approx(max_load, rel=1e-6)
    assert "air" in {each["resource"] for each in summary["bottlenecks"]}
    assert sum(each["share"] for each in summary["bottlenecks"]) == pytest.approx(1, abs=2e-3)


def test_the_least_cost_may_need_a_cut_that_the_largest_load_does_not():
    """Dear wires carry the largest load. A triangle of radios has time for 10 on each side, not 15."""
    scenario = ring(3)
    scenario["nodes"].append({"id": 3, "type": "plain"})
    scenario["wires"] = [{"from": n, "to": (n + 1) % 3, "rate": 1000, "cost": 1000} for n in range(3)]
    scenario["wires"].append({"from": 3, "to": 0, "rate": 14, "cost": 0})
    scenario["demands"].append({"from": 3, "to": 0, "service": "s", "rate": 1})
    summary = summary_of(scenario, "exclusive", load=13)
    assert (summary["max_load"], summary["min_cost"]) == pytest.approx((14, 1 + 3 * 3))
    assert summary["bottlenecks"] == [{"node": "3", "resource": "wire", "share": 1, "receiver": "0"}]


def test_the_least_cost_of_diamond():
    assert summary_of("diamond", "collision", load=0.5)["min_cost"] == pytest.approx(1)


@pytest.mark.parametrize("scenario", [ring(5), mesh(30, 10)])
@pytest.mark.parametrize("interference", ["collision", "exclusive"])
def test_the_largest_load_has_a_cost(scenario, interference, monkeypatch):
    monkeypatch.setattr(bracket, "_EFFORT_ON_AIR", Effort(0))
    load = summary_of(scenario, interference)["max_load"]
    assert summary_of(scenario, interference, load=load)["min_cost"] > 0


@pytest.mark.parametrize("seed", range(6))
def test_collision_agrees_with_the_listing(seed):
    summary, *listed = compared(small(seed), "collision")
    assert summary["exact"] and [summary["max_load"], summary["min_cost"]] == pytest.approx(listed, rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_matchings_agree_with_the_listing(seed):
    rng = random.Random(seed)
    pairs = {*pairwise(range(5)), *rng.sample(list(combinations(range(5), 2)), 4)}
    scenario = steady(5, {ends: rng.randint(20, 30) for ends in sorted(pairs)}, sorted(pairs))
    summary, *listed = compared(scenario, "exclusive")
    assert summary["exact"] and [summary["max_load"], summary["min_cost"]] == pytest.approx(listed, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("interference", RULES)
@pytest.mark.parametrize("seconds", [0, 60], ids=["cut short", "to the end"])
@pytest.mark.slow
def test_the_methods_for_large_networks_lie_on_either_side(seed, interference, seconds, monkeypatch):
    monkeypatch.setattr(models, "MOST_SENDERS", 0)
    monkeypatch.setattr(bracket, "_EFFORT_ON_AIR", Effort(seconds))
    summary, load, cost = compared(small(seed), interference)
    assert_brackets(summary, load, cost)
    if seconds and interference != "sinr":
        assert summary["max_load"] > 0.9 * load


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("interference", RULES)
def test_with_markov_links_the_values_lie_on_either_side(seed, interference):
    assert_brackets(*compared(small(seed, markov_links=2), interference))


@pytest.mark.parametrize("seed", range(3))
def test_sinr_lies_between_one_sender_at_a_time_and_half_duplex(seed):
    summary, *alone = compared(small(seed), "sinr", air_listing.one_at_a_time)
    assert [summary["max_load"], summary["min_cost"]] == pytest.approx(alone, rel=1e-5)
    _, *limits = compared(small(seed), "sinr")
    assert [summary["max_load_upper"], summary["min_cost_lower"]] == pytest.approx(limits, rel=1e-5)


@pytest.mark.parametrize(("deliveries", "carried"), [(IN_TURN, 10), (TOGETHER, 5)])
def test_the_limit_follows_a_traces_timetable(tmp_path, deliveries, carried):
    """A relay can forward in the slots in which its link from the source is out."""
    summary = summary_of(traced(tmp_path, deliveries, 0.5), "collision")
    assert not summary["exact"] and summary["max_load_upper"] == pytest.approx(carried / 6)


def test_the_air_is_no_bottleneck_where_a_processor_is():
    summary = summary_of("diamond", "collision", **{"node_types.server.processing.0.ops": 6})
    assert summary["bottlenecks"] == [{"node": "server", "resource": "processor", "share": 1}]


def test_an_absent_node_does_not_count_among_the_senders():
    scenario = on_air(steady(13, dict.fromkeys(pairwise(range(13)), 30), [(0, 11)]), "collision")
    whole, less = (dwcnc.bound(scenario, without=absent).summary for absent in ([], [12]))
    assert (whole["exact"], whole["max_load"], whole["max_load_upper"]) == (False, 10, 10)
    assert (less["exact"], less["max_load"]) == (True, 10)


@pytest.mark.parametrize("interference", RULES)
def test_networks_with_no_way_no_demand_or_no_radio_link(interference):
    scenario = on_air("diamond", interference)
    assert dwcnc.bound(scenario, without=["north", "south"]).summary["max_load"] == 0
    assert dwcnc.bound(scenario, without=["camera"]).summary["max_load"] is None
    assert dwcnc.bound(on_air(LINE, interference), without=[3]).summary["max_load_upper"] == 0


def test_a_summarys_bound_is_exact_or_missing():
    def cheap(scenario, interference):
        scenario = on_air(scenario, interference)
        return (cheap_bound(scenario, resolve(scenario)) or {}).get("max_load")

    assert [cheap(LINE, each) for each in ("none", *RULES)] == [30, 10, 15, None]
    assert cheap("diamond", "exclusive") is cheap(fan(2), "collision") is cheap(ring(13), "collision") is None


@pytest.mark.slow
def test_a_channel_for_each_loads_nothing_of_the_air():
    script = "import sys, dwcnc; dwcnc.bound('diamond'); assert 'dwcnc.optimum.air' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
