"""`dwcnc plan`: its search against brute force, and its answers against sums done by hand."""

import itertools
import json
import random
from pathlib import Path

import pytest

import dwcnc
from dwcnc.scenario.reading.reader import read_text
from dwcnc.scenario.reading.validation import plain
from dwcnc.studies.kinds.plan import search
from dwcnc.studies.kinds.plan.choices import without
from dwcnc.studies.kinds.plan.search import Search
from tests.cli.conftest import command  # noqa: F401
from tests.test_docs import ROOT, blocks


def rack(*speeds, rate=0.5, fixed=None, **demand):
    """A hub with a wire to each of some servers, which cost 1 for a slot of work."""
    servers = {f"s{index}": ops for index, ops in enumerate(speeds)}
    types = {
        name: {"fixed_cost": cost, "processing": [{"ops": ops, "cost": 1}]}
        for (name, ops), cost in zip(servers.items(), fixed or speeds, strict=True)
    }
    return {
        "node_types": types | {"hub": {"fixed_cost": 100}},
        "nodes": [{"id": "hub", "type": "hub"}, *({"id": e, "type": e, "candidate": True} for e in servers)],
        "wires": [{"between": ["hub", name], "rate": 50} for name in servers],
        "services": {"work": [{"complexity": 1, "scaling": 1}]},
        "demands": [{"from": "hub", "to": "self", "service": "work", "rate": rate, **demand}],
    }


def planned(scenario, out, **options):
    return dwcnc.plan(scenario, out=out / "plan", **{"seeds": 2, "workers": 1} | options).summary


def searched(fixed, floor, cost, survive):
    found = Search(fixed, survive)
    while any(step := found.next_step()):
        for each in step.bound:
            found.tell_bound(each, floor(each))
        found.costs |= {each: cost(each) for each in step.run}
    return found


@pytest.mark.parametrize("survive", [False, True])
@pytest.mark.parametrize("seed", range(100))
def test_the_search_agrees_with_brute_force(seed, survive):
    rng = random.Random(seed)
    fixed, speeds, need = (
        [rng.choice([0, 1, 2, 5]) for _ in range(6)],
        rng.choices(range(1, 5), k=6),
        rng.randrange(12),
    )
    members = [[n for n in range(6) if each >> n & 1] for each in range(64)]
    floors = [9 / (1 + total) if (total := sum(speeds[n] for n in own)) >= need else None for own in members]
    costs = [
        sum(fixed[n] for n in own) + floor + 3 * rng.random() if floor and rng.random() < 0.8 else None
        for own, floor in zip(members, floors, strict=True)
    ]
    good = [e for e in range(64) if costs[e] and all(costs[e - (1 << n)] for n in members[e] * survive)]
    found = searched(fixed, floors.__getitem__, costs.__getitem__, survive)
    assert found.best() == min(good, key=costs.__getitem__, default=None)
    assert not found.open() and all(found.at_least() <= costs[each] for each in good)


def test_a_node_that_does_nothing_is_not_kept_for_a_saving_by_chance():
    found = Search([5, 0.1], survive=False)
    found.costs |= {1: 7.0, 3: 6.0}
    assert found.best() == 3
    found.idle[3] = 2
    assert found.best() == 1


def test_past_its_limits_the_search_still_finds_a_good_choice():
    fixed = [10 + n / 10 for n in range(14)]

    def cost(chosen):
        return (
            sum(each for n, each in enumerate(fixed) if chosen >> n & 1) if chosen.bit_count() >= 7 else None
        )

    found = searched(fixed, lambda chosen: cost(chosen) and 0.0, cost, survive=False)
    assert found.best() == 127 and len(found.bounded) < 2.1 * search.MOST_BOUNDS and found.open()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_it_agrees_with_running_every_choice(seed, tmp_path):
    rng = random.Random(seed)
    speeds, fixed = rng.sample(range(2, 9), 3), rng.sample(range(1, 9), 3)
    asked = {"rate": rng.uniform(0.2, 0.6) * sum(speeds), "size": 8, "arrivals": "constant", "deadline": 9}
    totals = {}
    for keep in (each for count in (1, 2, 3) for each in itertools.combinations(range(3), count)):
        scenario = rack(*speeds, fixed=fixed, **asked)
        scenario["nodes"] = [scenario["nodes"][n + 1] for n in (-1, *keep)]
        scenario["wires"] = [scenario["wires"][n] for n in keep]
        run = dwcnc.simulate(scenario, slots=3000).summary
        if run["deadlines"][0]["met"]:
            totals[tuple(f"s{n}" for n in keep)] = run["cost"] + run["fixed_cost"]
    found = planned(rack(*speeds, fixed=fixed, **asked), tmp_path, slots=3000, seeds=1)
    assert tuple(found["keep"]) == min(totals, key=totals.get)
    assert found["at_least"] - 0.01 <= found["total_cost"]["mean"] == pytest.approx(min(totals.values()))


@pytest.mark.slow
def test_the_example_in_the_docs(tmp_path):
    site = read_text(blocks(ROOT / "docs/plan.md", "yaml")[0]).data
    found = planned(site, tmp_path)
    watts = found["total_cost"]["mean"] / found["units"][0]["slot_seconds"]
    assert (found["keep"], watts) == (["small1", "small2"], pytest.approx(50, rel=0.01))
    assert 0.99 < found["on_time"]["low"] < found["on_time"]["mean"] == 1
    assert "processor" in next(each["why"] for each in found["tried"] if each["keep"] == ["small1"])
    assert [*dwcnc.simulate(tmp_path / "plan/chosen.yaml").nodes["node"]] == ["cam", "small1", "small2"]
    assert planned(site, tmp_path / "again", survive=True)["keep"] == ["large", "small1", "small2"]


def test_a_choice_must_do_in_every_setting_and_costs_what_it_does_in_the_first(tmp_path):
    found = planned(rack(2, 5, rate=1), tmp_path, over={"load": [1, 3]}, slots=2000)
    assert (found["keep"], found["at_least"]) == (["s1"], pytest.approx(105.2))
    assert found["total_cost"]["mean"] == pytest.approx(105.2, abs=0.02)
    assert "at load=3, it carries at most a load of 2" in found["tried"][1]["why"]


def test_if_nothing_is_enough_it_says_what_is_in_the_way(command):  # noqa: F811
    Path("rack.json").write_text(json.dumps(rack(1, 2, rate=4)))
    code, out, _ = command("plan", "rack.json", "--workers=1", "--out=plan")
    assert (
        code == 0
        and "With all candidates: it carries at most a load of 0.75, not 1, held up by the processor" in out
    )
    found = dwcnc.open_sweep("plan").summary
    assert [found[key] for key in ("keep", "total_cost", "on_time", "at_least")] == [None] * 4
    assert command("report", "plan").code == 0 and not Path("plan/chosen.yaml").exists()


def test_a_choice_that_is_just_full_does_only_for_steady_arrivals(tmp_path):
    assert planned(rack(1, 2, rate=1), tmp_path)["keep"] == ["s1"]
    assert planned(rack(1, 2, rate=1, arrivals="constant"), tmp_path / "steady")["keep"] == ["s0"]


def test_it_warns_of_costs_that_are_missing_or_lack_a_unit(tmp_path):
    assert (
        "No candidate has a `fixed_cost`"
        in planned(rack(1, 2, fixed=[0, 0]), tmp_path, slots=300)["warnings"][0]
    )
    found = planned(rack(1, rate=9), tmp_path / "bare", overrides={"node_types.hub.fixed_cost": "5 W"})
    assert "has a unit and" in found["warnings"][0]


def test_it_resumes_and_its_report_has_the_answer(command):  # noqa: F811
    Path("rack.json").write_text(json.dumps(rack(1, 2)))
    line = ("plan", "rack.json", "--slots=300", "--seeds=2", "--workers=1", "--out=plan", "--json")
    first, again = command(*line), command(*line)
    assert first.out == again.out and "0 runs to do (2 done already)" in again.err
    assert "holds another sweep" in command(*line, "--survive").err
    assert command("report", "plan").code == 0 and "Keep s0." in Path("plan/report.html").read_text()


def test_fixed_costs_are_paid_while_a_node_is_up():
    faults = [{"slot": 150, "crash": "s0", "duration": 20}, {"slot": 190, "sleep": "s1"}]
    found = dwcnc.simulate(rack(1, 2) | {"faults": faults}, slots=200, warmup=100).summary
    assert found["fixed_cost"] == pytest.approx(100 + 0.8 * 1 + 0.9 * 2)


def test_a_node_is_taken_out_of_all_that_names_it():
    def scenario(*servers):
        return rack(1, 2) | {
            "nodes": [
                {"id": "hub", "type": "hub"},
                *({"id": e, "type": "s0", "area": [[0, 0], [9, 9]]} for e in servers),
            ],
            "wires": [{"between": ["hub", e], "rate": 50} for e in servers],
            "services": {"work": [{"complexity": 1, "scaling": 1, "runs_on": [*servers]}]},
            "demands": [{"from": "hub", "to": {"any": [*servers]}, "service": "work", "rate": 1}],
            "faults": [
                {"slot": 5, "crash": [*servers]},
                {"slot": 6, "partition": [[e] for e in servers]},
                *({"slot": 7, "cut": ["hub", e]} for e in servers),
                *(
                    {"slot": 8, "churn": {"nodes": e, "mean_up_slots": 5, "mean_down_slots": 5}}
                    for e in servers
                ),
            ],
        }

    whole = scenario("g1", "g2", "g3")
    whole["nodes"][1:] = [whole["nodes"][1] | {"id": "g", "count": 3}]
    left = without(plain(dwcnc.load(whole)), ["g2"])
    ours, theirs = (dwcnc.simulate(each, slots=50) for each in (left, scenario("g1", "g3")))
    assert ours.digest == theirs.digest and ours.nodes.equals(theirs.nodes)


@pytest.mark.parametrize(
    ("scenario", "overrides", "message"),
    [
        ("diamond", {}, "no node is a candidate"),
        (rack(*[1] * 17), {}, "17 candidates; the limit is 16"),
        (rack(1), {"nodes.0.candidate": True}, "starts or ends at 'hub'"),
    ],
)
def test_bad_candidates_are_refused(scenario, overrides, message):
    with pytest.raises(dwcnc.InputError, match=message):
        dwcnc.plan(scenario, overrides=overrides)
