"""The list of commands, by task."""

from collections.abc import Callable
from typing import Annotated

import typer

import dwcnc
from dwcnc.cli import bound, check, demo, explain, live, new_scenario, profile, report, run, study
from dwcnc.system.terminal import exit_with

app = typer.Typer(
    name="dwcnc",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
_BY_TASK: dict[str, list[Callable[..., None]]] = {
    "Run a network": [demo.demo, run.run, run.simulate, run.compose, run.resume],
    "Describe a network": [check.check, new_scenario.import_network, new_scenario.generate, profile.profile],
    "Break it": [live.status, live.fault, study.impact],
    "Read a run": [report.report, explain.explain, run.replay],
    "Study it": [bound.bound, study.plan, study.sweep, study.compare, study.reproduce],
}
for _task, _commands in _BY_TASK.items():
    for _command in _commands:
        _name = "import" if _command is new_scenario.import_network else None
        app.command(_name, rich_help_panel=_task)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"dwcnc {dwcnc.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Emulate a wireless computing network. Start with: dwcnc demo"""


def main(arguments: list[str] | None = None) -> None:
    exit_with(lambda: app(arguments, prog_name="dwcnc"))
