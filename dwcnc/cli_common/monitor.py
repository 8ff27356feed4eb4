"""What a command shows of a run: its progress and its live page meanwhile, and its summary at the end."""

from __future__ import annotations

import json
import os
import re
import secrets
import shlex
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import typer
from rich import progress
from rich.console import Console

from dwcnc.errors import Error, ExitCode, InputError
from dwcnc.results.printing import print_summary
from dwcnc.scenario.display import display_of
from dwcnc.system.processes import spawn
from dwcnc.system.terminal import console, prints_aside, tell

if TYPE_CHECKING:
    from dwcnc.results.directory import RunDirectory
    from dwcnc.results.experiment import Experiment

SECONDS_BETWEEN_LINES = 10

OnProgress = Callable[[int], None]


@contextmanager
def monitoring(
    experiment: Experiment, note: str, as_json: bool, listener: socket.socket | None, directory: RunDirectory
) -> Iterator[OnProgress]:
    """Around a whole run. The live page is served if there is a `listener` for it."""
    with (
        ending_with_summary(experiment, as_json, directory),
        _serving_dashboard(directory.path, listener) if listener else nullcontext() as address,
    ):
        if address:
            tell(f"Dashboard: {address}")
        with showing_progress(experiment.slots, note) as on_progress:
            yield on_progress


@contextmanager
def ending_with_summary(experiment: Experiment, as_json: bool, directory: RunDirectory) -> Iterator[None]:
    """Print whatever result the block leaves in `directory`, also if it is interrupted or fails."""
    display = display_of(experiment.written)
    try:
        yield
    except KeyboardInterrupt:
        if directory.has_results():
            print_summary(directory.summary(), directory.path, as_json, display)
        else:
            tell("Interrupted before the first slot.")
        raise typer.Exit(ExitCode.INTERRUPTED) from None
    except Error as error:
        if directory.has_results():
            print_summary(directory.summary(), directory.path, as_json, display)
        if not isinstance(error, InputError):
            resume = f"dwcnc resume {shlex.quote(str(directory.path))}"
            advice = f"Once the cause is gone: {resume}"
            scenario = directory.scenario()
            if own := ["policy"] * bool(scenario.policy.sha256) + ["app"] * bool(scenario.app):
                files = " ".join(f"--{each} FILE" for each in own)
                advice = (
                    f"A changed {' or '.join(own)} needs a new run. After any other cause: {resume} {files}"
                )
            raise Error(f"{error}\n{advice}") from None
        raise
    summary = directory.summary()
    print_summary(summary, directory.path, as_json, display)
    if any(fault["origin"] == "detected" for fault in summary["faults"]):
        raise typer.Exit(ExitCode.PROCESS_DIED)


@contextmanager
def showing_progress(slots: int | None, note: str, of_what: str = "") -> Iterator[OnProgress]:
    """Show `note` until the first call, and from then on the slots done. `slots` is None without an end.

    Standard output is kept for the result meanwhile.
    """
    screen = console(stderr=True)

    def describe(done: int) -> str:
        return f"slot {done:,} of {slots:,}" if slots else f"{of_what}slot {done:,}; Ctrl-C stops"

    with prints_aside():
        if screen.is_interactive:
            with _bar(screen, slots, note, describe) as advance:
                yield advance
        else:
            yield _log_lines(note, describe)


@contextmanager
def _bar(
    screen: Console, slots: int | None, note: str, describe: Callable[[int], str]
) -> Iterator[OnProgress]:
    columns = [progress.SpinnerColumn(), progress.TextColumn("{task.description}", markup=False)]
    with progress.Progress(*columns, console=screen, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(note, total=slots, start=False)
        clock = progress.TimeRemainingColumn() if slots else progress.TimeElapsedColumn()
        running = (*columns, progress.BarColumn(), clock)

        def advance(done: int) -> None:
            bar.columns = running
            bar.start_task(task)
            bar.update(task, completed=done, description=describe(done))

        yield advance


def _log_lines(note: str, describe: Callable[[int], str]) -> OnProgress:
    """A file or a pipe gets a line now and then in place of a bar."""
    tell(note)
    last = time.monotonic()

    def advance(done: int) -> None:
        nonlocal last
        if time.monotonic() - last >= SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            tell(describe(done))

    return advance


def listening_socket(address: str = "127.0.0.1:0") -> socket.socket:
    """Port 0 is any free one. 0.0.0.0 is for a container, whose port is published on its host's loopback."""
    match = re.fullmatch(r"(127\.0\.0\.1|0\.0\.0\.0):([0-9]{1,5})", address)
    if not match or int(match[2]) > 65_535:
        raise InputError(f"the dashboard listens at 127.0.0.1:PORT or 0.0.0.0:PORT; got {address!r}")
    try:
        return socket.create_server((match[1], int(match[2])))
    except OSError as error:
        raise InputError(
            f"the dashboard cannot listen at {address}: {os.strerror(error.errno or 0)}"
        ) from None


@contextmanager
def _serving_dashboard(folder: Path, listener: socket.socket) -> Iterator[str]:
    """Serve the run in `folder` during the block. Yields the page's address, which can be opened at once.

    The server is a process of its own, so a run imports nothing of it. It ends when its standard input
    closes, so it cannot outlive a caller that is killed.
    """
    token = secrets.token_urlsafe(16)
    with listener:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/?token={token}"
        order = {"folder": str(folder), "listener": listener.fileno(), "token": token}
        server = spawn(
            "dwcnc.web.dashboard", stdout=subprocess.DEVNULL, pass_fds=[listener.fileno()], bufsize=0
        )
    with server:
        try:
            assert server.stdin
            server.stdin.write(json.dumps(order).encode() + b"\n")  # arguments would show the token to all
            yield address
        finally:
            server.kill()  # it keeps nothing, and a browser could hold up a gentler end
