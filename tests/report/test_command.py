import json
import re
import shutil
from pathlib import Path

import pytest

from tests.report.samples import SCRIPT


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', Path(path).read_text("utf-8"))[1])


def test_by_default_it_is_about_the_newest_run_or_sweep(command, faulty, sweep, tmp_path):
    shutil.copytree(sweep.path, "runs/sweep")
    assert command("report").out == f"Report: {tmp_path / 'runs/sweep/report.html'}\n"
    assert data_of("runs/sweep/report.html")["kind"] == "study"
    summary = json.loads(command("simulate", "pair.json", "--json").out)
    printed = json.loads(command("report", "--json").out)
    assert printed == {"path": f"{summary['path']}/report.html"}
    assert data_of(printed["path"])["summary"]["digest"] == summary["digest"]


def test_several_runs_are_told_apart_and_keep_their_own_reports(command, faulty):
    for folder in ("a/run", "b/run"):
        shutil.copytree(faulty.path, folder)
    assert command("report", "a/run", "b/run").code == 0
    assert [run["label"] for run in data_of("a/run/side-by-side.html")["runs"]] == ["a/run", "b/run"]
    assert not Path("a/run/report.html").exists()


@pytest.mark.parametrize(("out", "path"), [("new/page.html", "new/page.html"), ("new", "new/report.html")])
def test_out_is_a_file_or_a_folder(command, hostile, out, path):
    assert command("report", hostile.path, "--out", out).code == 0
    assert SCRIPT in {node["node"] for node in data_of(path)["nodes"]}


@pytest.mark.parametrize(
    ("out", "name"), [("index.html", "index.html"), (".", "report.html"), ("a.HTM", "a.HTM")]
)
def test_a_users_page_is_never_replaced(command, faulty, out, name):
    page = "<!DOCTYPE html>\n<title>My thesis · dwcnc</title>\n"
    Path(name).write_text(page)
    ending = command("report", faulty.path, "--out", out)
    assert (ending.code, Path(name).read_text()) == (2, page)
    assert "is not a report" in ending.err


def test_a_report_is_replaced_also_behind_a_link(command, faulty):
    Path("old.html").write_text(
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<title>as 0.2.0 began it · dwcnc</title>\n'
        '<link rel="icon" href="data:,">\n'
    )
    Path("index.html").symlink_to("old.html")
    for _ in range(2):
        assert command("report", faulty.path, "--out", "index.html").code == 0
    assert Path("index.html").is_symlink()
    assert data_of("old.html")["summary"]["digest"] == faulty.digest


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "no runs under"),
        ("absent", "no such run directory"),
        ("pair.json", "this is a file"),
        ("run sweep", "name it alone"),
        ("run " * 13, "at most 12 runs"),
        ("run --out pair.json", "ends in .html"),
        ("run --out pair.json/page.html", "cannot make its folder"),
    ],
)
def test_bad_input(command, faulty, sweep, line, cause):
    Path("run").symlink_to(faulty.path)
    Path("sweep").symlink_to(sweep.path)
    ending = command("report", *line.split())
    assert (ending.code, ending.out) == (2, "")
    assert cause in ending.err


def test_a_damaged_summary(command, faulty):
    shutil.copytree(faulty.path, "run")
    damaged = {key: value for key, value in faulty.summary.items() if key != "control"}
    Path("run/summary.json").write_text(json.dumps(damaged))
    ending = command("report", "run")
    assert ending.code == 2
    assert "damaged" in ending.err
    assert "control" in ending.err
