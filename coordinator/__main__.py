"""Coordinate a run whose nodes and channel server are started elsewhere."""

from dwcnc.interrupts import exit_on_ctrl_c

if __name__ == "__main__":
    exit_on_ctrl_c()

import os
import signal
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from coordinator.shell import Assignment, preload, serve
from dwcnc import options
from dwcnc.cluster.dashboard import listening_socket
from dwcnc.cluster.launcher import pass_on
from dwcnc.cluster.member_command import PLAINTEXT_HELP
from dwcnc.cluster.messaging.keys import KEY_FILE, is_local, make_key, read_key
from dwcnc.cluster.options import ClusterOptions, checked_address
from dwcnc.errors import InputError
from dwcnc.monitor import monitoring
from dwcnc.results.directory import RunDirectory
from dwcnc.results.display import display_of
from dwcnc.terminal import exit_with

Listen = Annotated[
    str, typer.Option("--listen", metavar="ADDRESS", help="tcp://IP:PORT or ipc:///PATH, for the members.")
]
Resume = Annotated[bool, typer.Option("--resume", help="SCENARIO is the directory of a run to continue.")]
Key = Annotated[
    Path | None,
    typer.Option(
        "--key",
        metavar="FILE",
        help=f"The run's key, made if missing. Default beyond loopback: {KEY_FILE} in the run directory.",
    ),
]
Plaintext = Annotated[bool, typer.Option("--plaintext", help=f"{PLAINTEXT_HELP.capitalize()}.")]
Dashboard = Annotated[
    str | None,
    typer.Option(
        "--dashboard", metavar="IP:PORT", help="Serve the live page: at 127.0.0.1, or 0.0.0.0 in a container."
    ),
]

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command(help=__doc__)
def coordinate(
    source: options.Source,
    listen: Listen,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    out: options.Out = None,
    pace: options.Pace = None,
    timeout: options.Timeout = 3.0,
    resume: Resume = False,
    key_file: Key = None,
    plaintext: Plaintext = False,
    dashboard: Dashboard = None,
    as_json: options.Json = False,
) -> None:
    signal.signal(signal.SIGTERM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
    cluster, listen = ClusterOptions(pace=pace, timeout=timeout), checked_address(listen)
    if key_file and plaintext:
        raise InputError("give either --key or --plaintext")
    if key_file and key_file.exists():
        read_key(key_file)  # a bad one leaves no run directory
    listener = None if dashboard is None else listening_socket(dashboard)
    if resume:
        directory = RunDirectory.open(Path(source))
        directory.refuse_stepped("resume")
        experiment = directory.experiment(options.one_policy(policy))
    else:
        experiment = options.prepared(
            options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup), policy
        )
        directory = RunDirectory.create(experiment, out)
    note = f"Waiting at {listen} for {len(experiment.topology.nodes):,} nodes and the channel server"
    key = None
    if key_file := coordinator_key_file(listen, key_file, plaintext, directory.path):
        key = read_key(key_file)
        note += f". Each needs --key with a copy of {key_file}"
    display = display_of(experiment.written)
    with monitoring(directory, experiment.slots, note, as_json, display, listener) as on_progress:
        preload()
        tell = partial(pass_on, on_progress=on_progress)
        state = serve(Assignment(directory, cluster, listen, tell, key=key, program=experiment.program))
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # all that is left is the summary and the exit code
        if state == "interrupted":
            raise KeyboardInterrupt


def coordinator_key_file(listen: str, given: Path | None, plaintext: bool, run_folder: Path) -> Path | None:
    """The file of the run's key, which is made if it is missing. None if the run needs no key."""
    if given is None and (plaintext or is_local(listen)):
        return None
    path = given or run_folder / KEY_FILE
    if not path.exists():
        make_key(path)
    return path


if __name__ == "__main__":
    exit_with(lambda: app(prog_name="python -m coordinator"))
