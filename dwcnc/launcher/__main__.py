"""The supervisor of a cluster on one machine: it loads the three programs once, and forks each process.

It stops the run when its standard input closes, so the cluster cannot outlive its caller.
"""

import contextlib
import json
import logging
import os
import pickle
import signal
import sys
import time
from functools import partial

import channel_server.core
from coordinator import shell
from dwcnc.cluster.member_process import Posting, member_job
from dwcnc.cluster.messaging.keys import new_key
from dwcnc.cluster.messaging.sockets import socket_folder
from dwcnc.cluster.supervisor import Job, Supervisor
from dwcnc.errors import Error, InputError, error_as_json
from dwcnc.launcher.local import Order
from dwcnc.policies.builtin import BUILTIN
from dwcnc.policies.programs import Program
from dwcnc.results.directory import RunDirectory
from dwcnc.system.processes import set_title
from node_agent import station
from node_agent.core import NodeCore


class News(logging.Handler):
    """The line to the caller. It also carries what is logged, such as each fault."""

    def __init__(self) -> None:
        """Takes over standard output. What a policy prints then goes to standard error."""
        super().__init__()
        self._line = os.dup(sys.stdout.fileno())
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())

    def tell(self, **news: object) -> None:
        """If the caller is gone, the results are still worth writing."""
        with contextlib.suppress(BrokenPipeError):
            os.write(self._line, b"\n" + json.dumps(news).encode() + b"\n")

    def emit(self, record: logging.LogRecord) -> None:
        self.tell(notice=record.getMessage())


def main() -> None:
    news = News()
    set_title("supervisor")
    channel_server.core.preload(mechanisms=())
    station.preload(station.IDLE, mechanisms=())
    shell.preload()
    try:
        order: Order = pickle.load(sys.stdin.buffer)
    except EOFError:
        return
    sys.path += order.import_path
    try:
        program, app = pickle.loads(order.program)
        station.preload(program.policy if program else BUILTIN[order.policy], order.mechanisms)
        channel_server.core.preload(order.mechanisms)
    except (Error, ImportError) as error:
        news.tell(**error_as_json(InputError(error)))
        return
    supervisor = Supervisor()
    supervisor.stop_when_closed(sys.stdin.fileno())
    with socket_folder() as sockets:
        try:
            coordinator = _fork_all(supervisor, order, program, app, sockets, news)
            _keep_running(supervisor, coordinator, order.options.seconds_to_stop)
        except Error as error:
            news.tell(**error_as_json(error))
        finally:
            supervisor.end_all()


def _fork_all(
    supervisor: Supervisor,
    order: Order,
    program: Program | None,
    app: Program | None,
    sockets: str,
    news: News,
) -> int:
    """The coordinator, and once it listens, the others. Returns the coordinator's pid."""
    over_tcp = order.options.transport == "tcp"
    key = new_key() if over_tcp else None  # the forks inherit it, so no file holds it
    heard, told = os.pipe()
    assignment = shell.Assignment(
        RunDirectory(order.folder),
        order.options,
        listen="tcp://127.0.0.1:*" if over_tcp else f"ipc://{sockets}/run",
        key=key,
        program=program,
        app=app,
        on_progress=lambda slot: news.tell(slot=slot),
        on_listening=lambda address: os.write(told, address.encode()),
        launched_at=order.launched_at,
        gathering_seconds=120.0,
        socket_folder=sockets,
    )
    coordinator = supervisor.start(Job("coordinator", lambda _: _coordinate(assignment, news)))
    os.close(told)
    if address := os.read(heard, 4096).decode():
        supervisor.start(member_job(channel_server.core.ChannelCore, Posting(None, address, key=key)))
        for name in order.nodes:
            supervisor.start(
                member_job(partial(NodeCore, program=program, app=app), Posting(name, address, key=key))
            )
    return coordinator


def _coordinate(assignment: shell.Assignment, news: News) -> int:
    logger = logging.getLogger("dwcnc")
    logger.handlers, logger.propagate = [news], False
    logger.setLevel(logging.WARNING)  # whatever a policy's module has set for the root
    try:
        news.tell(state=shell.serve(assignment))
    except Error as error:
        news.tell(**error_as_json(error))
    return 0


def _keep_running(supervisor: Supervisor, coordinator: int, seconds_to_stop: float) -> None:
    """Replace the members that die, until the coordinator ends. A request to stop is passed on to it."""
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
            deadline = time.monotonic() + seconds_to_stop
            os.kill(coordinator, signal.SIGTERM)
            os.kill(coordinator, signal.SIGCONT)


if __name__ == "__main__":
    main()
