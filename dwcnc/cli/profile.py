"""`dwcnc profile`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dwcnc.cli_common import options
from dwcnc.errors import Error, InputError
from dwcnc.system.terminal import console, plain, print_json, prints_aside, table, tell
from dwcnc.text import amount

if TYPE_CHECKING:
    from dwcnc.apps.measuring import Measured

App = Annotated[
    Path, typer.Option("--app", metavar="FILE.py", parser=options.path, help="The app to measure.")
]
Out = Annotated[Path, options.out("FILE", "A new file for the scenario.")]
Core = Annotated[
    str, typer.Option("--core", metavar="SPEED", help="What this machine's core is taken to do.")
]


def profile(
    source: options.Source,
    app: App,
    out: Out,
    core: Core = "10 GFLOP/s",
    overrides: options.Overrides = None,
    as_json: options.Json = False,
) -> None:
    """Time an app's functions, and write the scenario with their sizes, work and scaling."""
    from dwcnc.apps import profiling
    from dwcnc.apps.measuring import spread
    from dwcnc.policies.programs import load_app
    from dwcnc.scenario.loading import as_yaml, load, written

    speed, program = _speed(core), load_app(app)
    if out.exists():
        raise InputError(f"{out} exists, and dwcnc never overwrites a scenario: name a new file")
    assert program
    with prints_aside():
        data, measured = profiling.profile(written(source, options.changes_of(overrides)), program, speed)
    rows = [*map(_row, measured)]
    notes = [f"dwcnc profile measured these, on a core of {core.strip()}. Means ± standard deviations:"]
    notes += (f"  {name!a}: {made} kB" + f", in {time} ms" * bool(time) for name, _, made, time in rows)
    try:
        with out.open("x", encoding="utf-8") as file:
            file.write("".join(f"# {' '.join(note.split())}\n" for note in notes) + as_yaml(data))
    except OSError as error:
        raise Error(f"cannot write {out}: {error.strerror or error}") from None
    if as_json:
        found = [
            {
                "kind": e.kind,
                "name": e.name,
                "frames": len(e.made),
                "bytes": spread(e.made),
                "seconds": spread(e.seconds),
            }
            for e in measured
        ]
        print_json({"path": str(out.absolute()), "core": speed, "measured": found})
    else:
        console().print(
            table(("Source or function", "Frames", "Returns, kB", "Takes, ms"), rows, numbers_from=1)
        )
        console().print(
            plain(f"Wrote {out}. Work is the time taken, on a core of {core.strip()}: see --core.")
        )
    for each in (each for each in measured if each.differs_on is not None):
        tell(plain(f"The {each.kind} {each.name!r} does not repeat, so neither would a run.", "yellow"))
    for each in measured:
        times = spread(each.seconds)
        if each.kind == "function" and (times["sd"] or 0) > (times["mean"] or 0) / 2:
            tell(
                plain(
                    f"The time of {each.name!r} varies widely. If the machine was busy, measure again.",
                    "yellow",
                )
            )
    load(out)


def _speed(text: str) -> float:
    from dwcnc.scenario.schema.units import WORK_RATE

    try:
        if (speed := float(WORK_RATE.quantity(text).reading.value)) > 0:
            return speed
    except (ValueError, OverflowError) as error:
        raise InputError(f"--core: {error}") from None
    raise InputError(f"--core: must be above 0, got {text}")


def _row(each: Measured) -> tuple[str, str, str, str]:
    from dwcnc.apps.measuring import spread

    def text(values: list[int] | list[float], factor: float) -> str:
        found = spread(values)
        return " ± ".join(
            amount(float(f"{factor * value:.3g}"))
            for key in ("mean", "sd")
            if (value := found[key]) is not None
        )

    time = text(each.seconds, 1000) if each.kind == "function" else ""
    return each.name, f"{len(each.made):,}", text(each.made, 0.001), time
