"""The list of commands."""

from typing import Annotated

import typer

import dwcnc
from dwcnc.cli import (
    bound,
    check,
    compare,
    compose,
    explain,
    impact,
    live,
    new_scenario,
    report,
    reproduce,
    run,
    sweep,
)
from dwcnc.terminal import exit_with

app = typer.Typer(
    name="dwcnc",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
app.command()(run.run)
app.command()(run.simulate)
app.command()(report.report)
app.command()(check.check)
app.command()(bound.bound)
app.command()(compose.compose)
app.command()(live.status)
app.command()(live.fault)
app.command()(run.replay)
app.command()(run.resume)
app.command()(explain.explain)
app.command()(sweep.sweep)
app.command()(compare.compare)
app.command()(impact.impact)
app.command()(reproduce.reproduce)
app.command("import")(new_scenario.import_network)
app.command()(new_scenario.generate)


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
    """Emulate a wireless computing network. Start with: dwcnc run paper"""


def main(arguments: list[str] | None = None) -> None:
    exit_with(lambda: app(arguments, prog_name="dwcnc"))
