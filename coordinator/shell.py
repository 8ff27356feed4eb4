"""The coordinator as a process."""

import asyncio
import contextlib
import logging
import secrets
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import uvloop

from coordinator.books import compiled_steps
from coordinator.commands import obey, snapshot, take_commands
from coordinator.core import CoordinatorCore
from coordinator.record import RunRecord, State, start_of
from dwcnc.cluster.live import Json
from dwcnc.cluster.messaging.keys import RunKey
from dwcnc.cluster.messaging.shell import Shell
from dwcnc.cluster.messaging.sockets import SocketPost, socket_folder
from dwcnc.cluster.options import ClusterOptions
from dwcnc.errors import Error
from dwcnc.policies.programs import Program
from dwcnc.results.directory import RunDirectory
from dwcnc.results.lock import hold_lock

_log = logging.getLogger("dwcnc")

_SECONDS_BETWEEN_STATUSES = 0.1
_LONGEST_TURN_SECONDS = 0.02  # that a command or a signal waits in a busy run


@dataclass(frozen=True)
class Assignment:
    directory: RunDirectory
    options: ClusterOptions
    listen: str
    key: RunKey | None
    program: Program | None
    app: Program | None
    on_progress: Callable[[int], None]
    on_listening: Callable[[str], object] = lambda address: None
    launched_at: float = field(default_factory=time.monotonic)
    gathering_seconds: float = 600.0
    """To wait for the next member. One that is started elsewhere may first pull an image, or compile."""
    socket_folder: str | None = None
    """For the command socket, if a parent has one that it will remove."""


def preload() -> None:
    compiled_steps()


def serve(assignment: Assignment) -> State:
    """Take the run to its end, or to SIGINT or SIGTERM. On an Error the results so far are kept."""
    with (
        hold_lock(assignment.directory.path),
        contextlib.closing(SocketPost(assignment.listen, key=assignment.key)) as post,
    ):
        assignment.on_listening(post.address)
        state: State = uvloop.run(_coordinate(assignment, post))
        return state


async def _coordinate(assignment: Assignment, post: SocketPost) -> State:
    start = start_of(assignment.directory, assignment.program, assignment.app)
    record = RunRecord(assignment.directory, start, assignment.on_progress, assignment.launched_at)
    run = 1 + secrets.randbelow(2**32 - 1)
    core = record.core = CoordinatorCore(
        start, assignment.options, post, record, run, time.monotonic(), assignment.gathering_seconds
    )
    shell, loop = Shell(core, post, _LONGEST_TURN_SECONDS), asyncio.get_running_loop()
    for stop in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(stop, shell.call, core.stop)

    def keep_status() -> None:
        record.write_status()
        loop.call_later(
            _SECONDS_BETWEEN_STATUSES * (1 + len(core.roster.seats) / 50), shell.call, keep_status
        )

    def take(command: Json) -> Json:
        if "snapshot" in command:
            record.watch()
            return record.status() | snapshot(core)
        was_paused = core.pacing.paused
        try:
            return obey(core, command)
        finally:
            if core.pacing.paused and not was_paused and "clock" in command:
                _log.warning("slot %s: paused from the dashboard", f"{core.slots.books.slot:,}")
            shell.call(record.write_status)

    try:
        async with contextlib.AsyncExitStack() as stack:
            folder = assignment.socket_folder or stack.enter_context(socket_folder())
            record.command_socket = f"{folder}/commands"
            stack.callback((await take_commands(record.command_socket, take)).close)
            shell.call(keep_status)
            await shell.run()
    except Error as error:
        with contextlib.suppress(Error):  # on a full disk, the files that are there let the run resume
            core.stop()
        with contextlib.suppress(Error):
            record.write_status("failed")
            record.write_results("failed", f"The run failed: {error}.")
        raise
    state: State = "finished" if start.recorder.slots == start.recorder.experiment.slots else "interrupted"
    record.write_results(state)
    record.write_status(state)
    return state
