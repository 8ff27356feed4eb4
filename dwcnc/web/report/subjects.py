"""Reads the folders that a report is about."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from dwcnc.api import open_run
from dwcnc.errors import InputError
from dwcnc.optimum.allowance import Allowance
from dwcnc.results.directory import STUDY
from dwcnc.studies.stored import open_sweep
from dwcnc.web.report.bound import SEARCH_SECONDS, summary_with_bound
from dwcnc.web.report.data import run_data
from dwcnc.web.report.study_data import study_data

MOST_RUNS = 12


def read_subjects(folders: Sequence[Path]) -> dict[str, Any]:
    """The data of one run, several runs or one study. Raises InputError."""
    studies = [folder for folder in folders if os.path.isfile(folder / STUDY)]  # noqa: PTH113 (never raises)
    if studies and len(folders) > 1:
        raise InputError(f"{studies[0]}: this is a sweep, which needs a report of its own; name it alone")
    if studies:
        return study_data(open_sweep(studies[0]))
    if len(folders) > MOST_RUNS:
        raise InputError(f"a report sets at most {MOST_RUNS} runs side by side; for more, make a sweep")
    allowance = Allowance(SEARCH_SECONDS)
    runs = [_read_run(folder, allowance) for folder in folders]
    if len(runs) == 1:
        return runs[0]
    labels = _labels(folders)
    return {
        "kind": "runs",
        "name": f"{len(runs)} runs side by side",
        "runs": [run | {"label": label} for run, label in zip(runs, labels, strict=True)],
    }


def _read_run(folder: Path, allowance: Allowance) -> dict[str, Any]:
    result = open_run(folder)
    try:
        result.summary = summary_with_bound(result, allowance)
        data = run_data(result)
        json.dumps(data, allow_nan=False)
    except KeyError as error:
        raise InputError(f"{folder}: damaged results: {error} is missing") from None
    except (TypeError, ValueError) as error:
        raise InputError(f"{folder}: damaged results: {error}") from None
    return data


def _labels(folders: Sequence[Path]) -> list[str]:
    """The folders' names, with as many parents as it takes to tell them apart."""
    paths = [folder.resolve() for folder in folders]
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        labels = [str(Path(*path.parts[-depth:])) for path in paths]
        if len(set(labels)) == len(set(paths)):
            break
    return labels
