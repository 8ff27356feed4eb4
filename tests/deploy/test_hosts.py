"""The three processes started by hand, each on a host of its own."""

import os
import signal
import stat
import sys

import pytest

import dwcnc
from dwcnc.cluster.messaging.keys import ensure_key, users_key_file
from node_agent.__main__ import preload
from tests.cluster.processes import wait_until
from tests.deploy.hosts import Hosts
from tests.deploy.tools import PATIENCE, attempt
from tests.deploy.watching import Watcher

pytestmark = [pytest.mark.docker, pytest.mark.slow]

NODES = ("camera", "north", "south", "server")


@pytest.fixture
def hosts(tmp_path, monkeypatch):
    """They share a home directory, as a lab's machines do."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    preload(None)  # or each node would compile the same code
    with Hosts() as hosts:
        hosts.connect("coordinator", "channel", "stranger", *NODES)
        yield hosts


class Cluster:
    def __init__(self, hosts, folder, *options):
        self.hosts = hosts
        self.where = ("--coordinator", f"tcp://{hosts.addresses['coordinator']}:7000")
        arguments = ("diamond", "--listen", "tcp://0.0.0.0:7000", "--out", folder, *options)
        self.coordinator = hosts.start("coordinator", "coordinator", *arguments)
        self.run = Watcher(folder, self.wait_for)

    def wait_for(self, condition):
        def holds():
            assert self.coordinator.poll() is None
            return condition()

        wait_until(holds)

    def start_members(self):
        common = self.where
        channel = self.hosts.start("channel", "channel_server", *common, "--listen", "tcp://0.0.0.0:7001")
        return [channel, *(self.hosts.start(node, "node_agent", "--id", node, *common) for node in NODES)]


def test_hosts_need_the_key_that_the_run_makes(hosts, tmp_path):
    cluster = Cluster(hosts, tmp_path / "run", "--slots", 300)
    assert stat.S_IMODE(users_key_file().stat().st_mode) == 0o600

    ensure_key(tmp_path / "other.key")
    node = (sys.executable, "-m", "node_agent", "--id", "north", *cluster.where, "--patience", 1)
    elsewhere = os.environ | {"XDG_CONFIG_HOME": str(tmp_path / "stranger")}
    for options, code, message in [
        ((), 2, "--key"),
        (("--key", tmp_path / "other.key"), 1, "has another key"),
    ]:
        done = attempt(*hosts.on("stranger", *node, *options), env=elsewhere)
        assert (done.returncode, message in done.stderr) == (code, True), done.stderr
        assert cluster.run.process("north")["pid"] is None

    members = cluster.start_members()
    assert [each.wait(PATIENCE) for each in (cluster.coordinator, *members)] == [0] * 6
    assert cluster.run.summary()["digest"] == dwcnc.simulate("diamond", slots=300).digest


def test_a_firewall_costs_one_link_or_one_node_until_it_is_gone(hosts, tmp_path):
    cluster = Cluster(hosts, tmp_path / "run", "--slots", "forever", "--pace", 50, "--timeout", 2)
    cluster.start_members()
    run = cluster.run
    run.goes_on()

    with hosts.firewall("north", "camera"):
        run.wait_for(run.logged)
        run.goes_on()
        assert run.logged() == [("cut", "camera", "north")]
    run.wait_for(lambda: len(run.logged()) > 1)
    run.goes_on()

    with hosts.firewall("south", "channel"):
        run.reaches("south", "evicted")
    run.reaches("south", "up")

    cluster.coordinator.send_signal(signal.SIGINT)
    assert cluster.coordinator.wait(PATIENCE) == 130
    assert run.logged()[1:] == [("restore", "camera", "north"), ("crash", "south"), ("restore", "south")]
    assert run.replayed_digest() == run.summary()["digest"]
