"""A leading ~ means the same wherever a path is taken."""

import json

import pytest

import dwcnc
from dwcnc.studies.cases import read_cases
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
