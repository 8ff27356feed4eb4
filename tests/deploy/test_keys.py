"""Who is heard, and where the key is. All on loopback."""

import contextlib
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from coordinator.__main__ import app as coordinator_app
from dwcnc.cluster.member_process import member_parser
from dwcnc.cluster.messaging.keys import ensure_key, member_key, read_key, users_key_file
from dwcnc.cluster.messaging.messages import COORDINATOR
from dwcnc.cluster.messaging.sockets import SocketPost, socket_folder
from dwcnc.errors import Error, InputError
from tests.cluster.processes import PATIENCE, Run, wait_until
from tests.deploy.watching import Watcher


@pytest.fixture
def key(tmp_path):
    return ensure_key(tmp_path / "run.key")


@pytest.fixture
def users_key(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    return users_key_file()


def turns_away(address, keyed=False, server_key=None):
    """Whether it hangs up on a caller that has no key, or one of its own."""
    with zmq.Context() as context, context.socket(zmq.PUSH) as outlet:
        outlet.linger = 0
        if keyed:
            outlet.curve_publickey, outlet.curve_secretkey = own = zmq.curve_keypair()
            outlet.curve_serverkey = server_key or own[0]
        with outlet.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED) as events:
            outlet.connect(address)
            with contextlib.suppress(zmq.Again):
                outlet.send(b"stranger", zmq.NOBLOCK)
            assert events.poll(1000 * PATIENCE)
            event = recv_monitor_message(events)["event"]
            outlet.disable_monitor()
    return event == zmq.EVENT_DISCONNECTED


def listening(processes):
    found = (each for process in processes for each in process.net_connections("tcp"))
    return [f"tcp://127.0.0.1:{each.laddr.port}" for each in found if each.status == psutil.CONN_LISTEN]


@pytest.mark.parametrize("stranger", ["knows the public key", "has another key", "has no key"])
def test_only_a_holder_of_the_key_is_heard(key, stranger):
    with contextlib.closing(SocketPost("tcp://127.0.0.1:*", key=key)) as post:
        known = key.public if stranger == "knows the public key" else None
        assert turns_away(post.address, stranger != "has no key", known)
        with contextlib.closing(SocketPost(None, post.address, key)) as member:
            member.send(COORDINATOR, b"member")
            assert wait_until(post.take) == [b"member"]
            assert post.take() == []


@pytest.mark.slow
def test_a_run_over_loopback_has_a_key_that_no_file_holds(tmp_path, users_key):
    with Run(tmp_path / "run", "offload", "--slots", "forever", "--pace", 20, "--transport", "tcp") as run:
        run.wait_for_slot(1)
        assert list(map(turns_away, listening(run.descendants()))) == [True] * 4
    assert not list(tmp_path.rglob("*.key"))


@pytest.mark.slow
def test_programs_started_by_hand_share_their_users_key(tmp_path, users_key):
    with contextlib.ExitStack() as started:

        def start(*arguments):
            process = started.enter_context(psutil.Popen([sys.executable, "-m", *map(str, arguments)]))
            started.callback(lambda: process.poll() is None and process.kill())
            return process

        options = ("--listen", "tcp://127.0.0.1:*", "--slots", 20, "--out", tmp_path / "run")
        coordinator = start("coordinator", "offload", *options)
        (address,) = wait_until(lambda: listening([coordinator]))
        assert turns_away(address)
        start("channel_server", "--coordinator", address)
        run = Watcher(tmp_path / "run", wait_until)
        run.wait_for(lambda: run.process("channel_server")["state"] == "up")
        coordinator.terminate()
        coordinator.wait(PATIENCE)
    assert list(tmp_path.rglob("*.key")) == [users_key]


def test_a_key_is_private_and_never_overwritten(key, tmp_path):
    assert (tmp_path / "run.key").stat().st_mode & 0o077 == 0
    assert key.secret.decode() not in repr(key)
    assert ensure_key(tmp_path / "run.key") == key != ensure_key(tmp_path / "other.key")


def test_processes_that_start_together_get_one_key(users_key):
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(ensure_key, [users_key] * 8)) == {read_key(users_key)}
    assert list(users_key.parent.iterdir()) == [users_key]


def test_a_file_that_is_no_key_is_kept(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="not the key"):
        ensure_key(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_key_named_with_a_tilde_is_in_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with pytest.raises(InputError, match="missing"):
        coordinator_app(["missing.yaml", "--listen=tcp://127.0.0.1:*", "--key=~/my.key"])
    options = member_parser("node_agent", "").parse_args(["--coordinator=ipc:///a", "--key=~/my.key"])
    assert list(tmp_path.rglob("*.key")) == [tmp_path / "home/my.key"] == [options.key]


def test_listening_at_a_path_replaces_only_a_socket_that_is_dead():
    with socket_folder() as folder:
        notes, place = Path(folder, "notes"), f"{folder}/run"
        notes.write_text("mine")
        with pytest.raises(InputError, match="would replace a file"):
            SocketPost(f"ipc://{notes}")
        assert notes.read_text() == "mine"
        with socket.socket(socket.AF_UNIX) as killed:
            killed.bind(place)
        with contextlib.closing(SocketPost(f"ipc://{place}")), pytest.raises(Error, match="in use"):
            SocketPost(f"ipc://{place}")


@pytest.mark.parametrize("content", [b"", b"short", b"\xff" * 40, b"#" * 40, b"a" * 41, None])
def test_a_damaged_key_is_bad_input(tmp_path, content):
    if content is not None:
        (tmp_path / "bad.key").write_bytes(content)
    with pytest.raises(InputError, match=r"bad\.key"):
        read_key(tmp_path / "bad.key")


@pytest.mark.parametrize(
    "address", ["ipc:///a/b", "tcp://127.0.0.1:1", "tcp://127.9.9.9:*", "tcp://localhost:1"]
)
def test_a_member_that_starts_first_on_this_machine_makes_the_key(address, users_key):
    assert member_key(address, None) == ensure_key(users_key)


@pytest.mark.parametrize("address", ["tcp://10.0.0.1:1", "tcp://eth0:1", "tcp://127.x.test:1"])
def test_a_member_on_another_machine_is_told_to_copy_it(address, users_key):
    with pytest.raises(InputError, match="copy the file"):
        member_key(address, None)
    assert ensure_key(users_key) == member_key(address, None)


@pytest.mark.parametrize(
    "program",
    ["coordinator diamond --listen", "node_agent --id 1 --coordinator", "channel_server --coordinator"],
)
@pytest.mark.slow
def test_each_process_refuses_a_bad_key(program, tmp_path):
    (tmp_path / "bad.key").write_text("no key")
    command = [sys.executable, "-m", *program.split(), f"ipc://{tmp_path}/s", "--key", "bad.key"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE, check=False
    )
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert not (tmp_path / "runs").exists()
