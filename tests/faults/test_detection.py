"""What the coordinator makes of silence, on the real cores with a simulated clock."""

import pytest

from dwcnc.cluster.messaging.messages import CHANNEL
from dwcnc.errors import Error
from dwcnc.results.preparing import prepare
from dwcnc.scenario.loading import load
from tests.cluster.harness import HUB, TIMEOUT, Cluster
from tests.scenarios import everything

CORE, EDGE = 1, 2


@pytest.fixture
def cluster():
    made = Cluster(prepare(load(everything(slots="forever"))), pace=5)
    return made.run(until=lambda: made.slot == 10)


def log_after(cluster, slots=10, timeouts=4):
    goal = cluster.slot + slots
    cluster.run(until=lambda: cluster.slot >= goal, seconds=timeouts * TIMEOUT + slots / 5)
    return [(event.kind, event.nodes or event.links) for event in cluster.logged]


def test_the_run_goes_on_within_the_timeout_of_a_death(cluster):
    cluster.kill("edge")
    assert log_after(cluster, slots=1, timeouts=1.2) == [("crash", (EDGE,))]


def test_the_stall_of_a_death_is_no_missed_pace(cluster):
    cluster.kill("edge")
    log_after(cluster)
    assert list(cluster.coordinator.pacing.warnings()) == []


def test_a_restart_is_a_crash_however_quick(cluster):
    cluster.start("edge")
    assert log_after(cluster, timeouts=0.5) == [("crash", (EDGE,)), ("restore", (EDGE,))]


@pytest.mark.parametrize(("name", "timeouts"), [("edge", 0.7), (None, 0.7), (HUB, 5)])
def test_a_short_stall_or_the_coordinators_own_evicts_nobody(cluster, name, timeouts):
    cluster.living[name].frozen_until = cluster.now + timeouts * TIMEOUT
    assert log_after(cluster, timeouts=6) == []


@pytest.mark.parametrize(("name", "seat"), [("edge", EDGE), (None, CHANNEL)])
def test_a_busy_member_is_named_and_waited_for(cluster, name, seat):
    assert cluster.coordinator.waiting_for() == []
    cluster.living[name].busy_until = end = cluster.now + 30 * TIMEOUT
    cluster.run(until=lambda: cluster.now > end - TIMEOUT)
    assert [each.index for each in cluster.coordinator.waiting_for()] == [seat]
    assert (log_after(cluster), cluster.coordinator.waiting_for()) == ([], [])


def test_a_busy_node_that_is_then_stopped_is_evicted(cluster):
    edge = cluster.living["edge"]
    edge.busy_until = stop = cluster.now + 5 * TIMEOUT
    cluster.run(until=lambda: cluster.now > stop - TIMEOUT)
    edge.frozen_until = stop + 100 * TIMEOUT
    assert log_after(cluster, slots=1, timeouts=1.2) == [("crash", (EDGE,))]


def test_a_death_is_noticed_while_another_node_is_busy(cluster):
    cluster.living["core"].busy_until = cluster.now + 5 * TIMEOUT
    cluster.kill("edge")
    assert log_after(cluster, timeouts=6) == [("crash", (EDGE,))]


def test_a_node_whose_heartbeats_are_lost_does_not_pass_for_busy_for_ever():
    cluster = Cluster(prepare(load(everything(slots="forever"))), pace=5)
    cluster.start("edge", patience=5 * TIMEOUT)
    cluster.run(until=lambda: cluster.slot == 10)
    cluster.living["edge"].muted = True
    with pytest.raises(Error, match="no word from the coordinator"):
        cluster.run(seconds=7 * TIMEOUT)


@pytest.mark.parametrize(("timeouts", "answers"), [(3, True), (1000, False)])
def test_ctrl_c_waits_a_while_for_a_busy_node(cluster, timeouts, answers):
    cluster.living["edge"].busy_until = cluster.now + timeouts * TIMEOUT
    cluster.tell(HUB, lambda core: core.stop())
    cluster.run(seconds=TIMEOUT + 30)
    assert ("edge" not in cluster.living) == answers


def test_a_stall_of_the_whole_machine_evicts_nobody(cluster):
    for process in cluster.living.values():
        process.frozen_until = cluster.now + 10 * TIMEOUT + cluster.rng.random()
    assert log_after(cluster, timeouts=11) == []


def test_messages_lost_once_cost_a_redo_and_no_fault(cluster):
    cluster.blocked.add(frozenset(["edge", "core"]))
    cluster.after(1, cluster.blocked.clear)
    assert log_after(cluster) == []


@pytest.mark.parametrize(("other", "lost"), [("core", ("cut", ((CORE, EDGE),))), (None, ("crash", (EDGE,)))])
def test_a_firewall_costs_the_link_or_the_node_until_it_goes(cluster, other, lost):
    cluster.blocked.add(frozenset(["edge", other]))
    assert log_after(cluster, slots=40) == [lost]
    cluster.blocked.clear()
    assert log_after(cluster, slots=20) == [lost, ("restore", lost[1])]


def test_a_channel_server_that_stays_away_fails_the_run(cluster):
    cluster.kill(None)
    with pytest.raises(Error, match="the channel server is gone, in slot 10"):
        cluster.run()


@pytest.mark.parametrize("sign", ["exit", "silence", "unreachable"])
def test_a_fault_says_how_it_was_noticed_and_its_slot_takes_the_timeout(cluster, sign):
    if sign == "exit":
        cluster.kill("edge")
    elif sign == "silence":
        cluster.living["edge"].frozen_until = cluster.now + 100 * TIMEOUT
    else:
        cluster.blocked.add(frozenset(["edge", HUB]))
    log_after(cluster)
    assert [event.sighting.noticed for event in cluster.logged] == [sign]
    assert 0.5 * TIMEOUT < cluster.longest_slot < 1.4 * TIMEOUT
