"""Figures are stored, carry units, and show a user's text as it is."""

import subprocess
import sys

import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import dwcnc
from dwcnc.studies.showing.drawing import draw_figures

pytestmark = pytest.mark.figures
CASES = {r"$\oops{$": {}, "_private": {"load": 2}}


@pytest.fixture
def figures(monkeypatch):
    kept, save = {}, Figure.savefig

    def keep(figure, *arguments, **options):
        kept[id(figure)] = figure
        save(figure, *arguments, **options | {"dpi": 30})

    monkeypatch.setattr(Figure, "savefig", keep)
    return kept.values()


def words(figure):
    return {each.get_text() for each in figure.findobj(Text)}


@pytest.mark.slow
def test_a_sweep_over_v_also_plots_cost_against_delay(pool, figures):
    result = dwcnc.sweep("diamond", over={"policy.v": [20, 200]}, cases=CASES, seeds=2, slots=3000)
    assert draw_figures(result.summary, result.path) == ["measures", "cost_delay"]
    assert (result.path / "cost_delay.png").read_bytes().startswith(b"\x89PNG")
    assert (result.path / "measures.pdf").read_bytes().startswith(b"%PDF")
    measures, cost_delay = figures
    assert {*CASES, "has flagged runs"} <= words(measures) & words(cost_delay)
    assert all(axes.get_ylabel() for axes in measures.axes)
    costs, shares = cost_delay.axes
    assert "slots" in shares.get_xlabel() and "% of offered" in shares.get_ylabel()
    hollow = [line.get_markerfacecolor() == "white" for line in costs.lines if line.get_marker() in "os"]
    assert hollow == [False, False, True, True]


def test_cases_alone_are_bars_and_flagged_ones_are_hatched(pool, figures):
    result = dwcnc.sweep("diamond", cases=CASES, slots=3000)
    assert draw_figures(result.summary, result.path) == ["measures"]
    (figure,) = figures
    assert {*CASES, "Mean delay (slots)", "Delivered (% of offered)"} <= words(figure)
    bars = figure.axes[0].patches
    assert [bar.get_width() for bar in bars] == [*result.means["cost"]]
    assert [bool(bar.get_hatch()) for bar in bars] == [False, True]


def test_nodes_and_workers_import_neither_matplotlib_nor_dask():
    modules = "node_agent.__main__, dwcnc.launcher.__main__, dwcnc.studies.worker, dwcnc.cli.main"
    script = f"import sys, {modules}; sys.exit(bool({{'matplotlib', 'distributed'}} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
