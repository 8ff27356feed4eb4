"""What a link does on a trace, and what nodes know of it."""

import numpy as np
import pytest

import dwcnc
from dwcnc.cluster.messaging import messages
from dwcnc.errors import InputError
from dwcnc.jit.arrays import taken_apart
from dwcnc.model.channel import CHANGE
from dwcnc.results.preparing import prepare
from dwcnc.scenario import limits
from dwcnc.scenario.topology import CERTAIN
from tests.cluster.harness import Cluster, results, simulated
from tests.scenarios import pair
from tests.traces.recorded import HEADER, ON_OFF, following, k7, states, triangle_file

ONE_PASS = [1, 1, 1, 0, 0, 0, 0, 1, 1, 1]
LAYERED = {"default_profile": "two", "profiles": {"two": {"rates": [4, 9], "thresholds_db": [-88.1, -75]}}}


def test_a_sample_holds_until_the_next_and_the_trace_repeats():
    assert states(following(ON_OFF), range(30)) == ONE_PASS * 3


def test_slots_may_be_skipped_and_redone():
    slots = [8, 8, 13, 13, 14, 999_999_992, 999_999_996]
    assert states(following(ON_OFF), slots) == [ONE_PASS[slot % 10] for slot in slots]


def test_speed_and_slot_length_set_the_pace():
    doubled = [state for state in ONE_PASS for _ in range(2)]
    assert states(following(ON_OFF, {"speed": 0.5}), range(20)) == doubled
    assert states(following(ON_OFF, units={"slot_seconds": 0.005}), range(20)) == doubled
    assert states(following(ON_OFF, {"speed": 2}), range(10)) == ONE_PASS[::2] * 2


def test_time_starts_at_the_earliest_row_of_any_link():
    text = HEADER + "1700000000.00,x,y,1\n1700000000.02,a,b,0\n1700000000.03,a,b,1\n1700000000.04,a,b,0\n"
    assert states(following(text), range(10)) == [0, 0, 0, 1, 0] * 2


def test_gains_meet_the_profiles_thresholds():
    gains = [-90, -88.1, -80, -75, -60, -88.11]
    text = "t,from,to,gain_db\n" + "".join(f"{t / 100},a,b,{gain}\n" for t, gain in enumerate(gains))
    scenario = following(text, radio=LAYERED)
    assert states(scenario, range(6)) == [0, 1, 1, 2, 2, 0]
    (link,) = prepare(dwcnc.load(scenario)).topology.links
    assert np.array(link.decode) / CERTAIN == pytest.approx([4 / 6, 2 / 6])


def test_a_steady_trace_draws_what_the_same_probability_draws():
    plain = pair(radio=LAYERED, links=[{"from": "a", "to": "b", "decode": [0.6, 0.6]}])
    traced = following(HEADER + "0,a,b,0.6\n", radio=LAYERED)
    assert dwcnc.simulate(traced).digest == dwcnc.simulate(plain).digest


def test_nodes_are_handed_nothing_but_the_averages():
    plain = prepare(dwcnc.load(pair(links=[{"from": "a", "to": "b", "decode": [0.5]}])))
    traced = prepare(dwcnc.load(following(HEADER + "0,a,b,1\n1,a,b,0\n")))
    for ours, theirs in zip(
        *(taken_apart(each.network._asdict()).values() for each in (traced, plain)), strict=True
    ):
        assert np.array_equal(ours, theirs)


def test_nothing_is_delivered_in_an_outage_and_a_part_of_a_trace_gets_a_warning():
    scenario = following(HEADER + "0,a,b,0\n1,a,b,1\n")
    early, whole = (dwcnc.simulate(scenario, slots=slots).summary for slots in (100, 400))
    assert early["ledger"]["delivered"] == 0 < whole["ledger"]["delivered"]
    assert "Only 50 of a trace's 200 slots" in " ".join(early["warnings"])
    assert "trace" not in " ".join(whole["warnings"])


def test_the_bound_says_that_it_uses_averages():
    summary = dwcnc.bound(following(ON_OFF)).summary
    assert summary["max_load"] == pytest.approx(0.6 * 5 / 2)
    assert "trace's averages" in summary["notes"][0]


def test_channels_can_be_chosen():
    text = k7((0, "a", "b", 11, 1), (1, "a", "b", 12, 0.5))
    for channels, mean in ((None, 0.75), ([12], 0.5), ([12, 11, 12], 0.75)):
        (link,) = prepare(dwcnc.load(following(text, {"channels": channels}))).topology.links
        assert link.decode == (mean * CERTAIN,)


def test_both_engines_agree_also_across_a_new_channel_server_and_a_resume():
    experiment = prepare(dwcnc.load(triangle_file()))
    cluster = Cluster(experiment)
    cluster.run(until=lambda: cluster.slot == 57)
    cluster.start(None)
    cluster.run()
    assert cluster.logged and cluster.recorder.ledger["delivered"] > 0
    assert results(cluster.recorder) == results(simulated(experiment, cluster.logged))
    undisturbed = results(simulated(experiment))
    assert results(cluster.recorder)[0]["digest"] == undisturbed[0]["digest"]
    assert results(Cluster(experiment, slot=63).run().recorder) == undisturbed


def test_too_many_changes_are_refused_and_the_most_fit_a_welcome(monkeypatch):
    assert CHANGE.itemsize * limits.MAX_TRACE_CHANGES < 0.75 * messages.LARGEST_MESSAGE
    monkeypatch.setattr(limits, "MAX_TRACE_CHANGES", 2)
    with pytest.raises(InputError, match=r"traces.lab: the traced links change more than 2 times"):
        dwcnc.load(following(ON_OFF))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"links.0.trace": "lap"}, "links.0.trace: unknown trace 'lap'; did you mean 'lab'"),
        ({"links.0.decode": [1]}, "only one of decode, transition and trace"),
        (
            {"links.0": {"between": ["a", "b"], "trace": "lab"}},
            "no row from 'b' to 'a'; it has the other way",
        ),
        ({"traces.lab.channels": [11]}, "no channel 11; it names none"),
        ({"traces.lab.file": "gone.csv"}, "gone.csv: cannot read it"),
        ({"traces.lab.file": "a\0b"}, "cannot read it"),
        ({"traces.lab.file": ["a"]}, "expected text"),
        ({"traces.lab": "lab.csv"}, "expected a mapping"),
        ({"traces.lab.speed": 1e-9, "units.slot_seconds": 1e-9}, "raise its speed"),
    ],
)
def test_mistakes_in_the_scenario(overrides, message):
    with pytest.raises(InputError, match=message):
        dwcnc.load(following(ON_OFF), overrides)


def test_gains_need_thresholds_and_a_dead_link_is_no_route():
    with pytest.raises(InputError, match="needs thresholds_db"):
        dwcnc.load(following("time,src,dst,rssi\n0,a,b,-70\n"))
    with pytest.raises(InputError, match="cannot be reached"):
        dwcnc.load(following(HEADER + "0,a,b,0\n"))


def test_an_overload_is_judged_on_what_no_policy_can_beat():
    traced, plain = (
        dwcnc.simulate(each).summary["warnings"][0] for each in (following(ON_OFF, load=2), pair(load=3))
    )
    assert traced.startswith("No policy can carry this load") and "largest is at most 1.5." in traced
    assert plain.startswith("No policy can carry this load") and "at most" not in plain


def test_fading_on_top_of_a_gain_gives_each_layer_its_chance():
    profile = {"fading": "rayleigh", "thresholds_db": [-80, -73, -70], "rates": [1, 2, 3]}
    radio = {"default_profile": "p", "profiles": {"p": profile}}
    found = states(following("time,rssi\n0,-70\n0.01,-80\n", {"fading": True}, radio=radio), range(8000))
    for phase, expected in enumerate([(0.905, 0.606, 0.368), (0.368, 0.007, 0)]):
        shares = [sum(state > layer for state in found[phase::2]) / 4000 for layer in range(3)]
        assert shares == pytest.approx(expected, abs=0.025)
