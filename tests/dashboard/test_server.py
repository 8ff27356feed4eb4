"""The server of a real run, used as its page uses it."""

import json
import signal
import socket
import subprocess
import sys

import pytest

import dwcnc
from dwcnc.cli_common.monitor import listening_socket
from dwcnc.errors import InputError
from tests.cluster.processes import is_gone, wait_until
from tests.dashboard.runs import WatchedRun
from tests.deploy.written import line_of

IDS = ["a", "b,c", "d"]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with WatchedRun(tmp_path_factory.mktemp("run"), line_of(IDS), "--slots=forever", "--pace=40") as run:
        yield run


def server_of(run):
    return next(each for each in run.descendants() if each.cmdline()[:1] == ["dwcnc dashboard"])


def test_it_listens_on_loopback_only_and_hides_its_token(run):
    server = server_of(run)
    assert {each.laddr.ip for each in server.net_connections()} == {"127.0.0.1"}
    assert not any(run.client.token.encode() in path.read_bytes() for path in run.folder.glob("[!.]*"))


@pytest.mark.parametrize(
    "headers",
    [
        {"X-Dwcnc-Token": None},
        {"X-Dwcnc-Token": "wrong"},
        {"X-Dwcnc-Token": "é"},
        {"Origin": "http://example.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "example.test"},
        {"Host": "localhost.example.test", "Origin": "http://localhost.example.test"},
    ],
)
def test_a_stranger_is_refused(run, headers):
    assert run.client.order(headers, fault="crash", targets=["a"])[0] == 403
    assert run.client.request("GET", "/run/results", headers=headers)[0] == 403
    assert not any(each["state"] == "crashed" for each in run.status()["processes"])


def test_the_page_works_through_a_tunnel(run):
    assert run.client.order({"Host": "localhost:9", "Origin": "http://localhost:9"}, pace=40)[0] == 200


@pytest.mark.parametrize(
    "body",
    [
        "",
        "[]",
        '{"pace": -1}',
        '{"pace": NaN}',
        '{"clock": []}',
        '{"fault": "crash", "targets": ["nobody"]}',
        '{"fault": "crash", "targets": [1]}',
        '{"fault": "churn", "targets": []}',
        '{"fault": "cut", "targets": ["a", "d"]}',
    ],
)
def test_a_bad_order_is_explained(run, body):
    status, answer = run.client.request("POST", "/run/orders", body)
    assert status == 400 and json.loads(answer)["error"]


def test_the_map_follows_a_cut_and_its_end(run):
    def carried():
        return sum(map(sum, run.client.now()["means"]["carried"]))

    run.wait_for(carried)
    assert run.client.order(fault="cut", targets=["a", "b,c", "b,c", "d"])[0] == 200
    assert run.client.now()["live"]["cuts"] == [["a", "b,c"], ["b,c", "d"]]
    run.wait_for(lambda: not carried())
    for link in (["a", "b,c"], ["d", "b,c"]):
        assert run.client.order(fault="heal", targets=link)[0] == 200
    run.wait_for(carried)


def test_a_browser_that_reads_nothing_holds_nothing_up(run):
    with socket.create_connection(("127.0.0.1", run.client.port)) as stalled:
        stalled.sendall(b"GET /plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 8)
        slot = run.client.now()["slot"]
        run.wait_for(lambda: run.client.now()["slot"] > slot + 40)


@pytest.mark.slow
def test_ctrl_c_ends_a_paused_run_and_every_process(run):
    run.client.order(clock="pause")
    assert run.client.now()["paused"]
    processes = run.descendants()
    assert run.interrupt()["state"] == "interrupted"
    assert all(map(is_gone, processes))


@pytest.mark.slow
def test_watching_changes_no_result_even_with_a_frozen_server(tmp_path):
    scenario = line_of(IDS, slots=300)
    with WatchedRun(tmp_path, scenario, "--pace=1") as run:
        assert len(json.loads(run.client.request("GET", "/run/results")[1])["nodes"]) == 3
        run.client.order(pace=100)
        server = server_of(run)
        server.send_signal(signal.SIGSTOP)
        code, summary, _ = run.finish()
        assert is_gone(server)
    expected = dwcnc.simulate(scenario, out=tmp_path / "fast")
    assert (code, summary["digest"]) == (0, expected.digest)
    for table in expected.path.glob("*.csv"):
        assert (run.folder / table.name).read_text() == table.read_text()


@pytest.mark.slow
def test_the_server_does_not_outlive_a_killed_command(tmp_path):
    with WatchedRun(tmp_path, line_of(IDS), "--slots=forever", "--pace=5") as run:
        processes = run.descendants()
        assert server_of(run)
        run.command.kill()
        wait_until(lambda: all(map(is_gone, processes)))


def test_no_member_imports_any_of_it():
    members = "node_agent.__main__, channel_server.__main__, coordinator.__main__, dwcnc.launcher.__main__"
    unwanted = {"aiohttp", "plotly", "dwcnc.web", "dwcnc.cli"}
    script = f"import sys, {members}; assert not {unwanted} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_bad_or_busy_address_is_bad_input():
    with listening_socket() as taken:
        for address in ("8050", "localhost:80", "127.0.0.1:70000", f"127.0.0.1:{taken.getsockname()[1]}"):
            with pytest.raises(InputError, match="dashboard"):
                listening_socket(address)
