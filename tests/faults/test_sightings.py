"""Real faults are recorded with their time of day, their sign and the stall that they caused."""

import contextlib
import json
import os
import signal
import socket
from datetime import UTC, datetime

import pytest

import dwcnc
from dwcnc.cluster.messaging.knocking import Knocker
from tests.cluster.processes import Run


@pytest.fixture
def knock():
    with contextlib.closing(Knocker()) as knocker:
        yield knocker.knock


def test_knocking_tells_a_process_that_is_there_from_one_that_ended(knock):
    with socket.create_server(("127.0.0.1", 0)) as there, socket.socket() as ended:
        ended.bind(("127.0.0.1", 0))
        ports = [f"tcp://127.0.0.1:{each.getsockname()[1]}" for each in (there, ended)]
        assert knock(dict(enumerate([*ports, "ipc:///no/such/socket"]))) == {
            0: "silence",
            1: "exit",
            2: "exit",
        }


@pytest.mark.parametrize(("stays_quiet", "signs"), [(True, {}), (False, {0: "silence"})])
def test_a_late_greeting_counts_once_and_only_while_the_process_stays_quiet(knock, stays_quiet, signs):
    with socket.create_server(("127.0.0.1", 0)) as crowded:
        quiet = {0: f"tcp://127.0.0.1:{crowded.getsockname()[1]}"}
        assert knock(quiet) == {0: "silence"}
        with crowded.accept()[0] as caller:
            caller.send(b"\xff")
            if not stays_quiet:
                knock({})
            assert knock(quiet) == signs
            assert knock(quiet) == {0: "silence"}


@pytest.mark.parametrize(("harm", "sign"), [(signal.SIGKILL, "exit"), (signal.SIGSTOP, "silence")])
@pytest.mark.slow
def test_the_log_the_summary_and_a_replay_have_the_record(tmp_path, harm, sign):
    began = datetime.now(UTC)
    with Run(tmp_path, "diamond", "--slots", "forever", "--pace", 50) as run:
        run.wait_for_slot(5)
        os.kill(run.process("north")["pid"], harm)
        run.wait_for(lambda: run.process("north")["state"] == "evicted")
        run.wait_for_slot(run.status()["slot"] + 2)
        run.command.send_signal(signal.SIGINT)
        _, summary, _ = run.finish()
    logged = json.loads((tmp_path / "faults.jsonl").read_text().splitlines()[0])
    for fault in (logged, summary["faults"][0], dwcnc.replay(tmp_path).summary["faults"][0]):
        assert fault["noticed"] == sign
        assert began < datetime.fromisoformat(fault["time"]) < datetime.now(UTC)
        assert fault["stalled_seconds"] == logged["stalled_seconds"] > 0
