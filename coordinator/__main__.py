"""Coordinate a run whose nodes and channel server are started elsewhere."""

from dwcnc.errors import exit_on_ctrl_c

if __name__ == "__main__":
    exit_on_ctrl_c()

import os
import signal
from pathlib import Path
from typing import Annotated

import typer

from coordinator.shell import Assignment, preload, serve
from dwcnc.cli_common import options
from dwcnc.cli_common.monitor import listening_socket, monitoring
from dwcnc.cluster.messaging.keys import KEY_HELP, ensure_key, users_key_file
from dwcnc.cluster.messaging.sockets import user_address
from dwcnc.cluster.options import ClusterOptions
from dwcnc.results.directory import RunDirectory
from dwcnc.system.terminal import exit_with

Listen = Annotated[
    str, typer.Option("--listen", metavar="ADDRESS", help="tcp://IP:PORT or ipc:///PATH, for the members.")
]
Resume = Annotated[bool, typer.Option("--resume", help="SCENARIO is the directory of a run to continue.")]
Key = Annotated[
    Path | None,
    typer.Option(
        "--key", metavar="FILE", parser=options.path, help=f"The run's key, made if missing. {KEY_HELP}"
    ),
]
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
    app: options.App = None,
    out: options.Out = None,
    pace: options.Pace = None,
    timeout: options.Timeout = 3.0,
    resume: Resume = False,
    key_file: Key = None,
    dashboard: Dashboard = None,
    as_json: options.Json = False,
) -> None:
    signal.signal(signal.SIGTERM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
    cluster, listen = ClusterOptions(pace=pace, timeout=timeout), user_address(listen)
    key_file = key_file or users_key_file()
    key = ensure_key(key_file)
    listener = None if dashboard is None else listening_socket(dashboard)
    if resume:
        directory = RunDirectory.open(Path(source))
        directory.refuse_stepped("resume")
        experiment = directory.experiment(options.one_policy(policy), app)
    else:
        experiment = options.prepared(
            options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup), policy, app
        )
        directory = RunDirectory.create(experiment, out)
    members = f"{len(experiment.topology.nodes):,} nodes and the channel server"
    note = f"Waiting at {listen} for {members}, with the key {key_file}"
    with monitoring(experiment, note, as_json, listener, directory) as on_progress:
        preload()
        code = experiment.app and experiment.app.program
        state = serve(Assignment(directory, cluster, listen, key, experiment.program, code, on_progress))
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # all that is left is the summary and the exit code
        if state == "interrupted":
            raise KeyboardInterrupt


if __name__ == "__main__":
    exit_with(lambda: app(prog_name="python -m coordinator"))
