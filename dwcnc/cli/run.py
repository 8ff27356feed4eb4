"""`dwcnc run`."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Literal

import typer

from dwcnc.cli import options
from dwcnc.cli.output import console
from dwcnc.cli.progress import showing_progress
from dwcnc.cli.summary import ending_with_summary
from dwcnc.cluster.launcher import Launcher
from dwcnc.cluster.options import ClusterOptions

Pace = Annotated[float | None, typer.Option("--pace", metavar="N", help="Run at most N slots a second.")]
Transport = Annotated[
    Literal["ipc", "tcp"], typer.Option("--transport", help="Unix sockets, or TCP on the loopback interface.")
]
Timeout = Annotated[
    float, typer.Option("--timeout", metavar="SECONDS", help="A process silent this long counts as dead.")
]
Dashboard = Annotated[
    bool, typer.Option("--dashboard", help="Serve a page on this machine, to watch the run and break it.")
]


def run(
    source: options.Source,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    out: options.Out = None,
    pace: Pace = None,
    transport: Transport = "ipc",
    timeout: Timeout = 3.0,
    dashboard: Dashboard = False,
    as_json: options.Json = False,
) -> None:
    """Emulate a scenario: a process for each node, a channel server and a coordinator."""
    cluster = ClusterOptions(pace=pace, transport=transport, timeout=timeout)
    with Launcher() as launcher:
        scenario = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)

        from dwcnc.cluster.requirements import check_resources
        from dwcnc.results.directory import RunDirectory
        from dwcnc.results.experiment import prepare
        from dwcnc.web.dashboard.starting import listening_socket

        experiment = prepare(scenario, policy)
        check_resources(experiment.network)
        listener = listening_socket() if dashboard else None
        directory = RunDirectory.create(experiment, out)
        note = f"Starting {len(scenario.nodes) + 2:,} processes (the first run compiles their code)"
        with (
            ending_with_summary(directory, as_json),
            showing_dashboard(directory.path, listener),
            showing_progress(experiment.slots, note) as on_progress,
        ):
            launcher.launch(directory, experiment, cluster, on_progress)


@contextmanager
def showing_dashboard(folder: Path, listener: socket.socket | None) -> Iterator[None]:
    if listener is None:
        yield
        return
    from dwcnc.web.dashboard.starting import serving

    with serving(folder, listener) as address:
        console(stderr=True).print(f"Dashboard: {address}", soft_wrap=True)
        yield
