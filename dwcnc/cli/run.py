"""The commands that run a scenario: `run`, `simulate` and `compose`; and again: `resume` and `replay`."""

import shlex
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from dwcnc.cli_common import options
from dwcnc.cli_common.monitor import ending_with_summary, listening_socket, monitoring, showing_progress
from dwcnc.cluster.options import ClusterOptions
from dwcnc.errors import InputError
from dwcnc.launcher.local import Launcher
from dwcnc.results.printing import print_summary
from dwcnc.scenario.display import display_of
from dwcnc.system.terminal import console, plain, print_json, tell
from dwcnc.text import counted

Transport = Annotated[
    Literal["ipc", "tcp"], typer.Option("--transport", help="Unix sockets, or TCP on the loopback interface.")
]
Dashboard = Annotated[
    bool, typer.Option("--dashboard", help="Serve a page on this machine, to watch the run and break it.")
]
ReplayOut = Annotated[Path | None, options.out("DIR", "Store the replay in this new folder.")]
ProjectOut = Annotated[Path, options.out("FOLDER", "A new or empty folder for the project.")]
ProjectPace = Annotated[
    float | None,
    typer.Option(
        "--pace", metavar="N", help="Slots a second of the paced profile (default: 20), and of the stack."
    ),
]
Swarm = Annotated[bool, typer.Option("--swarm", help="Also write a Docker Swarm stack, and a key for it.")]


def run(
    source: options.Source,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    app: options.App = None,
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

        experiment, listener = (
            options.prepared(scenario, policy, app),
            listening_socket() if dashboard else None,
        )
        note = (
            f"Starting {len(experiment.topology.nodes) + 2:,} processes (the first run compiles their code)"
        )
        api.execute(experiment, out, partial(monitoring, experiment, note, as_json, listener), launcher)


def simulate(
    source: options.Source,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    app: options.App = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Get the same result as run from the fast engine, in one process."""
    scenario = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)

    from dwcnc import api

    experiment = options.prepared(scenario, policy, app)
    note = "Starting the fast engine (the first run takes a while to compile it)"
    api.execute(experiment, out, partial(monitoring, experiment, note, as_json, None))


def compose(
    source: options.Source,
    out: ProjectOut,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    app: options.App = None,
    pace: ProjectPace = None,
    timeout: options.Timeout = 3.0,
    swarm: Swarm = False,
    as_json: options.Json = False,
) -> None:
    """Write a Docker Compose project for a scenario, with a container for each process."""
    scenario = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)

    from dwcnc.cluster.deploy.deployment import service_name
    from dwcnc.cluster.deploy.project import write_project
    from dwcnc.cluster.deploy.templates import STACK_FILE, UP, UP_PACED

    cluster = ClusterOptions(pace=pace, timeout=timeout)
    plan = write_project(scenario, out, cluster, swarm, options.one_policy(policy), app)
    if as_json:
        services = {node: service_name(node) for node in plan.nodes}
        print_json({"path": str(out.absolute()), "project": plan.project, "services": services})
        return
    lines = [
        f"Wrote the project {plan.project}, with {len(plan.nodes) + 2:,} containers. To run it:",
        f"  cd {shlex.quote(str(out))}",
        f"  {UP}",
        "or, paced and until Ctrl-C:",
        f"  {UP_PACED}",
    ]
    if swarm:
        lines.append(f"The commands for a swarm are at the top of {STACK_FILE}.")
    for line in lines:
        console().print(plain(line), soft_wrap=True)


def resume(
    path: options.Run = None,
    policy: options.Policy = None,
    app: options.App = None,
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
    experiment = directory.experiment(options.one_policy(policy), app)
    logged = read_events(directory.path, experiment.topology)
    finished = directory.has_results() and directory.summary()["state"] == "finished"
    with ending_with_summary(experiment, as_json, directory):
        if finished:
            tell(f"{directory.path} has finished already.")
            return
        progress = showing_progress(experiment.slots, f"Resuming {directory.path}")
        with Launcher(cluster) if directory.engine() == "cluster" else nullcontext() as launcher:
            api.execute(experiment, directory, lambda _: progress, launcher, logged)


def replay(
    path: options.Run = None,
    policy: options.Policy = None,
    app: options.App = None,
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
        result = api.replay_into(original, options.one_policy(policy), out, on_progress, app)
    print_summary(result.summary, result.path, as_json, display_of(result.scenario))
    tell(plain("The digest equals the recorded one.", "green"))
    if recorded["state"] == "running":
        slots = counted(recorded["slots"], "slot")
        note = (
            f"The run was killed or is still going, so this covers only the {slots} of its last summary. "
            "Later slots and their faults were not replayed."
        )
        tell(plain(note, "yellow"))
