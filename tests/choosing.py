"""Which cases run. A test that is parametrized by a range of seeds takes a share, which the commit picks.

`DWCNC_SEEDS=all` runs every seed, and `DWCNC_SEEDS=<pick>` repeats the pick that a run printed.
"""

import os
import random
import subprocess
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import pytest

ONE_IN, AT_LEAST = 4, 2


def pick():
    if not (named := os.environ.get("DWCNC_SEEDS")):
        with suppress(OSError):
            command = ["git", "rev-parse", "--verify", "--quiet", "HEAD"]
            named = subprocess.run(command, cwd=Path(__file__).parent, capture_output=True, text=True).stdout[
                :8
            ]
    return named or "all"


def split(seeds, name):
    """The share of the seeds that the test of this name takes, and the others."""
    seeds = sorted(seeds)
    if pick() == "all":
        return seeds, []
    random.Random(f"{pick()} {name}").shuffle(seeds)
    count = max(AT_LEAST, len(seeds) // ONE_IN)
    return seeds[:count], seeds[count:]


def parameters(node):
    """The names of each `parametrize`, with its cases as `pytest.param` makes them."""
    for mark in node.iter_markers("parametrize"):
        if len(mark.args) > 1 and isinstance(mark.args[1], list | tuple | range | dict):  # not an iterator
            yield mark.args[0], [each if is_param(each) else pytest.param(each) for each in mark.args[1]]


def is_param(case):
    return isinstance(case, type(pytest.param()))


def takes_a_range_of_seeds(item):
    """Other lists of seeds were chosen for a reason, and run whole."""
    seeds = [case.values[0] for names, cases in parameters(item) if names == "seed" for case in cases]
    return bool(seeds) and isinstance(seeds[0], int) and seeds == [*range(seeds[0], seeds[0] + len(seeds))]


def pytest_generate_tests(metafunc):
    marks = (mark for _, cases in parameters(metafunc.definition) for case in cases for mark in case.marks)
    if metafunc.definition.get_closest_marker("slow") and any(mark.name == "slow" for mark in marks):
        name = metafunc.definition.name
        pytest.fail(f"{name} marks some cases `slow`, but is `slow` itself, which hides the rest", False)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """Quick and slow seeds are picked apart, so that `make test` has some of each test."""
    tests, left_out = defaultdict(list), set()
    for item in filter(takes_a_range_of_seeds, items):
        tests[item.nodeid.partition("[")[0], bool(item.get_closest_marker("slow"))].append(item)
    for (name, _), cases in tests.items():
        _, others = split({case.callspec.params["seed"] for case in cases}, name)
        left_out.update(case for case in cases if case.callspec.params["seed"] in others)
    config.hook.pytest_deselected(items=[item for item in items if item in left_out])
    items[:] = [item for item in items if item not in left_out]


def pytest_sessionstart():
    """Workers take this process's pick, even if a commit is made as they start."""
    os.environ["DWCNC_SEEDS"] = pick()


def pytest_terminal_summary(terminalreporter):
    if pick() != "all":
        terminalreporter.line(
            f"DWCNC_SEEDS={pick()} repeats this pick of seeds, and DWCNC_SEEDS=all runs them all"
        )
