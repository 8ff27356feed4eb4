"""Control takes the air from all that it would collide with."""

import random

import numpy as np
import pytest

import dwcnc
from dwcnc.model.air.carrier import _sort
from dwcnc.results.preparing import prepare
from dwcnc.scenario.loading import dump
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import QUANTA_PER_UNIT
from tests.cli.conftest import command  # noqa: F401
from tests.cluster.harness import Cluster, results, simulated
from tests.control.motes import RATE, motes, row_of_motes, slots_of
from tests.engine.harness import start
from tests.scenarios import pair

EAGER = {"name": "shortest-path", "v": 0}


def summary(scenario, **control):
    return dwcnc.simulate(scenario | {"control": control}).summary


def drawn(seed):
    rng = random.Random(f"airtime {seed}")
    count, side = rng.randint(3, 14), rng.choice([10, 10, 90])
    nodes = [
        {"id": f"m{n}", "type": "mote", "position": [side * n / count, rng.uniform(0, 30)]}
        for n in range(count)
    ]
    ends = [rng.sample([node["id"] for node in nodes], 2) for _ in range(rng.randint(1, 4))]
    control = {
        "preset": rng.choice(["standard", "lean", "piggyback"]),
        "header_bytes": rng.choice([17, 60, 400]),
    }
    control |= rng.choice([{}, {"hello": {"period": 20}}, {"loss": {"backlog": 0.3, "feedback": 0.2}}])
    return motes(
        seed=seed,
        nodes=nodes,
        demands=[{"from": a, "to": b, "service": "carry", "rate": "300 kbit/s"} for a, b in ends],
        air={"interference": "collision", "access": rng.choice(["greedy", "tdma"])},
        policy={"name": rng.choice(["adaptive", "dwcnc"])},
        control=control,
    )


def used_by_slot(simulation, slots):
    """[slot, node]: the time of its control and of its data, from what the books count."""
    totals = []
    for slot in range(slots + 1):
        simulation.advance(slot)
        tally = simulation.recorder.committed()
        control = slots_of(*(tally.air[name].sum(axis=1) for name in ("messages", "bytes")))
        totals.append([control, tally.aired.sum(axis=1) / QUANTA_PER_UNIT / RATE])
    return np.diff(totals, axis=0).transpose(1, 0, 2)


def longest_overrun(scenario, slots=1500):
    """Over any stretch and among any node and its neighbours, the most by which they exceed the time."""
    simulation = start(scenario)
    (control, data), links, most = used_by_slot(simulation, slots), simulation.experiment.topology.links, 0
    for n in range(control.shape[1]):
        near = [n, *(link.receiver for link in links if link.sender == n)]
        ahead = np.cumsum([0, *(control[:, near].sum(axis=1) + data[:, near].max(axis=1) - 1)])
        most = max(most, (ahead - np.minimum.accumulate(ahead)).max())
    return most


@pytest.mark.parametrize("seed", range(16))
def test_nodes_that_all_conflict_take_no_more_than_the_time_to_within_an_exchange(seed):
    scenario = drawn(seed)
    # A report, and a slot of data with its RTS and instruction. Each other may clear, answer and request.
    messages = 3 + 3 * (len(scenario["nodes"]) - 1)
    exchange = 1 + slots_of(messages, messages * (scenario["control"]["header_bytes"] + 1) + 100)
    assert longest_overrun(scenario) <= exchange


@pytest.mark.parametrize("preset", ["standard", "piggyback"])
@pytest.mark.parametrize("size", [0.2, 0.9, 2, 2.3, 9])
def test_frames_that_are_delivered_and_their_control_fill_the_time_and_no_more(size, preset):
    scenario = motes(4, "300 kbit/s", warmup=0, slots=3000)
    scenario["demands"][0]["size"] = size
    found = summary(scenario, preset=preset)
    assert 0.95 < found["throughput"] / RATE + found["control"]["airtime"] < 1.001


def test_without_the_charge_they_take_more():
    assert longest_overrun(motes(control={"charge": "none"})) > 1000


def test_a_link_carries_what_its_control_leaves():
    """The sender may not start while a slot is owed, so a slot of data takes 1 + its four messages."""
    found = summary(motes(2, "300 kbit/s", policy=EAGER), backlog={"period": 6000})
    assert found["throughput"] == pytest.approx(RATE / (1 + slots_of(4, 4 * 18)), rel=0.001)
    assert found["control"]["airtime"] == pytest.approx(1 - found["throughput"] / RATE, abs=0.001)


@pytest.mark.parametrize(("interference", "heard"), [("none", 1), ("collision", 5), ("exclusive", 5)])
def test_airtime_is_that_of_all_within_two_hops_where_they_are_most(interference, heard):
    """In an empty network each of seven nodes reports one byte in every slot."""
    idle = row_of_motes(7, load=0, policy=EAGER, air={"interference": interference}, slots=200)
    assert summary(idle)["control"]["airtime"] == pytest.approx(heard * slots_of(1, 18), rel=1e-6)


def test_a_cut_link_joins_no_rivals():
    faults = [{"slot": 0, "cut": ["m3", "m4"]}]
    idle = row_of_motes(6, load=0, policy=EAGER, slots=200, faults=faults)
    assert summary(idle)["control"]["airtime"] == pytest.approx(3 * slots_of(1, 18), rel=1e-6)


def test_reports_take_turns_and_at_most_half_of_the_air_while_data_waits():
    """All thirty would take 2.3 slots in each."""
    run = dwcnc.simulate(motes(30, "300 kbit/s", policy=EAGER, control={"feedback": "ordered"}))
    reports = run.control[run.control["type"] == "backlog"]
    assert 0.25 < slots_of(reports["air_messages"].sum(), reports["air_bytes"].sum()) <= 0.5
    assert reports["air_messages"].min() > reports["air_messages"].max() / 2


def test_no_node_of_a_long_row_is_starved_of_reports():
    run = dwcnc.simulate(row_of_motes(15, control={"header_bytes": 200}))
    assert run.control[run.control["type"] == "backlog"]["air_messages"].min() > 1 / 100
    assert run.summary["throughput"] > 0


@pytest.mark.parametrize("count", [4, 5, 6, 7, 13])
def test_under_tdma_no_node_loses_all_its_turns_to_control(count):
    senders = [f"m{n}" for n in range(2, count + 1)]
    demand = {"from": senders, "to": "m1", "service": "carry", "rate": "100 kbit/s"}
    scenario = motes(
        count, air={"interference": "collision", "access": "tdma"}, demands=[demand], policy=EAGER
    )
    carried = dwcnc.simulate(scenario).flows["throughput"]
    assert carried.min() > carried.max() / 2


def test_turns_are_sorted():
    for count in range(40):
        values = np.random.default_rng(count).integers(-50, 50, count)
        _sort(found := values.copy())
        assert found.tolist() == sorted(values)


@pytest.mark.parametrize(
    ("rate", "control", "expected"),
    [
        ("250 kbit/s", {}, (17, 192, True)),
        ("6 Mbit/s", {}, (28, 36, True)),
        ("6 Mbit/s", {"framing": "802.15.4"}, (17, 192, True)),
        ("250 kbit/s", {"framing": 802.11}, (28, 36, True)),
        ("6 Mbit/s", {"framing": "none"}, (0, 0, True)),
        ("6 Mbit/s", {"header_bytes": 0, "message_time": "1 ms"}, (0, 1000, True)),
        ("6 Mbit/s", {"charge": "none"}, (28, 36, False)),
        (5, {}, (0, 0, False)),
        (5, {"framing": "802.11", "charge": "airtime"}, (28, 36, True)),
    ],
)
def test_the_framing_follows_the_rates_and_survives_being_stored(rate, control, expected, tmp_path):
    scenario = dwcnc.load(pair(capacity=rate, control=control))
    (tmp_path / "s.yaml").write_text(dump(scenario))
    for each in scenario, dwcnc.load(scenario), dwcnc.load(tmp_path / "s.yaml"):
        found = resolve(each).control
        assert (found.header_bytes, found.message_time * 10_000, found.charged) == pytest.approx(expected)


def test_a_loaded_scenario_follows_an_override_of_its_framing():
    assert dwcnc.load(dwcnc.load(motes()), {"control.framing": "802.11"}).control.header_bytes == 28


@pytest.mark.parametrize(
    ("control", "cause"),
    [
        ({"message_time": 36}, "unit"),
        ({"message_time": "-1 us"}, "message_time"),
        ({"framing": "lora"}, "802.11"),
    ],
)
def test_bad_framing(control, cause):
    with pytest.raises(dwcnc.InputError, match=cause):
        dwcnc.load(motes(control=control))


def test_airtime_needs_units_and_is_nothing_on_wires():
    assert dwcnc.simulate(pair()).summary["control"]["airtime"] is None
    wired = pair(links=[], wires=[{"from": "a", "to": "b", "rate": "1 Gbit/s"}])
    assert dwcnc.simulate(wired).summary["control"]["airtime"] == 0


def test_a_slow_radio_gets_a_slot_that_is_long_beside_its_messages():
    """A message of 18 bytes takes 29 ms."""
    scenario = dwcnc.load(pair(rate="2 kbit/s", capacity="5 kbit/s", slots=400))
    found = dwcnc.simulate(scenario).summary
    assert scenario.units.slot_seconds == 0.5 and found["throughput"] == pytest.approx(found["offered"])


def test_a_crowded_channel_gets_a_slot_that_the_standard_protocol_can_afford():
    """Its frames alone would ask for a slot in which reports and feedback leave too little."""
    found = dwcnc.simulate("drones", slots=3000, overrides={"units": {}}).summary
    assert found["on_time"] > 0.99 and found["control"]["airtime"] < 0.25


def test_the_summary_says_when_control_is_in_the_way():
    def warned(**control):
        return [each for each in summary(motes(), **control)["warnings"] if each.startswith("Control")]

    assert "limits this run: it takes 71% of the air" in warned()[0] and "piggyback" in warned()[0]
    assert "but is not charged" in warned(charge="none")[0]
    assert warned(preset="piggyback") == []


def test_it_does_not_blame_control_for_a_crash():
    faults = [{"slot": 3000, "crash": "m1", "duration": 1000}]
    found = summary(motes(faults=faults), preset="lean")
    assert found["throughput"] < 0.8 * found["offered"] and "Control" not in str(found["warnings"])


@pytest.mark.parametrize("seed", range(6))
def test_a_cluster_keeps_the_same_debts_through_faults(seed):
    faults = [{"slot": 20, "crash": "m1", "duration": 9}, {"slot": 40, "sleep": "m0", "duration": 9}]
    experiment = prepare(dwcnc.load(drawn(seed) | {"slots": 70, "faults": faults}))
    assert results(Cluster(experiment, seed, duplicates=0.1).run().recorder) == results(simulated(experiment))


def test_studies_have_the_airtime_only_with_units(tmp_path):
    cases = {name: {"control.preset": name} for name in ("standard", "piggyback")}
    options = {"cases": cases, "seeds": 2, "workers": 1}
    timed = dwcnc.sweep(motes(5, slots=400), out=tmp_path / "a", **options).means["control_airtime"]
    assert timed[0] > 3 * timed[1] > 0
    assert "control_airtime" not in dwcnc.sweep(pair(), out=tmp_path / "b", **options).means


def test_check_shows_the_framing(command, tmp_path):  # noqa: F811
    (tmp_path / "s.yaml").write_text(dump(dwcnc.load(motes())))
    shown = " ".join(command("check", tmp_path / "s.yaml").out.split())
    assert "takes 192 µs, and has a header of 17 B" in shown


def test_explain_says_when_the_air_is_taken(command, tmp_path):  # noqa: F811
    dwcnc.simulate(motes(3, slots=5, control={"header_bytes": 2000}), out=tmp_path / "run")
    shown = command("explain", tmp_path / "run", "--slot", 2, "--node", "m2")
    assert "The air is taken, so it may not report or send" in " ".join(shown.out.split())
