"""A leading ~, or a NUL, means the same wherever a path is taken."""

import json

import pytest

import dwcnc
from dwcnc.studies.grid import read_cases
from tests.scenarios import pair


def test_a_scenario_its_trace_and_cases_may_start_at_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "lab.csv").write_text("time,sender,receiver,delivery\n0,a,b,1\n")
    (tmp_path / "mine.json").write_text(json.dumps(pair(traces={"lab": {"file": "~/lab.csv"}})))
    (tmp_path / "cases.yaml").write_text("only: {}")
    assert dwcnc.load("~/mine.json").traces["lab"].file == str(tmp_path / "lab.csv")
    assert [case.name for case in read_cases("~/cases.yaml")] == ["only"]


@pytest.mark.parametrize("read", [dwcnc.load, read_cases])
@pytest.mark.parametrize("path", ["~no-such-user/a.yaml", "~\0/a.yaml"])
def test_a_home_that_nobody_has_is_a_missing_file(read, path):
    with pytest.raises(dwcnc.InputError, match=r"~.*a\.yaml.*cannot read it"):
        read(path)


@pytest.mark.slow
def test_a_sweep_opens_from_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    made = dwcnc.sweep(pair(), over={"load": [1, 2]}, seeds=1, workers=1, out="~/sweep")
    opened = dwcnc.open_sweep("~/sweep")
    assert (opened.path, opened.summary) == (tmp_path / "sweep", made.summary)
    assert list(opened.means["throughput"]) == [2, 4]


@pytest.mark.parametrize("call", [dwcnc.simulate, dwcnc.run, dwcnc.sweep])
def test_a_nul_in_out_is_bad_input(call, tmp_path):
    with pytest.raises(dwcnc.InputError, match=r"cannot use .*a\\x00b for the run: .*null"):
        call(pair(), out=tmp_path / "a\0b")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("name", "cause"), [("missing", "No such file"), ("a\0b", "null")])
def test_a_sweep_that_is_not_there_is_bad_input(name, cause, tmp_path):
    with pytest.raises(dwcnc.InputError, match=f"cannot read .*sweep.json: .*{cause}"):
        dwcnc.open_sweep(tmp_path / name)
