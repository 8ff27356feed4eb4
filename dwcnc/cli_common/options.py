"""The arguments and options that several commands take, and the scenario and run that they describe."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dwcnc.cli_common.monitor import showing_progress
from dwcnc.errors import InputError
from dwcnc.formats.text import user_path
from dwcnc.scenario.scalars import as_whole
from dwcnc.system.terminal import tell

if TYPE_CHECKING:
    from dwcnc.results.experiment import Experiment
    from dwcnc.scenario.schema import Scenario


def path(text: str) -> Path:
    """A shell leaves the ~ of `--out=~/run` alone, and an unset variable must not mean this folder."""
    if not text:
        raise typer.BadParameter("expected a path, got nothing")
    return user_path(text)


def whole(text: str) -> int:
    """A whole number as a scenario may spell it, such as 1e3."""
    try:
        return as_whole(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def count(name: str, help: str) -> Any:
    return typer.Option(name, metavar="N", parser=whole, help=help)


def out(metavar: str, help: str) -> Any:
    """`--out`, of which each command says what it writes there."""
    return typer.Option("--out", metavar=metavar, parser=path, help=help)


Source = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A YAML or JSON file, or a built-in: diamond, drones, headsets, offload, paper.",
        show_default=False,
    ),
]
Slots = Annotated[
    str | None,
    typer.Option("--slots", metavar="N", help="Slots to run, 'forever', or 'auto': until settled."),
]
Seed = Annotated[str | None, typer.Option("--seed", metavar="N", help="Fixes every random draw.")]
Warmup = Annotated[
    str | None,
    typer.Option(
        "--warmup",
        metavar="N",
        help="First slots, which the means leave out. Default: half, or up to the first fault.",
    ),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a scenario key, as in policy.v=1000. Repeatable."
    ),
]
Out = Annotated[Path | None, out("DIR", "A new or empty folder for the run. Default: under ./runs.")]
Run = Annotated[
    Path | None,
    typer.Argument(metavar="DIR", parser=path, help="A run directory. Default: the newest under ./runs."),
]
Policy = Annotated[
    list[Path] | None, typer.Option("--policy", metavar="FILE.py", help="Run this file, and use its policy.")
]
"""A list, so that `one_policy` can tell if it was repeated."""
App = Annotated[
    Path | None,
    typer.Option("--app", metavar="FILE.py", parser=path, help="Run this file, and use its app's functions."),
]
Pace = Annotated[float | None, typer.Option("--pace", metavar="N", help="Run at most N slots a second.")]
Timeout = Annotated[
    float, typer.Option("--timeout", metavar="SECONDS", help="A process silent this long counts as dead.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]


def one_policy(given: list[Path] | None) -> Path | None:
    if given and len(set(given)) > 1:
        raise InputError("a run has one --policy. To try several, use `dwcnc compare` or `dwcnc sweep`")
    return given[0] if given else None


def prepared(scenario: Scenario, policy: list[Path] | None, app: Path | None) -> Experiment:
    """Ready to run, which under `slots: auto` takes a pilot run."""
    from dwcnc.engine.length import prepare_run

    if scenario.slots != "auto":
        return prepare_run(scenario, one_policy(policy), app=app)
    note = "Finding how long the run must be (the first run takes a while to compile)"
    try:
        with showing_progress(None, note, "pilot run: ") as on_pilot:
            return prepare_run(scenario, one_policy(policy), on_pilot, app)
    except KeyboardInterrupt as stop:
        tell(" ".join(["Interrupted in the pilot run, so there are no results.", *stop.args]))
        raise


def changes_of(overrides: list[str] | None) -> dict[str, object]:
    """The keys and values of each `--set`."""
    from dwcnc.scenario.reading.overrides import parse_override

    changes: dict[str, object] = {}
    for key, value in map(parse_override, overrides or ()):
        changes.pop(key, None)  # a repeated key takes the later place as well as the later value
        changes[key] = value
    return changes


def load_scenario(source: Any, overrides: list[str] | None, **settings: str | None) -> Scenario:
    """Apply each `--set` in order, then the `settings`: options such as `--slots`, named after their keys."""
    from dwcnc.scenario.loading import load

    for key, text in settings.items():
        if text is not None and not text.strip():
            raise InputError(f"--{key}: expected a number, got nothing")
    given = [f"{key}={value}" for key, value in settings.items() if value is not None]
    changes = changes_of([*(overrides or ()), *given])
    scenario = load(source, changes)
    if "slots" in changes and "warmup" not in changes and scenario.warmup is not None:
        warmup = scenario.warmup if isinstance(scenario.warmup, str) else f"{scenario.warmup:,}"
        tell(f"Keeping the scenario's warmup of {warmup}. --warmup changes it.")
    return scenario
