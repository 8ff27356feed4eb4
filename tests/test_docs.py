"""The docs' examples run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import networkx as nx
import numba
import pandas as pd
import pytest
import typer

import dwcnc
from dwcnc.cli.main import app, main
from dwcnc.policy import Policy
from dwcnc.scenario.reading.reader import read_text
from tests.scenarios import pair

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [page for page in PAGES if page.name != "tutorial.md"]  # it has tests of its own
SHORTENED = ("run", "simulate", "sweep", "compare", "plan")
# These need a live run, another machine or minutes. Their own tests run them, and here they are only parsed.
ONLY_PARSED = re.compile(r"dwcnc (demo|status|fault|reproduce|impact)|--scheduler|--equal-cost|--cost")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = (line.split(" && ")[0] for block in blocks(page, "sh") for line in block.splitlines())
    return [line for line in lines if line.startswith("dwcnc ")]


@pytest.fixture
def users_folder(tmp_path, monkeypatch):
    """With the files that the examples take a reader to have."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    Path("my.yaml").write_text(blocks(ROOT / "docs/scenario.md", "yaml")[0])
    Path("server.yaml").write_text(blocks(ROOT / "docs/bound.md", "yaml")[0])
    Path("camera.yaml").write_text(blocks(ROOT / "docs/frames.md", "yaml")[0])
    Path("site.yaml").write_text(blocks(ROOT / "docs/plan.md", "yaml")[0])
    Path("app.py").write_text(blocks(ROOT / "docs/apps.md", "python")[0])
    for name in ("meshviewer.json", "backbone.graphml"):
        nx.write_graphml(nx.cycle_graph(5), name)
    for name in ("first", "a", "b"):
        dwcnc.simulate("paper", slots=600, out=f"runs/{name}")


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in EXAMPLES if commands(page)], ids=lambda page: page.name)
def test_commands(page, users_folder):
    for line in commands(page):
        name, *arguments = shlex.split(line, comments=True)[1:]
        if ONLY_PARSED.search(line):
            assert typer.main.get_command(app).commands[name].make_context(name, arguments).params
            continue
        if name == "compose":
            shutil.rmtree("project", ignore_errors=True)
        if name in SHORTENED:
            arguments += ["--slots", "510", *(["--pace", "1000"] if "--pace" in arguments else [])]
        with pytest.raises(SystemExit) as end:
            main([name, *arguments])
        assert not end.value.code, line


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in EXAMPLES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python(page, users_folder):
    names = {"dwcnc": dwcnc, "pandas": pd}
    for block in blocks(page, "python"):
        exec(block, names)
    if "policy" in names:
        assert dwcnc.simulate(pair(), policy=names["policy"]).summary["throughput"] > 0
    else:
        assert len(names) > 3, "the examples made nothing"


@pytest.mark.slow
def test_the_routing_policy_decides_the_same_when_compiled():
    names = {}
    exec(blocks(ROOT / "docs/policies.md", "python")[0], names)
    plain, compiled = names["policy"], Policy(numba.njit(names["decide"]))
    first, second = (dwcnc.simulate("paper", slots=100, policy=each) for each in (plain, compiled))
    assert first.digest == second.digest
    assert first.links["carried"].sum() > 0


def test_the_example_of_faults_is_valid():
    faults = blocks(ROOT / "docs/faults.md", "yaml")[0]
    assert len(dwcnc.load("paper", read_text(faults).data).faults) == 5


def test_the_manual_stays_short():
    assert sum(len(page.read_text("utf-8").split()) for page in PAGES) <= 27_000


@pytest.mark.parametrize(
    "page",
    [*PAGES, ROOT / "CONTRIBUTING.md", ROOT / "benchmarks/README.md"],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}
