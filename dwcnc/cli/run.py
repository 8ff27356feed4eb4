"""`dwcnc run`, `simulate`, `resume` and `replay`: the verbs of `dwcnc.api`, shown in a terminal."""

from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from dwcnc import options
from dwcnc.cluster.dashboard import listening_socket
from dwcnc.cluster.launcher import Launcher
from dwcnc.cluster.options import ClusterOptions
from dwcnc.errors import InputError
from dwcnc.monitor import ending_with_summary, monitoring, showing_progress
from dwcnc.results.display import display_of
from dwcnc.results.printing import print_summary
from dwcnc.scenario.nodes import node_ids
from dwcnc.terminal import plain, tell
from dwcnc.text import counted

Transport = Annotated[
    Literal["ipc", "tcp"], typer.Option("--transport", help="Unix sockets, or TCP on the loopback interface.")
]
Dashboard = Annotated[
    bool, typer.Option("--dashboard", help="Serve a page on this machine, to watch the run and break it.")
]
ReplayOut = Annotated[Path | None, options.out("DIR", "Store the replay in this new folder.")]


def run(
    source: options.Source,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    out: options.Out = None,
    pace: options.Pace = None,
    transport: Transport = "ipc",
    timeout: options.Timeout = 3.0,
    dashboard: Dashboard = False,
    as_json: options.Json = False,
) -> None:
    """Emulate a scenario: a process for each node, a channel server and a coordinator."""
    with Launcher(ClusterOptions(pace, transport, timeout)) as launcher:
        scenario = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)

        from dwcnc import api

        experiment, listener = options.prepared(scenario, policy), listening_socket() if dashboard else None
        note = f"Starting {len(node_ids(scenario)) + 2:,} processes (the first run compiles their code)"
        monitor = partial(
            monitoring,
            slots=experiment.slots,
            note=note,
            as_json=as_json,
            display=display_of(scenario),
            listener=listener,
        )
        api.execute(experiment, out, monitor, launcher)


def simulate(
    source: options.Source,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Get the same result as run from the fast engine, in one process."""
    scenario = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)

    from dwcnc import api

    experiment = options.prepared(scenario, policy)
    note = "Starting the fast engine (the first run takes a while to compile it)"
    monitor = partial(
        monitoring, slots=experiment.slots, note=note, as_json=as_json, display=display_of(scenario)
    )
    api.execute(experiment, out, monitor)


def resume(
    path: options.Run = None,
    policy: options.Policy = None,
    pace: options.Pace = None,
    transport: Transport = "ipc",
    timeout: options.Timeout = 3.0,
    as_json: options.Json = False,
) -> None:
    """Continue a run that was interrupted or killed, in its own directory and on its own engine."""
    from dwcnc import api
    from dwcnc.results.directory import RunDirectory
    from dwcnc.results.fault_log import read_events
    from dwcnc.results.lock import is_live

    cluster, directory = ClusterOptions(pace, transport, timeout), RunDirectory.open(path)
    directory.refuse_stepped("resume")
    if is_live(directory.path):
        raise InputError(f"{directory.path} is still running")
    given = [f"--{name}" for name, value in vars(cluster).items() if value != getattr(ClusterOptions(), name)]
    if given and directory.engine() != "cluster":
        raise InputError(
            f"{directory.path} is a run of the fast engine: leave out {' and '.join(given)}, "
            "which only a cluster takes"
        )
    experiment = directory.experiment(options.one_policy(policy))
    logged = read_events(directory.path, experiment.topology)
    finished = directory.has_results() and directory.summary()["state"] == "finished"
    with ending_with_summary(directory, as_json, display_of(experiment.written)):
        if finished:
            tell(f"{directory.path} has finished already.")
            return
        progress = showing_progress(experiment.slots, f"Resuming {directory.path}")
        with Launcher(cluster) if directory.engine() == "cluster" else nullcontext() as launcher:
            api.execute(experiment, directory, lambda _: progress, launcher, logged)


def replay(
    path: options.Run = None,
    policy: options.Policy = None,
    out: ReplayOut = None,
    as_json: options.Json = False,
) -> None:
    """Run a recorded run again on the fast engine, with the faults that really happened.

    A run that was killed, or is still going, is replayed only as far as its last summary.
    """
    from dwcnc import api
    from dwcnc.results.directory import RunDirectory

    original = RunDirectory.open(path)
    recorded = original.summary()
    with showing_progress(recorded["slots"], f"Replaying {original.path}") as on_progress:
        result = api.replay_into(original, options.one_policy(policy), out, on_progress)
    print_summary(result.summary, result.path, as_json, display_of(result.scenario))
    tell(plain("The digest equals the recorded one.", "green"))
    if recorded["state"] == "running":
        slots = counted(recorded["slots"], "slot")
        note = (
            f"The run was killed or is still going, so this covers only the {slots} of its last summary. "
            "Later slots and their faults were not replayed."
        )
        tell(plain(note, "yellow"))
