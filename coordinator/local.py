"""The parent of a cluster on one machine. The launcher starts it, and reads its news as JSON lines.

It stands above the three programs, which it forks, and nothing imports it.
It stops the run when its standard input closes, so the cluster cannot outlive the launcher.
"""

import contextlib
import json
import os
import pickle
import signal
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import channel_server.core
from coordinator import shell
from dwcnc.cluster.member_command import member_job
from dwcnc.cluster.messaging.keys import RunKey, new_key
from dwcnc.cluster.messaging.serving import Posting
from dwcnc.cluster.messaging.sockets import socket_folder
from dwcnc.cluster.options import ClusterOptions
from dwcnc.cluster.supervisor import Job, Supervisor
from dwcnc.cluster.titles import set_title
from dwcnc.errors import Error, InputError
from dwcnc.policies.builtin import BUILTIN
from dwcnc.results.directory import RunDirectory
from node_agent import station
from node_agent.core import NodeCore

_NEWS = os.dup(sys.stdout.fileno())
"""What the launcher reads. Standard output itself goes to standard error, since a policy may print."""


def main() -> None:
    set_title("supervisor")
    channel_server.core.preload(mechanisms=())
    station.preload(station.IDLE, mechanisms=())
    shell.preload()
    if not (line := sys.stdin.readline()):
        return
    order = json.loads(line)
    sys.path += order["path"]  # for whatever a user's policy imports
    try:
        program = order["program"] = pickle.loads(bytes.fromhex(order["program"]))
        station.preload(program.policy if program else BUILTIN[order["policy"]], order["mechanisms"])
        channel_server.core.preload(order["mechanisms"])
    except (Error, ImportError) as error:
        _tell({"error": str(error), "input": True})
        return
    supervisor = Supervisor()
    supervisor.stop_when_closed(sys.stdin.fileno())
    with socket_folder() as folder:
        try:
            _run(supervisor, order, folder)
        except Error as error:
            _tell({"error": str(error)})
        finally:
            supervisor.end_all()


def _run(supervisor: Supervisor, order: dict[str, Any], folder: str) -> None:
    options = ClusterOptions(**order["options"])
    key = new_key() if options.transport == "tcp" else None  # the forks inherit it, so no file holds it
    heard, told = os.pipe()
    coordinate = partial(_coordinate, order, options, key, folder, told)
    coordinator = supervisor.start(Job("coordinator", lambda _: coordinate()))
    os.close(told)
    if address := os.read(heard, 4096).decode():
        node = partial(NodeCore, program=order["program"])
        supervisor.start(member_job(channel_server.core.ChannelCore, Posting(None, address, key=key)))
        for name in order["nodes"]:
            supervisor.start(member_job(node, Posting(name, address, key=key)))
    deadline = None
    while deadline is None or time.monotonic() < deadline:
        for pid, job, exit_code in supervisor.wait(None if deadline is None else 0.1):
            if pid == coordinator:
                if exit_code and deadline is None:
                    cause = signal.Signals(-exit_code).name if exit_code < 0 else f"exit code {exit_code}"
                    raise Error(f"the coordinator died ({cause})")
                return
            supervisor.replace(job, exit_code)
        if supervisor.stop_requested and deadline is None:
            deadline = time.monotonic() + options.timeout + 30
            os.kill(coordinator, signal.SIGTERM)
            os.kill(coordinator, signal.SIGCONT)


def _coordinate(
    order: dict[str, Any], options: ClusterOptions, key: RunKey | None, folder: str, told: int
) -> int:
    directory = RunDirectory(Path(order["directory"]))
    assignment = shell.Assignment(
        directory,
        options,
        f"ipc://{folder}/run" if options.transport == "ipc" else "tcp://127.0.0.1:*",
        _tell,
        lambda address: os.write(told, address.encode()),
        launched_at=order["launched_at"],
        key=key,
        gathering_seconds=120.0,
        socket_folder=folder,
        program=order["program"],
    )
    try:
        _tell({"state": shell.serve(assignment)})
    except Error as error:
        _tell({"error": str(error), "input": isinstance(error, InputError)})
    return 0


def _tell(news: dict[str, Any]) -> None:
    """If the launcher is gone, the results are still worth writing."""
    with contextlib.suppress(BrokenPipeError):
        os.write(_NEWS, b"\n" + json.dumps(news).encode() + b"\n")


if __name__ == "__main__":
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    main()
