"""Rates of a few quanta a slot, or less, run as they are stated."""

import pytest

import dwcnc
from dwcnc.policy import Policy, send, transmit
from dwcnc.scenario.old_rules import carries_remainders
from dwcnc.scenario.resolve import resolve
from tests.engine.harness import start
from tests.mechanisms.test_wires import wired
from tests.scenarios import pair

QUANTUM = 1e-6
BURSTS = {"kind": "onoff", "mean_on_slots": 3, "mean_off_slots": 6}


def ledger(scenario, policy=None, **overrides):
    """In quanta, after 1,001 slots. Data is served from the second on."""
    found = dwcnc.simulate(scenario, overrides=overrides, slots=1001, policy=policy).summary["ledger"]
    return {name: round(found[name] / QUANTUM) for name in ("admitted", "delivered", "refused")}


def test_ten_bits_a_second_are_ten(tmp_path):
    scenario = pair("10 bit/s", "250 kbit/s", slots="20 s", units={"slot_seconds": "1 ms"})
    result = dwcnc.simulate(scenario, out=tmp_path)
    assert result.summary["throughput"] * 8000 / 0.001 == pytest.approx(10, rel=1e-9)
    assert dwcnc.replay(tmp_path).digest == result.digest


@pytest.mark.parametrize(("quanta", "total"), [(0.01, 10), (1.25, 1251), (2 / 3, 667), (1000.5, 1_001_500)])
def test_constant_arrivals(quanta, total):
    assert ledger(pair(quanta * QUANTUM))["admitted"] == total


def test_bursts_carry_their_remainder_over_a_pause_and_a_crash():
    bursts = {"demands.0.arrivals": BURSTS}
    slots_on = ledger(pair(1), **bursts)["admitted"] // 3_000_000
    assert ledger(pair(0.125 * QUANTUM), **bursts)["admitted"] == slots_on * 3 // 8
    crashed = ledger(pair(0.125 * QUANTUM, faults=[{"slot": 99, "crash": "a", "duration": 50}]), **bursts)
    assert crashed["refused"] > 0
    assert crashed["admitted"] + crashed["refused"] == slots_on * 3 // 8


@pytest.mark.parametrize("quanta", [0.03, 1.25, 7.9])
@pytest.mark.parametrize("name", ["dwcnc", "adaptive", "shortest-path"])
def test_a_radio_a_wire_and_a_processor_serve_their_rates(name, quanta):
    rate, policy = quanta * QUANTUM, {"policy.name": name, "policy.v": 0}
    work = {
        "demands.0.to": "self",
        "services.carry": [{"complexity": 4, "scaling": 1}],
        "node_types.plain.processing": [{"ops": 4 * rate, "cost": 1}],
    }
    for served in (
        ledger(pair(1, rate), **policy),
        ledger(wired(1), **policy, **{"wires.0.rate": rate}),
        ledger(pair(1), **policy, **work),
    ):
        assert served["delivered"] == round(1000 * quanta)


def test_a_link_serves_data_that_has_grown_a_million_times():
    grown = {
        "services.carry": [{"complexity": 1, "scaling": 1e6}],
        "node_types.server": {"processing": [{"ops": 1, "cost": 1}], "transmission": [{"cost": 1}]},
        "nodes.0.type": "server",
    }

    def decide(view):
        if view.node == 0:
            dwcnc.policy.process(view, 0, 0)
            transmit(view, 0, 1, [0])

    assert ledger(pair(1, 0.1), Policy(decide), **grown)["delivered"] == 100


@pytest.mark.parametrize(("decode", "total"), [([1, 0], 500), ([1, 1], 550)])
def test_each_layer_keeps_its_own_rate(decode, total):
    layers = {"radio.profiles.flat.rates": [0.5 * QUANTUM, 0.55 * QUANTUM], "links.0.decode": decode}
    assert ledger(pair(1), **layers)["delivered"] == pytest.approx(total, abs=1)


def test_a_share_carries_its_remainder_and_an_idle_slot_earns_nothing():
    def decide(view):
        if view.node == 0 and view.slot % 2:
            send(view, 0, 0, 0.5)

    assert ledger(wired(1), Policy(decide), **{"wires.0.rate": QUANTUM})["delivered"] == 250


def test_a_copy_keeps_the_remainders():
    simulation = start(pair(0.7 * QUANTUM, 0.3 * QUANTUM, slots=100))
    simulation.advance(33)
    copy = simulation.copy()
    for each in (simulation, copy):
        each.advance(100)
    assert copy.recorder.digest == simulation.recorder.digest


@pytest.mark.parametrize(
    ("rate", "capacity", "policy", "carries"),
    [
        (1 / 3, 2 / 3, "dwcnc", False),
        (0.025, 0.05, "dwcnc", False),
        (0.025, 2 / 30, "dwcnc", True),
        (1 / 30, 5, "dwcnc", True),
    ],
)
def test_only_a_run_that_may_leave_a_remainder_is_named(rate, capacity, policy, carries):
    scenario = dwcnc.load(pair(rate, capacity), {"policy.name": policy})
    assert carries_remainders(scenario, resolve(scenario)) == carries
