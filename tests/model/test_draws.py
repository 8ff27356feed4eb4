"""Link states and arrivals follow their laws, and depend on nothing but the seed and their own names."""

import numpy as np
import pytest
from scipy import stats

from dwcnc.model.draws import draw, mix
from dwcnc.scenario.chances import key_of
from tests.engine.harness import start, trace
from tests.scenarios import everything, pair, shuffled

UNLIKELY = 1e-3
CHAIN = np.array([[0.7, 0.3, 0.0], [0.2, 0.5, 0.3], [0.1, 0.3, 0.6]])
STATIONARY = np.array([11, 12, 9]) / 32


def assert_follows(values, law):
    counts, law = np.bincount(np.ravel(values), minlength=len(law)), np.asarray(law)
    assert counts[law == 0].sum() == 0
    assert stats.chisquare(counts[law > 0], law[law > 0] * counts.sum()).pvalue > UNLIKELY


def link_states(law, slots, links=60, **profile):
    """[slot, link], for links from `a` that all have one law and are 10 long."""
    angles = np.linspace(0, 6, links).tolist()
    ends = [
        {"id": f"r{j}", "type": "plain", "position": [10 * np.cos(a), 10 * np.sin(a)]}
        for j, a in enumerate(angles)
    ]
    scenario = pair(
        slots=slots,
        radio={"default_profile": "two", "profiles": {"two": {"rates": [1, 2], **profile}}},
        nodes=[{"id": "a", "type": "plain", "position": [0, 0]}, *ends],
        links=[{"from": "a", "to": end["id"], **law} for end in ends],
        demands=[{"from": "a", "to": "r0", "service": "carry", "rate": 0}],
    )
    return np.array([list(slot.states.values()) for slot in trace(start(scenario))])


def arrivals(rate, law, slots, flows=100):
    """[slot, flow], in source units."""
    demand = {"from": "a", "to": "b", "service": "carry", "rate": rate, "arrivals": law}
    scenario = pair(slots=slots, demands=[dict(demand) for _ in range(flows)])
    return np.array([slot.offered for slot in trace(start(scenario))]) / 1e6


def test_mix_is_splitmix64():
    assert [mix(0, index) % 2**64 for index in range(2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]
    assert draw(0, 0) == 0xE220A839


def test_names_that_run_together_have_different_keys():
    assert key_of(1, "channel", "1", "11") != key_of(1, "channel", "11", "1")


def test_links_follow_their_decode_probabilities_independently_of_each_other_and_of_the_past():
    states, law = link_states({"decode": [0.8, 0.3]}, 500), [0.2, 0.5, 0.3]
    assert_follows(states, law)
    assert_follows(3 * states[::2] + states[1::2], np.outer(law, law).ravel())
    assert_follows(3 * states[:, ::2] + states[:, 1::2], np.outer(law, law).ravel())


@pytest.mark.parametrize(
    ("profile", "gain"),
    [
        ({"fading": "rayleigh"}, stats.expon(scale=1e-3)),
        ({"fading": "nakagami", "nakagami_m": 3}, stats.gamma(3, scale=1e-3 / 3)),
        ({"fading": "rician", "rice_factor_db": 10}, stats.ncx2(2, 20, scale=1e-3 / 22)),
    ],
    ids=["rayleigh", "nakagami", "rician"],
)
def test_fading_links_follow_the_law_of_their_gain(profile, gain):
    states = link_states({}, 300, thresholds_db=[-33, -29], **profile)
    assert_follows(states, np.diff(gain.cdf([0, 10**-3.3, 10**-2.9, np.inf])))


def test_markov_links_follow_their_transition_matrix():
    states = link_states({"transition": CHAIN.tolist()}, 500)
    for previous, law in enumerate(CHAIN):
        assert_follows(states[1:][states[:-1] == previous], law)


def test_markov_links_start_from_the_stationary_law():
    assert pytest.approx(STATIONARY) == STATIONARY @ CHAIN
    assert_follows(link_states({"transition": CHAIN.tolist()}, 1, links=200), STATIONARY)


@pytest.mark.parametrize("rate", [0.05, 0.7, 6, 250, 90_000])
def test_poisson_arrivals(rate):
    counts, law = arrivals(rate, "poisson", 300), stats.poisson(rate)
    assert (counts == counts.round()).all()
    edges = np.unique(law.ppf([0.002, *np.linspace(0.05, 0.95, 19), 0.998]))
    assert_follows(np.searchsorted(edges, counts), np.diff(law.cdf([-1, *edges, np.inf])))
    assert counts.mean() == pytest.approx(rate, abs=4 * (rate / counts.size) ** 0.5)


@pytest.mark.parametrize(("rate", "law"), [(0.3, "constant"), (0, "constant"), (0, "poisson")])
def test_arrivals_that_never_vary(rate, law):
    assert (arrivals(rate, law, 20, flows=2) == rate).all()


def test_on_off_arrivals_have_their_mean_rate_and_mean_lengths():
    units = arrivals(1.5, {"kind": "onoff", "mean_on_slots": 4, "mean_off_slots": 12}, 1000, flows=200)
    on = units > 0
    assert set(units.ravel()) == {0, 6}
    assert units.mean() == pytest.approx(1.5, rel=0.03)
    assert on[:-1].sum() / (on[:-1] & ~on[1:]).sum() == pytest.approx(4, rel=0.03)
    assert (~on[:-1]).sum() / (~on[:-1] & on[1:]).sum() == pytest.approx(12, rel=0.03)
    assert_follows(on[0].astype(int), [0.75, 0.25])


def streams(scenario):
    """Each link's states and each flow's arrivals, by name."""
    simulation = start(scenario, {"slots": 80})
    topology, slots = simulation.experiment.topology, trace(simulation)
    ids = [node.id for node in topology.nodes]
    links = {
        (ids[one], ids[other]): [slot.states[one, other] for slot in slots] for one, other in slots[0].states
    }
    return links | {
        (ids[flow.source], ids[flow.destinations[0]], flow.service): [slot.offered[index] for slot in slots]
        for index, flow in enumerate(topology.flows)
    }


def with_a_node_that_sorts_first():
    scenario = everything()
    scenario["nodes"].append({"id": "aerial", "type": "device"})
    scenario["links"].append({"between": ["aerial", "cam"], "decode": [0.9, 0.5, 0.1]})
    scenario["demands"].append({"from": "cam", "to": "aerial", "service": "carry", "rate": 1})
    return scenario


@pytest.mark.parametrize(
    "scenario",
    [
        everything(policy={"name": "dwcnc", "v": 1e6}),
        everything(coding="outage"),
        shuffled(everything(), 1),
        with_a_node_that_sorts_first(),
    ],
    ids=["v", "coding", "file order", "another node, link and flow"],
)
def test_draws_do_not_depend_on(scenario):
    assert streams(everything()).items() <= streams(scenario).items()


def test_another_seed_changes_every_random_stream():
    first, second = streams(everything()), streams(everything(seed=2))
    constant = {("edge", "edge", "render"), ("phone", "phone", "render")}
    assert {name for name in first if first[name] == second[name]} == constant


def test_the_two_directions_of_a_link_fade_apart():
    drawn = streams(everything())
    assert drawn["edge", "core"] != drawn["core", "edge"]
