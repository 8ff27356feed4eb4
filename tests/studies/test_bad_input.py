"""Bad input ends with exit code 2 and its cause, before anything runs or is stored."""

import sys

import pytest

import dwcnc


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sweep pair.json --over load", "expected KEY=A,B,C"),
        ("sweep pair.json --over load=", "one or more values"),
        ("sweep pair.json --over load=1,[2", "--over load=1,[2: not valid YAML"),
        ("sweep pair.json --over load=1,1.0", "is given twice"),
        ("sweep pair.json --over load=1 --over load=2", "given twice"),
        ("sweep pair.json --over policy.v=500,1,000", "write a thousand as 1000"),
        ("sweep pair.json --over laod=1", "did you mean 'load'?"),
        ("sweep pair.json --over load=1,-1", "load: must be at least 0"),
        ("sweep pair.json --over policy.parameters.bias=1", "unknown parameter"),
        ("sweep pair.json --over seed=1,2 --seeds 2", "not both"),
        ("sweep pair.json --seeds 0", "seeds: must be from 1"),
        ("sweep pair.json --seeds 60000 --over load=1,2", "120,000 runs"),
        ("sweep pair.json --seeds 6e4 --over load=1,2", "120,000 runs"),
        ("compare pair.json standard lean --seeds 1.5", "expected a whole number"),
        ("sweep pair.json --workers 1e4", "workers: must be from 1 to 4,096, got 10000"),
        ("sweep pair.json --slots forever", "must end"),
        ("sweep pair.json --workers 0", "workers: must be from 1"),
        ("sweep pair.json --workers 2 --scheduler tcp://127.0.0.1:1", "either workers or a scheduler"),
        ("sweep pair.json --scheduler=", "got nothing"),
        ("sweep pair.json --cases none.yaml", "none.yaml: cannot read it"),
        ("compare pair.json lean", "two or more cases"),
        ("compare pair.json standard laen", "did you mean 'lean'?"),
        ("compare pair.json lean lean", "named twice"),
        ("compare pair.json standard lean --cost nan", "finite number above 0"),
        ("compare pair.json standard lean --equal-cost --over policy.v=1,2", "searches for V"),
    ],
)
def test_options(command, tmp_path, line, cause):
    ending = command(*line.split())
    assert (ending.code, ending.out) == (2, "")
    assert cause in ending.err
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "cases.yaml:1: expected cases by name"),
        ("- a\n- b", "got a list"),
        ("a: {}\nb: 3", "cases.yaml:2: case 'b': expected keys and their values"),
        ("a: {}\na: {}", "cases.yaml:2: a: repeated key"),
        ("a: {}\nb: {policy.w: 3}", "cases.yaml:2: case 'b': override policy.w"),
        ("a: {seed: 3}", "same seeds"),
        ("a: {policy.v: 3, policy: {v: 4}}", "policy.v is set twice"),
        ("a: {load: 3}", "the grid over load would undo that"),
    ],
)
def test_cases_files(command, tmp_path, text, cause):
    (tmp_path / "cases.yaml").write_text(text)
    ending = command("sweep", "pair.json", "--cases", "cases.yaml", "--over", "load=1,2")
    assert ending.code == 2
    assert cause in ending.err


@pytest.mark.parametrize(
    "options", [{"over": {"coding": "outage"}}, {"over": ["load"]}, {"seeds": 1.5}, {"engine": "slow"}]
)
def test_python_arguments(options):
    with pytest.raises(dwcnc.InputError, match=next(iter(options))):
        dwcnc.sweep("diamond", **options)


def test_a_scheduler_without_dask_names_the_extra(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ending = command("sweep", "pair.json", "--scheduler", "tcp://127.0.0.1:1")
    assert ending.code == 2
    assert "dwcnc[dask]" in ending.err
