"""Which cases a run takes: see choosing.py."""

import re

import pytest

from tests import choosing

SEEDED = """
import pytest
slow = lambda seed: pytest.param(seed, marks=pytest.mark.slow)

@pytest.mark.parametrize("seed", [*range(16), *map(slow, range(16, 56))])
def test_generated(seed): ...

@pytest.mark.parametrize("seed", [3, 17, 40, 41])
def test_chosen(seed): ...
"""


@pytest.fixture
def run(pytester, monkeypatch):
    def collect(text, pick, *arguments):
        monkeypatch.setenv("DWCNC_SEEDS", pick)
        pytester.makeini("[pytest]\nmarkers = slow")
        pytester.makepyfile(test_it=text)
        options = ("--collect-only", "-q", "--disable-plugin-autoload")
        return str(pytester.runpytest_inprocess(*options, *arguments, plugins=[choosing]).stdout)

    return collect


def seeds(text, name="generated"):
    return {int(each) for each in re.findall(rf"test_{name}\[(\d+)\]", text)}


def test_a_pick_takes_a_quarter_of_the_quick_and_of_the_slow_seeds_and_is_printed(run):
    text = run(SEEDED, "one")
    quick = seeds(run(SEEDED, "one", "-m", "not slow"))
    assert len(quick) == 4 and quick < seeds(text) and len(seeds(text)) == 14
    assert seeds(text) != seeds(run(SEEDED, "other"))
    assert "DWCNC_SEEDS=one" in text


def test_seeds_that_were_asked_for_all_run(run):
    assert seeds(run(SEEDED, "all")) == set(range(56))
    text = run(SEEDED, "one")
    assert seeds(text, "chosen") == {3, 17, 40, 41}
    other = min(set(range(56)) - seeds(text))
    assert seeds(run(SEEDED, "one", f"test_it.py::test_generated[{other}]")) == {other}


@pytest.mark.parametrize(
    "text",
    [
        SEEDED + "pytestmark = pytest.mark.slow",
        SEEDED.replace("def test_gen", "@pytest.mark.slow\ndef test_gen"),
    ],
    ids=["file", "function"],
)
def test_a_slow_mark_that_hides_quick_cases_is_an_error(run, text):
    printed = run(text, "all")
    assert "test_generated marks some cases `slow`" in printed and "1 error" in printed
