"""One shared channel, in the engines."""

import json
import math
import random
from itertools import combinations, pairwise, permutations, product
from pathlib import Path

import numba
import numpy as np
import pytest

import dwcnc
from dwcnc.policy import Policy, bid, transmit
from dwcnc.scenario.schema import POLICIES
from tests.cli.conftest import command  # noqa: F401
from tests.engine.harness import start
from tests.scenarios import pair, random_scenario

R = 6
PATIENT = Path(__file__).parents[2] / "examples/patient.py"


def network(links, flows, rate, interference, access, **changes):
    """One-way links of rate R that never fade, and flows of constant arrivals."""
    return (
        pair(
            capacity=R,
            slots=6000,
            air={"interference": interference, "access": access},
            nodes=[{"id": name, "type": "plain"} for name in sorted({end for ends in links for end in ends})],
            links=[{"from": a, "to": b, "decode": [1]} for a, b in links],
            demands=[
                {"from": a, "to": b, "service": "carry", "rate": rate, "arrivals": "constant"}
                for a, b in flows
            ],
        )
        | changes
    )


def both_ways(names):
    return [ends for a, b in pairwise(names) for ends in (a + b, b + a)]


def line(rate, *air, **changes):
    return network(both_ways("abcdef"), ["af"], rate, *air, **changes)


def star(senders, *air, **changes):
    """They always have something for z."""
    links = [name + "z" for name in "abcdefghijklmnop"[:senders]]
    return network(links, links, 2 * R, *air, **changes)


def summary(scenario, **options):
    return dwcnc.simulate(scenario, **options).summary


@pytest.mark.parametrize("access", ["greedy", "max-weight"])
@pytest.mark.parametrize(("interference", "most"), [("collision", R / 3), ("exclusive", R / 2)])
def test_a_line_of_five_links(interference, most, access):
    below, above = (summary(line(share * most, interference, access)) for share in (0.98, 1.1))
    assert below["throughput"] == pytest.approx(0.98 * most, rel=0.005)
    assert above["throughput"] <= 1.005 * most
    assert below["air"] == above["air"] == {"collided": 0}


@pytest.mark.parametrize("access", ["greedy", "max-weight"])
def test_a_ring_of_five_carries_two_fifths_on_each_link(access):
    links = [a + b for a, b in pairwise("abcdea")]
    flows = dwcnc.simulate(network(links, links, R / 2, "exclusive", access)).links
    assert flows["carried"].tolist() == pytest.approx([2 * R / 5] * 5, rel=0.005)


@pytest.mark.parametrize(("n", "p"), [(10, 0.1), (3, 0.5)])
def test_aloha_gets_its_textbook_share_and_pays_only_for_what_it_sends(n, p):
    found = summary(
        star(n, "collision", "aloha"), slots=40_000, warmup=10, overrides={"air.aloha_probability": p}
    )
    assert found["throughput"] / R == pytest.approx(n * p * (1 - p) ** (n - 1), abs=0.01)
    assert found["air"]["collided"] == pytest.approx(1 - (1 - p) ** (n - 1), abs=0.01)
    assert found["cost"] == pytest.approx(n * p, abs=0.02)


@pytest.mark.parametrize("interference", ["collision", "exclusive"])
@pytest.mark.parametrize(
    ("access", "throughput", "cost", "collided"),
    [("free", 0, 3, 1), ("tdma", R, 1, 0), ("greedy", R, 1, 0), ("max-weight", R, 1, 0)],
)
def test_three_busy_senders_and_one_receiver(interference, access, throughput, cost, collided):
    result = dwcnc.simulate(star(3, interference, access), slots=600)
    found = result.summary
    assert (found["throughput"], found["cost"], found["air"]["collided"]) == (throughput, cost, collided)
    assert result.nodes["transmission_share"].tolist() == pytest.approx([cost / 3] * 3 + [0])
    assert ("contention" in found["control"]["by_type"]) == (access in ("greedy", "max-weight"))


def test_a_bystander_in_range_collides_but_is_not_exclusive():
    """Node c sends to d, and b hears it. Once that link is cut, nothing collides."""

    def throughput(interference, **changes):
        scenario = network(["ab", "cb", "cd"], ["ab", "cd"], R, interference, "free", **changes)
        return summary(scenario, slots=200, policy=Policy(to_the_last_neighbor))["throughput"]

    assert throughput("collision") == R
    assert (
        throughput("exclusive") == throughput("collision", faults=[{"slot": 0, "cut": ["c", "b"]}]) == 2 * R
    )


def to_the_last_neighbor(view):
    if view.backlog.any():
        transmit(view, 0, view.backlog.argmax(), [len(view.usable) - 1])


@pytest.mark.parametrize("interference", ["collision", "exclusive"])
def test_a_node_cannot_receive_while_it_sends(interference):
    assert summary(network(["ab", "ba"], ["ab", "ba"], R, interference, "free"), slots=100)["throughput"] == 0


def test_diamond_reaches_its_bound():
    air = {"air.interference": "collision", "air.access": "max-weight"}
    assert summary("diamond", slots=20_000, overrides=air | {"load": 0.5})["cost"] == pytest.approx(
        1, rel=0.03
    )
    below, above = (summary("diamond", slots=20_000, overrides=air | {"load": load}) for load in (0.95, 1.1))
    assert below["throughput"] == pytest.approx(below["offered"], rel=0.01)
    assert above["throughput"] < above["offered"] / 1.08


def test_without_interference_contention_is_free():
    air = {"interference": "none", "access": "max-weight"}
    assert (
        summary("paper", slots=50, overrides={"air": air})["digest"] == summary("paper", slots=50)["digest"]
    )
    assert "air" not in summary(pair())


POWER, THRESHOLDS_DB = 100_000, [-40, -34, -30]
PLACES = {"a": (10, 0), "b": (0, 0), "c": (0, 25), "d": (0, 26), "e": (-30, 0), "f": (-31, 0)}


def three_pairs(more_links=(), fading="rayleigh", **changes):
    """Senders a, c and e are always busy."""
    links = ["ab", "cd", "ef"]
    profile = {"fading": fading, "thresholds_db": THRESHOLDS_DB, "power": POWER}
    return network(
        links,
        links,
        1000,
        "sinr",
        "free",
        radio={
            "default_profile": "p",
            "profiles": {"p": profile | {"bandwidth": 1, "power_shares": [4, 2, 1]}},
        },
        nodes=[{"id": name, "type": "plain", "position": list(at)} for name, at in PLACES.items()],
        **changes,
    ) | {"links": [{"from": a, "to": b} for a, b in [*links, *more_links]]}


def layers_at_b(scenario, slots):
    """In each slot: what b decodes of a, and what it would if a were alone."""
    simulation, found = start(scenario, {"slots": slots + 1}), []
    simulation.run_to(1)
    for slot in range(2, slots + 2):
        simulation.run_to(slot)
        found.append((simulation.world.mail.layers[0, 0], simulation.channel.links["state"][0, 0]))
    return np.array(found).T


@pytest.mark.parametrize(
    ("more_links", "faults"), [([], []), (["cb"], []), (["cb"], [{"slot": 0, "cut": ["c", "b"]}])]
)
def test_sinr_follows_the_formula_whether_or_not_an_interferer_is_linked(more_links, faults):
    layers, alone = layers_at_b(three_pairs(more_links, faults=faults), 10_000)
    own, *others = (math.dist(PLACES[name], PLACES["b"]) ** -3 for name in "ace")
    for layer, threshold_db in enumerate(THRESHOLDS_DB, 1):
        t = 10 ** (threshold_db / 10)
        chance = math.exp(-t / own) / math.prod(1 + t * POWER * gain / own for gain in others)
        assert (layers >= layer).mean() == pytest.approx(chance, abs=4 * math.sqrt(chance / len(layers)))
    assert (layers <= alone).all()


@pytest.mark.parametrize(("distance", "layers"), [(1000, 3), (100, 2), (35, 1), (15, 0)])
def test_layers_are_lost_from_the_top_as_an_interferer_comes_closer(distance, layers):
    """The gain of -29.9 dB is divided by 1 + 100,000 / distance^3: 0, 0.4, 5.2 and 14.9 dB."""
    places = {"a": [9.9, 0], "b": [0, 0], "c": [0, distance], "d": [0, distance + 1], "e": [1e5, 0]}
    nodes = [{"id": name, "type": "plain", "position": at} for name, at in (places | {"f": [1e5, 1]}).items()]
    decoded, alone = layers_at_b(three_pairs(fading="none") | {"nodes": nodes}, 3)
    assert (decoded.tolist(), alone.tolist()) == ([layers] * 3, [3] * 3)


def test_contention_is_counted_by_type():
    """In each slot but the first, a one-byte RTS and a one-byte CTS, each with a header."""
    control = summary(star(3, "collision", "greedy", control={"header_bytes": 10}), slots=101)["control"]
    expected = {"messages": 200, "unicast_bytes": 200, "air_messages": 200, "air_bytes": 2200}
    assert control["by_type"]["contention"] == expected
    assert control["air_bytes"] == sum(each["air_bytes"] for each in control["by_type"].values())


def test_wires_carry_on_while_the_air_is_jammed():
    wires = [{"from": "a", "to": "z", "rate": 5}]
    links = dwcnc.simulate(star(2, "collision", "free", wires=wires), slots=200).links
    assert links[["wired", "carried"]].to_numpy().tolist() == [[0, 0], [0, 0], [1, 5]]


@pytest.mark.parametrize("access", ["tdma", "greedy", pytest.param("max-weight", marks=pytest.mark.slow)])
@pytest.mark.parametrize("interference", ["collision", "exclusive"])
def test_a_schedule_never_collides(interference, access):
    air = {"interference": interference, "access": access}
    for scenario in ("paper", *map(random_scenario, range(5))):
        simulation = start(scenario, {"air": air, "policy.v": 0, "slots": 200})
        simulation.advance(200)
        receptions = simulation.recorder.whole().receptions
        assert receptions["spoilt"].sum() == 0
        assert receptions["intended"].sum() > 0 or scenario != "paper"


def random_bids(seed):
    """Six nodes on fading links of one layer. Each sender's bids are (receivers, utility)."""
    rng, names = random.Random(seed), range(6)
    chances = {ends: rng.randint(1, 7) / 8 for ends in permutations(names, 2) if rng.random() < 0.35}
    chances |= {(n, (n + 1) % 6): 0.5 for n in names}
    receivers = [sorted(b for a, b in chances if a == n) for n in names]
    bids = [
        [(rng.sample(own, rng.randint(1, len(own))), rng.uniform(1, 9)) for _ in range(rng.randint(0, 2))]
        for own in receivers
    ]
    return chances, receivers, bids


def worth(chances, bids, n, clear):
    """The best of a node's bids, each scaled by the share of its data that the clear receivers get."""

    def reach(ends):
        return 1 - math.prod(1 - chances[n, end] for end in ends)

    return max((utility * reach(clear & {*ends}) / reach(ends) for ends, utility in bids[n]), default=0)


def best_under_collision(chances, receivers, bids):
    def total(senders):
        heard = [end for n in senders for end in receivers[n]]
        clear = {end for end in heard if heard.count(end) == 1 and end not in senders}
        return sum(worth(chances, bids, n, clear) for n in senders)

    return max(total(senders) for count in range(7) for senders in combinations(range(6), count))


def best_under_exclusive(chances, receivers, bids):
    """Each node sends, or listens to one of those that can reach it."""
    roles = [[None, *(n for n in range(6) if end in receivers[n])] for end in range(6)]
    return max(
        sum(worth(chances, bids, n, {e for e in range(6) if to[e] == n}) for n in range(6) if to[n] is None)
        for to in product(*roles)
    )


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    ("interference", "best"), [("collision", best_under_collision), ("exclusive", best_under_exclusive)]
)
def test_max_weight_equals_a_search_of_every_schedule(interference, best, seed):
    chances, receivers, bids = random_bids(seed)
    links = [{"from": a, "to": b, "decode": [chance]} for (a, b), chance in chances.items()]

    def granted(access):
        simulation = start(network(list(chances), [(0, 1)], 1, interference, access) | {"links": links})
        for n in simulation.observe():
            for ends, utility in bids[n]:
                bid(simulation.views[n], 0, 0, np.array([*map(receivers[n].index, ends)]), utility)
        simulation.apply()
        work = simulation.world.work
        reserved = [
            {end for j, end in enumerate(own) if work.intended[n, j]} for n, own in enumerate(receivers)
        ]
        return sum(worth(chances, bids, n, ends) for n, ends in enumerate(reserved))

    most = best(chances, receivers, bids)
    assert granted("max-weight") == pytest.approx(most)
    assert 0 < granted("greedy") <= most + 1e-9


@pytest.mark.parametrize("name", sorted({*POLICIES} - {"randomized"}))
@pytest.mark.parametrize("access", ["greedy", "max-weight"])
def test_every_built_in_bids(name, access):
    found = summary(line(0.8 * R / 3, "collision", access, policy={"name": name, "v": 1}))
    assert found["throughput"] == pytest.approx(found["offered"], rel=0.02)


@pytest.mark.parametrize("verb", ["check", "simulate"])
@pytest.mark.parametrize(
    ("scenario", "cause"),
    [
        (star(14, "collision", "max-weight"), "max-weight takes at most 14 nodes with radio links"),
        (star(2, "collision", "tdma", policy={"name": "randomized"}), "randomized cannot share the air"),
        (star(2, "sinr", "greedy"), "sinr needs each link's gain from positions and fading"),
        (dwcnc.load("paper").model_dump(by_alias=True) | {"air": {"interference": "sinr"}}, "gives `rates`"),
    ],
)
def test_what_cannot_work_is_refused(command, verb, scenario, cause):  # noqa: F811
    Path("s.json").write_text(json.dumps(scenario))
    ended = command(verb, "s.json")
    assert ended.code == 2
    assert cause in " ".join(ended.err.split())


def test_a_study_refuses_randomized_before_any_run(tmp_path):
    with pytest.raises(dwcnc.InputError, match="randomized cannot share the air"):
        dwcnc.sweep(star(2, "collision", "tdma"), over={"policy.name": ["dwcnc", "randomized"]}, out=tmp_path)
    assert not any(tmp_path.iterdir())


def test_max_weight_takes_fourteen_nodes():
    assert summary(star(13, "collision", "max-weight"), slots=20)["throughput"] == R


def bid_for_each_link(view):
    for j in view.usable.nonzero()[0]:
        bid(view, 0, 0, np.array([j]), view.backlog[0] - view.neighbor_backlog[j, 0])


@pytest.mark.parametrize(
    "wrap",
    [lambda decide: decide, pytest.param(numba.njit, marks=pytest.mark.slow)],
    ids=["plain", "compiled"],
)
def test_a_users_bids_do_what_dwcnc_does_with_and_without_contention(wrap):
    policy = Policy(wrap(bid_for_each_link))
    for air in (
        ("none", "free"),
        ("exclusive", "tdma"),
        ("exclusive", "greedy"),
        ("exclusive", "max-weight"),
    ):
        ours, theirs = (summary(line(1.5, *air), slots=600, policy=each) for each in (policy, None))
        assert ours["throughput"] == pytest.approx(1.5, rel=0.05)
        assert ours["digest"] == theirs["digest"], air


@pytest.mark.parametrize(
    ("calls", "cause"),
    [
        (lambda view: (bid(view, 0, 0, [0], 1), transmit(view, 0, 0, [0])), "but not both"),
        (lambda view: (transmit(view, 0, 0, [0]), bid(view, 0, 0, [0], 1)), "but not both"),
        (lambda view: bid(view, 0, 0, [0], math.nan), "must be a finite number"),
        (lambda view: bid(view, 0, 0, [1], 1), "not a usable link"),
        (lambda view: [bid(view, 0, 0, [0], 1) for _ in range(65)], "too many bids"),
    ],
)
def test_an_impossible_bid_stops_the_run(calls, cause):
    with pytest.raises(dwcnc.Error, match=f"node 'a' failed in slot 0: .*{cause}"):
        dwcnc.simulate(star(1, "collision", "greedy"), policy=Policy(calls))


@pytest.mark.slow
@pytest.mark.parametrize("access", ["tdma", "greedy", "max-weight"])
def test_a_policy_of_the_first_release_runs_unchanged(access):
    found = summary(line(1, "collision", access), policy=PATIENT)
    assert found["throughput"] == pytest.approx(1, rel=0.02)
    assert found["air"]["collided"] == 0


def said(command, *arguments):  # noqa: F811
    ended = command(*arguments)
    assert ended.code == 0
    return " ".join(ended.out.split())


def test_explain_says_who_won_who_lost_and_what_collided(command):  # noqa: F811
    for access in ("greedy", "free"):
        dwcnc.simulate(star(2, "collision", access), slots=5, out=access)
    text = said(command, "explain", "greedy", "--slot", "1", "--node", "a")
    for words in ("The air (collision, greedy): a to z", "a won 72", "b lost to a 72", "rts a z", "cts z a"):
        assert words in text
    text = said(command, "explain", "free", "--slot", "1", "--node", "z")
    assert "a to z collided with b: 0 of 1 layer decoded." in text


def test_check_and_the_summary_describe_the_air_only_if_there_is_one(command):  # noqa: F811
    air = ["--set", "air={interference: collision, access: aloha, aloha_probability: 0.25}"]
    text = said(command, "check", "diamond", *air)
    assert "Air collision: a receiver decodes only if" in text
    assert "Access aloha: a node with something to send does so with probability 0.25" in text
    text = said(command, "simulate", "diamond", "--slots=2000", "--set", "air.interference=collision")
    assert "Air 0.0% of intended receptions were spoilt" in text
    assert "% contention" in text
    assert "Air" not in said(command, "check", "diamond") + said(command, "simulate", "diamond")
