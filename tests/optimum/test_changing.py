"""The bound where nodes move, or know their traces."""

import math
import random
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import dwcnc
from dwcnc.optimum import bracket
from dwcnc.optimum.changing import pricing
from dwcnc.optimum.cheap_bound import cheap_bound
from dwcnc.optimum.column_generation import Effort
from dwcnc.optimum.commodities import offered_demand
from dwcnc.results.preparing import prepare
from dwcnc.results.timescale import least_slots
from dwcnc.scenario.links.changing import LinkChanges
from tests.engine.test_operations import reversed_commodities
from tests.optimum import air_listing
from tests.optimum.listing import optimum_of, processing, wires
from tests.optimum.networks import STICKY, fan, tangle
from tests.optimum.test_conditions import conditioned
from tests.scenario.moving import DOOR, ferry, resolved, swarm
from tests.scenarios import everything, pair

SHORT_TRIP = {"path": [[0, 0, 0], [1, 100, 0], [1.5, 100, 0], [2.5, 0, 0]], "repeat": True}
"""It rests at b, so its two links differ."""
STEADY = {"fading": "none", "thresholds_db": [-60], "rates": [4]}


def values(scenario, **keys):
    summary = dwcnc.bound(scenario, **keys).summary
    return summary["max_load"], summary["min_cost"]


def test_a_ferry_carries_the_smaller_of_its_links_mean_rates():
    scenario = ferry(SHORT_TRIP)
    from_a = np.interp(np.arange(25) / 10, [0, 1, 1.5, 2.5], [0, 100, 100, 0])
    rates = [
        np.mean((apart <= 30.001) * (np.exp(-(10**-4.5) * apart**3) + 2 * np.exp(-(10**-3.5) * apart**3)))
        for apart in (from_a, 100 - from_a)
    ]
    summary = dwcnc.bound(scenario).summary
    assert summary["exact"] and summary["max_load"] == pytest.approx(min(rates) / 0.1, rel=1e-4)
    assert summary["bottlenecks"] == [{"node": "a", "resource": "radio", "share": 1}]
    assert cheap_bound(dwcnc.load(scenario), resolved(scenario)) == {
        key: summary[key] for key in ("min_cost", "max_load")
    }


def test_it_pays_only_while_its_link_exists_and_the_tables_follow_the_data():
    bound = dwcnc.bound(ferry(SHORT_TRIP, STEADY))
    assert bound.summary["min_cost"] == pytest.approx(2 * 0.1 / 4)
    assert bound.links[["sender", "receiver", "carried"]].to_numpy().tolist() == [
        ["a", "f", pytest.approx(0.1)],
        ["f", "b", pytest.approx(0.1)],
    ]
    assert values(ferry(SHORT_TRIP), without="f") == (0, None)
    assert values(ferry(SHORT_TRIP), overrides={"load": 0})[1] == 0


@pytest.mark.parametrize(("idle", "slots_in_use"), [(0, 0.05), (0.25, 0.04)])
def test_a_harvest_is_spent_when_the_link_exists(idle, slots_in_use):
    scenario = ferry(SHORT_TRIP, STEADY)
    scenario["node_types"]["relay"]["battery"] = {"capacity": 99, "harvest": 0.05, "idle": idle}
    summary = dwcnc.bound(scenario).summary
    assert summary["max_load"] == pytest.approx(slots_in_use * 4 / 0.1)
    assert {each["resource"] for each in summary["bottlenecks"]} == {"battery"}


def test_movement_that_does_not_repeat_is_for_the_runs_own_stretch():
    one_way = {"path": [[0, 0, 0], [1, 100, 0]]}
    short, long = (dwcnc.bound(ferry(one_way, STEADY, slots=slots)).summary for slots in (200, 400))
    assert (short["max_load"], long["max_load"]) == pytest.approx((40 / 200 * 40, 40 / 400 * 40))
    assert not short["exact"] and "own stretch of 200 slots" in short["notes"][0]
    seeds = [swarm(slots=500, seed=seed) for seed in (1, 2)]
    first, second = (cheap_bound(dwcnc.load(each), resolved(each)) for each in seeds)
    assert first != second and second["max_load"] == values(seeds[1])[0]


def test_a_sample_and_a_search_cut_short_say_so(monkeypatch):
    exact = values(ferry())[0]
    monkeypatch.setattr(bracket, "_MOST_PERIODS", 100)
    summary = dwcnc.bound(ferry()).summary
    assert not summary["exact"] and "may err either way" in summary["notes"][0]
    assert summary["max_load"] == pytest.approx(exact, rel=0.05)
    monkeypatch.undo()
    exact = values(milling(1, "collision"))[0]
    monkeypatch.setattr(bracket, "_EFFORT_OVER_PERIODS", Effort(math.inf, 0))
    summary = dwcnc.bound(milling(1, "collision")).summary
    assert summary["max_load"] < exact < summary["max_load_upper"] and "out of time" in summary["notes"][0]


@pytest.mark.parametrize("interference", ["none", "collision"])
def test_the_method_for_large_networks_finds_the_same(interference, monkeypatch):
    small = values(milling(1, interference))
    monkeypatch.setattr(pricing, "_MOST_FOR_SIMPLEX", 0)
    assert values(milling(1, interference)) == pytest.approx(small, rel=1e-5)


def traced(folder, known):
    """Two links of rate 10 that take turns."""
    rows = [f"{t / 10},a,r{n},{0 if (t + n) % 2 else -90}" for t in range(4) for n in range(2)]
    (folder / "gains.csv").write_text("\n".join(["time,src,dst,gain_db", *rows]))
    scenario = fan(2, traces={"t": {"file": str(folder / "gains.csv"), "known": known}})
    scenario["radio"]["profiles"]["flat"]["thresholds_db"] = [-40]
    scenario["links"][:2] = [{"from": "a", "to": f"r{n}", "trace": "t"} for n in range(2)]
    return scenario


def test_a_known_trace_is_exact_where_its_averages_are_not(tmp_path):
    known, unknown = (dwcnc.bound(traced(tmp_path, known)).summary for known in (True, False))
    assert known["exact"] and (known["max_load"], known["min_cost"]) == pytest.approx((10, 0.1))
    assert not unknown["exact"] and unknown["max_load"] == pytest.approx(7.5)


def with_a_bystander(scenario):
    """Its link changes and is of no use, so the optimum stays as it is."""
    far = {"id": "far", "type": "plain", "moves": SHORT_TRIP}
    scenario = scenario | {
        "nodes": [*scenario["nodes"], far, {"id": "near", "type": "plain", "position": [0, 5]}]
    }
    profiles = scenario["radio"]["profiles"] | {"air": STEADY}
    link = {"from": "far", "to": "near", "profile": "air"}
    return scenario | {
        "radio": scenario["radio"] | {"profiles": profiles},
        "links": [*scenario["links"], link],
    }


@pytest.mark.parametrize("scenario", [*map(conditioned, range(3)), fan(3)])
def test_conditions_and_markov_links_keep_their_optimum(scenario):
    summary = dwcnc.bound(with_a_bystander(scenario)).summary
    assert summary["exact"]
    assert (summary["max_load"], summary["min_cost"]) == pytest.approx(values(scenario), rel=1e-5)


def test_shared_air_uses_the_last_states_of_the_whole_network():
    scenario = tangle(3, 0.5, 2, flows=2) | {"air": {"interference": "collision"}}
    for link in scenario["links"][:2]:
        link |= {"decode": None, "transition": STICKY, "profile": "one"}
    scenario["radio"]["profiles"]["one"] = {"rates": [25]}
    listed = air_listing.listed_on_air(resolved(scenario), air_listing.collision)
    assert values(with_a_bystander(scenario)) == pytest.approx(listed, rel=1e-5)


def test_past_the_limit_on_joint_states_it_is_a_range():
    summary = dwcnc.bound(with_a_bystander(fan(7))).summary
    assert not summary["exact"] and summary["min_cost_lower"] <= summary["min_cost"]
    assert summary["max_load"] == pytest.approx(10 * (1 - 0.5**7)) and summary["max_load_upper"] > 9.99


def milling(seed, interference):
    """Four nodes on round trips of five periods, with a function and a wire."""
    rng = random.Random(seed)
    stops = [[[rng.uniform(0, 45), rng.uniform(0, 45)] for _ in range(2)] for _ in range(4)]
    paths = [{"path": [[0, *one], [0.2, *other], [0.5, *one]], "repeat": True} for one, other in stops]
    profile = {
        "fading": "rayleigh",
        "thresholds_db": [-45, -35],
        "power": 3e4,
        "bandwidth": 1,
        "power_shares": [2, 1],
    }
    return ferry(
        profile=profile,
        node_types={"relay": {"transmission": [{"cost": 1}], "processing": [{"ops": 2, "cost": 0.5}]}},
        nodes=[{"id": n, "type": "relay", "moves": moves} for n, moves in enumerate(paths)],
        wires=[{"from": 1, "to": 3, "rate": 0.2, "cost": 0.1}],
        services={"s": [{"complexity": 1, "scaling": 0.5}], "carry": []},
        demands=[
            {"from": 0, "to": 3, "service": "s", "rate": 0.2},
            {"from": 2, "to": 1, "service": "carry", "rate": 0.2},
        ],
        air={"interference": interference},
    )


@pytest.mark.parametrize("scenario", [tangle(4, 0.7, 3), everything(), milling(1, "none")])
def test_every_pricing_step_follows_the_table_of_operations(scenario):
    def found(topology):
        ends = bracket.bracket(topology, offered_demand(topology), 1000, 0.1)
        return ends.max_load_upper, ends.cost

    expected = found(resolved(scenario))
    assert all(0 < each < math.inf for each in expected)
    assert found(reversed_commodities(resolved(scenario))) == pytest.approx(expected, rel=1e-5)


def listed_over_periods(topology, allows, monkeypatch):
    """Every schedule and order in each period, each with its own share of the time."""
    changes, steady, columns = LinkChanges(topology), [*processing(topology), *wires(topology)], []
    monkeypatch.setattr(air_listing, "optimum_of", lambda _, found: found[len(steady) :])
    for period in range(5):
        present, laws, _ = changes.at(10 * period)
        links = [
            replace(topology.links[n], decode=tuple(law[0]))
            for n, law in zip(present, laws.tolist(), strict=True)
        ]
        for cost, resource, gains in air_listing.listed_on_air(replace(topology, links=tuple(links)), allows):
            named = defaultdict(float)
            for name, gain in gains.items():
                named[(period, *name) if len(name) == 3 else name] += gain
            columns.append((cost, (period, *resource[:-1], resource[-1] / 5), named))
    return optimum_of(topology, steady + columns)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("interference", "allows"),
    [
        pytest.param("none", lambda *_: True, marks=pytest.mark.slow),
        ("collision", air_listing.collision),
        ("exclusive", air_listing.exclusive),
        ("sinr", air_listing.one_at_a_time),
    ],
)
def test_it_agrees_with_a_listing_of_every_period(seed, interference, allows, monkeypatch):
    scenario = milling(seed, interference)
    topology, summary = resolved(scenario), dwcnc.bound(scenario).summary
    listed, found = (
        listed_over_periods(topology, allows, monkeypatch),
        (summary["max_load"], summary["min_cost"]),
    )
    assert summary["exact"] or interference in ("exclusive", "sinr")
    if interference == "exclusive":
        assert 0.7 * listed[0] < found[0] <= listed[0] * 1.00001 and found[1] >= listed[1] * 0.99999
    else:
        assert found == pytest.approx(listed, rel=1e-5)
    if interference in ("exclusive", "sinr"):
        generous = listed_over_periods(topology, air_listing.half_duplex, monkeypatch)
        assert (summary["max_load_upper"], summary["min_cost_lower"]) == pytest.approx(generous, rel=1e-5)


@pytest.mark.parametrize("seed", [1, 2])
def test_with_many_senders_the_range_holds_the_answer(seed, monkeypatch):
    exact = values(milling(seed, "collision"))
    monkeypatch.setattr(pricing, "MOST_SENDERS", 2)
    rough = dwcnc.bound(milling(seed, "collision")).summary
    assert (
        not rough["exact"]
        and 0.7 * exact[0] < rough["max_load"] <= exact[0] * 1.00001 < rough["max_load_upper"]
    )


@pytest.mark.parametrize(
    ("scenario", "slots", "words"),
    [
        (ferry(), 20 * 4000, "the position of 'f'"),
        (ferry({"path": [[0, 0, 0], [20, 100, 0]]}), 1900, "the position of 'f'"),
        (swarm(), 20 * 400, "the position of 'd1'"),
        (
            pair(
                conditions=DOOR, links=[{"from": "a", "to": "b", "condition": "door", "decode": [[1], [0]]}]
            ),
            20 * 40 / 3,
            "the condition 'door'",
        ),
    ],
)
def test_movement_and_conditions_are_slow_time_scales(scenario, slots, words):
    assert least_slots(prepare(dwcnc.load(scenario))) == (pytest.approx(slots, rel=1e-4), words)


@pytest.mark.slow
def test_a_ferry_carries_95_percent_of_its_bound():
    scenario = ferry(SHORT_TRIP, policy={"name": "dwcnc", "v": 0}, slots=100_000)
    largest = values(scenario)[0]
    below, above = (dwcnc.simulate(scenario | {"load": share * largest}).summary for share in (0.95, 1.05))
    assert below["throughput"] == pytest.approx(below["offered"], rel=0.01) and below["stable"] is not False
    assert 0.95 < above["throughput"] / (0.1 * largest) < 1.01 and above["stable"] is False


@pytest.mark.slow
def test_a_stretch_that_cannot_carry_the_load_is_no_verdict_on_the_long_run():
    summary = dwcnc.simulate(swarm(slots=1000, load=500)).summary
    assert summary["stable"] is None and "over the links of this run's stretch" in summary["warnings"][0]


@pytest.mark.slow
@pytest.mark.parametrize("interference", ["collision", "exclusive", "sinr"])
def test_runs_on_shared_air_do_not_beat_the_bound(interference):
    scenario = milling(1, interference) | {"policy": {"name": "dwcnc", "v": 0}, "slots": 30_000}
    scenario["demands"] = [scenario["demands"][1]]
    bound = dwcnc.bound(scenario).summary
    loads = 0.8 * bound["max_load"], 1.1 * bound["max_load_upper"]
    below, above = (dwcnc.simulate(scenario | {"load": load}).summary for load in loads)
    assert below["throughput"] == pytest.approx(below["offered"], rel=0.01)
    assert above["throughput"] < 1.02 * 0.2 * bound["max_load_upper"]
