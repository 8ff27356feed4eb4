"""`dwcnc resume`."""

from dwcnc.cli import options, run
from dwcnc.cli.output import console, plain
from dwcnc.cli.progress import showing_progress
from dwcnc.cli.summary import ending_with_summary
from dwcnc.errors import InputError


def resume(
    path: options.Run = None,
    policy: options.Policy = None,
    pace: run.Pace = None,
    transport: run.Transport = "ipc",
    timeout: run.Timeout = 3.0,
    as_json: options.Json = False,
) -> None:
    """Continue a run that was interrupted or killed, in its own directory and on its own engine."""
    from dwcnc.cluster.launcher import Launcher
    from dwcnc.cluster.options import ClusterOptions
    from dwcnc.cluster.requirements import check_resources
    from dwcnc.engine.driver import simulate_into
    from dwcnc.results.directory import RunDirectory
    from dwcnc.results.fault_log import read_events
    from dwcnc.results.lock import is_live

    cluster, directory = ClusterOptions(pace, transport, timeout), RunDirectory.open(path)
    if is_live(directory.path):
        raise InputError(f"{directory.path} is still running")
    given = [f"--{name}" for name, value in vars(cluster).items() if value != getattr(ClusterOptions(), name)]
    if given and directory.engine() != "cluster":
        raise InputError(
            f"{directory.path} is a run of the fast engine: leave out {' and '.join(given)}, "
            "which only a cluster takes"
        )
    experiment = directory.experiment(policy)
    logged = read_events(directory.path, experiment.topology)
    finished = directory.has_results() and directory.summary()["state"] == "finished"
    with ending_with_summary(directory, as_json):
        if finished:
            console(stderr=True).print(plain(f"{directory.path} has finished already."), soft_wrap=True)
            return
        with showing_progress(experiment.slots, f"Resuming {directory.path}") as on_progress:
            if directory.engine() == "cluster":
                check_resources(experiment.network)
                with Launcher() as launcher:
                    launcher.launch(directory, experiment, cluster, on_progress)
            else:
                simulate_into(directory, experiment, on_progress, logged)
