"""The verbs, for Python and for the command. Numba is imported only by those that need it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from dwcnc.cluster.options import ClusterOptions
from dwcnc.errors import Error, InputError
from dwcnc.launcher.local import Launcher, check_resources
from dwcnc.results.directory import RunDirectory
from dwcnc.results.result import Result
from dwcnc.scenario.limits import SlotCount
from dwcnc.scenario.loading import load
from dwcnc.scenario.reading.overrides import as_overrides
from dwcnc.scenario.scalars import argument, as_text, optional_path
from dwcnc.scenario.schema import Scenario

if TYPE_CHECKING:
    from dwcnc.model.faults.events import Event
    from dwcnc.optimum.bound import Bound
    from dwcnc.policies.programs import AppSource, PolicySource
    from dwcnc.results.experiment import Experiment

Source = str | os.PathLike[str] | Mapping[str, Any] | Scenario
Folder = str | os.PathLike[str]
OnProgress = Callable[[int], None] | None


def simulate(
    scenario: Source,
    *,
    slots: SlotCount | None = None,
    seed: int | None = None,
    warmup: int | None = None,
    overrides: Mapping[str, object] | None = None,
    policy: PolicySource | None = None,
    app: AppSource | None = None,
    out: Folder | None = None,
) -> Result:
    """Run a scenario on the fast engine. Nothing is stored unless `out` names a new or empty folder.

    `scenario` and `overrides` are as for `load`. `policy` is a Python file or a `dwcnc.policy.Policy`,
    and `app` is a file or a `dwcnc.app.App`.
    After Ctrl-C or an Error, `out` holds the partial result.
    """
    from dwcnc.engine.driver import result_of, simulate_into

    folder = optional_path("out", out)
    experiment = _prepare(scenario, overrides, policy, app, slots=slots, seed=seed, warmup=warmup)
    if folder:
        return open_run(execute(experiment, folder, _naming).path)
    if experiment.slots is None:
        raise InputError(
            "a run of `forever` slots never returns its result: give `out`, or a number of slots"
        )
    return result_of(None, *simulate_into(None, experiment))


def run(
    scenario: Source,
    *,
    slots: SlotCount | None = None,
    seed: int | None = None,
    warmup: int | None = None,
    overrides: Mapping[str, object] | None = None,
    policy: PolicySource | None = None,
    app: AppSource | None = None,
    out: Folder | None = None,
    pace: float | None = None,
    transport: Literal["ipc", "tcp"] = "ipc",
    timeout: float = 3.0,
) -> Result:
    """Emulate a scenario with a process for each node. It is stored in `out`, or else under ./runs.

    `pace` is the most slots a second. A process that is silent for `timeout` seconds counts as dead.
    """
    folder = optional_path("out", out)
    with Launcher(ClusterOptions(pace, transport, timeout)) as launcher:
        experiment = _prepare(scenario, overrides, policy, app, slots=slots, seed=seed, warmup=warmup)
        return open_run(execute(experiment, folder, _naming, launcher).path)


def bound(
    scenario: Source,
    *,
    overrides: Mapping[str, object] | None = None,
    without: str | int | Iterable[str | int] = (),
) -> Bound:
    """The largest load and the least cost that any policy can reach: the paper's Theorem 1.

    `without` names a node, or several, to leave out together with their own flows.
    """
    from dwcnc.optimum.bound import find_bound

    absent = argument("without", _node_ids, without)
    return find_bound(load(scenario, overrides), absent)


def open_run(path: Folder | None = None) -> Result:
    """The result stored in a run directory, by default the newest under ./runs."""
    directory = RunDirectory.open(optional_path("path", path))
    return Result(directory.summary(), directory.scenario(), directory)


def replay(
    path: Folder | None = None,
    *,
    policy: PolicySource | None = None,
    app: AppSource | None = None,
    out: Folder | None = None,
) -> Result:
    """Run a stored run again on the fast engine, with the faults that really happened in it.

    A run that was killed, or is still going, is replayed only as far as its last summary.
    Raises Error if the digest differs. Nothing is stored unless `out` names a new or empty folder.
    """
    original, folder = optional_path("path", path), optional_path("out", out)
    return replay_into(RunDirectory.open(original), policy, folder, app=app)


def execute(
    experiment: Experiment,
    place: RunDirectory | Path | None,
    monitor: Callable[[RunDirectory], AbstractContextManager[OnProgress]],
    launcher: Launcher | None = None,
    logged: Iterable[Event] = (),
) -> RunDirectory:
    """Take a stored run to its end: on the cluster of `launcher`, or else on the fast engine.

    `place` is a run to resume, with the faults `logged` in it, or where to make a new one.
    The run happens inside `monitor`, which may yield a function to be told the slots done.
    """
    if launcher:
        check_resources(experiment.network)
    if not isinstance(place, RunDirectory):
        place = RunDirectory.create(experiment, place, "cluster" if launcher else "fast")
    with monitor(place) as on_progress:
        if launcher:
            launcher.launch(place, experiment, on_progress)
        else:
            from dwcnc.engine.driver import simulate_into

            simulate_into(place, experiment, on_progress, logged)
    return place


def replay_into(
    original: RunDirectory,
    policy: PolicySource | None,
    out: Path | None,
    on_progress: OnProgress = None,
    app: AppSource | None = None,
) -> Result:
    """Run as many slots as the original's summary covers, and check that the digests agree."""
    from dwcnc.engine.driver import result_of, simulate_into
    from dwcnc.results.fault_log import append_event, read_events

    recorded, experiment = original.summary(), original.experiment(policy, app)
    logged = read_events(original.path, experiment.topology)
    directory = RunDirectory.create(experiment, out, "fast") if out else None
    for event in logged:
        if directory:
            append_event(directory.path, event, experiment.topology)
    result = result_of(
        directory, *simulate_into(directory, experiment, on_progress, logged, recorded["slots"])
    )
    if result.digest != recorded["digest"]:
        raise Error(
            f"the replay's digest is {result.digest}, but {original.path} recorded {recorded['digest']}: "
            "were its scenario, tables or fault log edited, or was it stepped with other decisions?"
            + " Or does its app not repeat, or read a changed file that is not among its `files`?"
            * bool(app)
        )
    return result


def load_with(source: Source, overrides: Mapping[str, object] | None, **settings: object) -> Scenario:
    """The `settings` are keywords such as `slots`. Those that are given win over the `overrides`."""
    given = {key: value for key, value in settings.items() if value is not None}
    return load(source, {**as_overrides(overrides), **given})


def _prepare(
    source: Source,
    overrides: Mapping[str, object] | None,
    policy: PolicySource | None,
    app: AppSource | None,
    **settings: object,
) -> Experiment:
    from dwcnc.engine.length import prepare_run

    return prepare_run(load_with(source, overrides, **settings), policy, app=app)


def _node_ids(given: object) -> list[str]:
    if isinstance(given, Iterable) and not isinstance(given, str | bytes):
        return [as_text(each) for each in given]
    return [as_text(given)]


@contextmanager
def _naming(directory: RunDirectory) -> Iterator[None]:
    """Say in a traceback where the partial result is."""
    try:
        yield
    except (Error, KeyboardInterrupt) as stop:
        if directory.has_results():
            stop.add_note(f"The partial result: dwcnc.open_run({str(directory.path)!r})")
        raise
