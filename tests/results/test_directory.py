"""A run directory: what it holds, that nothing overwrites it, and how damage is reported."""

import json
import shutil
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import dwcnc
from dwcnc import InputError
from dwcnc.policy import Policy
from dwcnc.results.directory import RunDirectory
from dwcnc.results.preparing import prepare
from dwcnc.results.table_files import COLUMNS
from tests.scenarios import everything, pair


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return dwcnc.simulate(everything(), seed=5, out=tmp_path_factory.mktemp("original"))


@pytest.fixture
def run(original, tmp_path):
    return shutil.copytree(original.path, tmp_path / "run")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def edit_json(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_it_holds_the_scenario_versions_summary_and_tables(run):
    files = {"ends.json", ".lock", "run.json", "scenario.yaml", "tables.json", "summary.json"}
    assert set(contents(run)) == files | {f"{table}.csv" for table in COLUMNS}
    manifest = json.loads((run / "run.json").read_text())
    assert manifest["format"] == dwcnc.open_run(run).summary["format"] == 1
    assert manifest["versions"]["dwcnc"] == dwcnc.__version__


def test_the_stored_scenario_is_resolved_and_repeats_the_run(run, original):
    stored = dwcnc.open_run(run).scenario
    assert (stored.seed, stored.warmup) == (5, 200)
    assert "coding: broadcast" in (run / "scenario.yaml").read_text()
    assert dwcnc.simulate(run / "scenario.yaml").digest == original.digest
    assert RunDirectory.open(run).experiment().topology == prepare(stored).topology


@pytest.mark.parametrize("name", ["x\r", "\r=1", 'a\r\n,"', " ", "x\0", "'\x85\u2028\ufeff\x1a📡"], ids=ascii)
def test_any_name_survives_every_file(name):
    scenario = pair(
        name=name,
        slots=10,
        node_types={name: {"transmission": [{"cost": 1}]}},
        nodes=[{"id": name, "type": name}, {"id": "b", "type": name}],
        links=[{"from": name, "to": "b", "decode": [1]}],
        services={name: []},
        demands=[{"from": name, "to": "b", "service": name, "rate": 2}],
    )
    result = dwcnc.simulate(scenario, policy=Policy(lambda view: None, name=name, state=1), out="run")
    assert all(getattr(result, table) is not None for table in COLUMNS)
    assert set(result.nodes["node"]) == set(result.state) == {name, "b"}
    assert result.flows[["source", "service"]].to_numpy().tolist() == [[name, name]]
    assert result.summary["scenario"] == result.summary["policy"] == result.scenario.nodes[0].id == name


def test_a_name_that_no_file_can_hold_is_refused():
    with pytest.raises(InputError, match=r"name: U\+D800 .* is no character"):
        dwcnc.load(pair(name="\ud800"))
    with pytest.raises(InputError, match=r"U\+DCE9 .* is no character"):
        dwcnc.sweep(pair(slots=10), cases={"caf\udce9": {}})


def test_a_run_is_never_overwritten(run):
    before = contents(run)
    with pytest.raises(InputError, match="never overwrites a run"):
        dwcnc.simulate(pair(), out=run)
    with pytest.raises(InputError, match="is a file"):
        dwcnc.simulate(pair(), out=run / "summary.json")
    assert contents(run) == before


def test_runs_that_start_together_get_a_folder_each():
    experiment = prepare(dwcnc.load(pair(name="../a b")))
    with ThreadPoolExecutor(4) as pool:
        paths = {each.path for each in pool.map(RunDirectory.create, [experiment] * 8)}
    assert len(paths) == 8
    assert all(path.parent.name == "runs" and "-a-b" in path.name for path in paths)


def test_only_one_of_several_runs_gets_an_empty_folder(tmp_path):
    experiment = prepare(dwcnc.load(pair()))
    with ThreadPoolExecutor(4) as pool:
        tries = [pool.submit(RunDirectory.create, experiment, tmp_path / "out") for _ in range(4)]
    assert sorted(type(each.exception()).__name__ for each in tries) == [*["InputError"] * 3, "NoneType"]


def test_the_default_run_is_the_last_one_started():
    with pytest.raises(InputError, match="no runs under"):
        dwcnc.open_run()
    first, last = (dwcnc.simulate(pair(), out=f"runs/{name}") for name in "za")
    (first.path / "run.json").touch()
    assert dwcnc.open_run().path == last.path


def test_what_is_not_a_finished_run_is_named(run, tmp_path):
    starting = RunDirectory.create(prepare(dwcnc.load(pair()))).path
    for path, cause in (
        (tmp_path / "missing", "no such run directory"),
        (run / "summary.json", "this is a file"),
        (tmp_path, "not a run directory"),
        (starting, "no results"),
    ):
        with pytest.raises(InputError, match=cause):
            dwcnc.open_run(path)


@pytest.mark.parametrize("name", ["run.json", "summary.json"])
def test_a_later_format_is_refused_and_an_unknown_key_is_not(run, name, original):
    edit_json(run / name, added_later=1)
    assert dwcnc.open_run(run).digest == original.digest
    edit_json(run / name, format=2)
    with pytest.raises(InputError, match=f"{name}: format 2 needs a later release"):
        dwcnc.open_run(run)


@pytest.mark.parametrize("name", ["run.json", "summary.json", "scenario.yaml", "tables.json", "nodes.csv"])
@pytest.mark.parametrize(
    "content",
    [None, b"", b"[]", b'{"format": 1', b"caf\xe9 \x80", b"[" * 100_000],
    ids=["missing", "empty", "list", "cut", "bytes", "deep"],
)
def test_a_damaged_file_is_named(run, name, content):
    (run / name).unlink()
    if content is not None:
        (run / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}|no results"):
        dwcnc.open_run(run).nodes, RunDirectory.open(run).experiment()


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"slots": "400"}, "slots"),
        ({"cost": "1,5"}, "cost"),
        ({"cost": float("nan")}, "cost"),
        ({"delay": None}, "delay.mean"),
        ({"delay": {}}, "delay.mean"),
        ({"warnings": None}, "warnings"),
        ({"digest": 12}, "digest"),
    ],
)
def test_a_wrong_value_in_the_summary_is_named(run, changes, key):
    edit_json(run / "summary.json", **changes)
    with pytest.raises(InputError, match=f"summary.json: damaged: .*'{key}'"):
        dwcnc.open_run(run)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",", ";", r":1: expected one column 'delay_from'"),
        (",", ", ", r":1: expected one column 'delay_to'"),
        ("share\n", "share\n1,1,inf,1\n", r":2: column 'share': expected a number, got 'inf'"),
        ("share\n", "share\n\n1,1\n", r":3: 2 cells, not 4"),
        ("share\n", 'share\n1,1,"0,5",1\n', r":2: column 'share': expected a number, got '0,5'"),
        ("share\n", "share\n1.5,1,0,0\n", r":2: column 'delay_from': expected a whole number, got '1.5'"),
        ("share\n", 'share\n"1,1,0,0\n', r":\d+: damaged CSV"),
    ],
)
def test_a_damaged_table_gives_the_line_and_the_cause(run, old, new, message):
    path = run / "delays.csv"
    path.write_text(path.read_text().replace(old, new))
    result = dwcnc.open_run(run)
    with pytest.raises(InputError, match=f"delays.csv{message}"):
        _ = result.delays
    assert len(result.nodes) == 6


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_read_the_same(run, original, encoding):
    for path in run.iterdir():
        path.write_text(path.read_text() + "\n", encoding, newline="\r\n")
    result = dwcnc.open_run(run)
    assert (result.summary, result.scenario) == (original.summary, original.scenario)
    pd.testing.assert_frame_equal(result.flows, original.flows)


def test_a_row_of_totals_is_not_taken_for_a_link(run):
    path = run / "links.csv"
    path.write_text(path.read_text() + "Total,,1,2,3,4,5,6,7,8\n")
    with pytest.raises(InputError, match="column 'receiver': expected a name"):
        _ = dwcnc.open_run(run).links


def test_empty_rows_and_columns_from_a_spreadsheet_are_skipped(run, original):
    path = run / "flows.csv"
    path.write_text(path.read_text().replace("\n", ",,\n") + " \n,,,\n")
    pd.testing.assert_frame_equal(dwcnc.open_run(run).flows, original.flows)
