"""Reads the folders that a report is about."""

import json
import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from dwcnc.api import open_run
from dwcnc.errors import InputError
from dwcnc.results.directory import STUDY
from dwcnc.results.phrases import loss_shares
from dwcnc.results.result import Result
from dwcnc.studies.stored import open_sweep
from dwcnc.web.report.run_data import run_data
from dwcnc.web.report.study_data import study_data

MOST_RUNS = 12
MOST_NODES, MOST_WEIGHTS, SEARCH_SECONDS = 1_000, 250_000, 5.0
"""For the bounds that summaries lack. A report can wait a few seconds for them, as a run cannot."""


def read_subjects(folders: Sequence[Path]) -> dict[str, Any]:
    """The data of one run, several runs or one study. Raises InputError."""
    studies = [folder for folder in folders if os.path.isfile(folder / STUDY)]  # noqa: PTH113 (never raises)
    if studies and len(folders) > 1:
        raise InputError(f"{studies[0]}: this is a sweep, which needs a report of its own; name it alone")
    if studies:
        return study_data(open_sweep(studies[0]))
    if len(folders) > MOST_RUNS:
        raise InputError(f"a report sets at most {MOST_RUNS} runs side by side; for more, make a sweep")
    runs = list(_read_runs(folders))
    if len(runs) == 1:
        return runs[0]
    labels = _labels(folders)
    return {
        "kind": "runs",
        "name": f"{len(runs)} runs side by side",
        "runs": [run | {"label": label} for run, label in zip(runs, labels, strict=True)],
    }


def _read_runs(folders: Sequence[Path]) -> Iterator[dict[str, Any]]:
    seconds = SEARCH_SECONDS
    for folder in folders:
        result, began = open_run(folder), time.thread_time()
        try:
            result.summary = _summary_with_bound(result, seconds)
            seconds -= time.thread_time() - began
            data = run_data(result)
            json.dumps(data, allow_nan=False)
        except KeyError as error:
            raise InputError(f"{folder}: damaged results: {error} is missing") from None
        except (TypeError, ValueError) as error:
            raise InputError(f"{folder}: damaged results: {error}") from None
        yield data


def _summary_with_bound(result: Result, seconds: float) -> dict[str, Any]:
    """The stored summary is left as it is. The solver is imported only if it is needed."""
    summary = result.summary
    bound = summary.get("bound") or {}
    if any(bound.get(key) is not None for key in ("min_cost", "max_load", "max_on_time")):
        return summary
    if len(result.nodes) > MOST_NODES or len(result.links) > MOST_WEIGHTS:
        return summary  # even resolving it would take a while

    from dwcnc.optimum.cheap_bound import cheap_bound
    from dwcnc.results.stability import must_grow
    from dwcnc.results.summary import bound_with_gap
    from dwcnc.results.timescale import links_repeat
    from dwcnc.scenario.resolve import resolve

    try:
        topology = resolve(result.scenario)
    except InputError:  # an earlier release ran it
        return summary
    rows = result.series[result.series["slot"] >= summary["warmup"]]
    limits = cheap_bound(result.scenario, topology, MOST_NODES, MOST_WEIGHTS, seconds)
    undisturbed = not summary["faults"] and not any(loss_shares(summary).values())
    if must_grow(limits, topology, summary.get("lifetime")) and undisturbed and links_repeat(topology):
        summary = summary | {"settled": False, "stable": False}
    slots, costs = rows["slots"].to_numpy(), rows["cost"].to_numpy()
    return summary | {"bound": bound_with_gap(summary, limits, topology, slots, costs)}


def _labels(folders: Sequence[Path]) -> list[str]:
    """The folders' names, with as many parents as it takes to tell them apart."""
    paths = [folder.resolve() for folder in folders]
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        labels = [str(Path(*path.parts[-depth:])) for path in paths]
        if len(set(labels)) == len(set(paths)):
            break
    return labels
