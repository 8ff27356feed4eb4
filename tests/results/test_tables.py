"""The tables tell the summary's story, and open in pandas."""

import numpy as np
import pandas as pd
import pytest

import dwcnc
from dwcnc.results.table_files import COLUMNS
from tests.scenarios import everything, pair

TOTALS = ["cost", "occupancy", "occupancy_source_units", "offered", "throughput"]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return dwcnc.simulate(everything(), slots=6000, warmup=1234, out=tmp_path_factory.mktemp("run"))


@pytest.mark.parametrize("table", COLUMNS)
def test_pandas_opens_each_table_in_one_line(result, table):
    frame = pd.read_csv(result.path / f"{table}.csv")
    assert list(frame) == list(COLUMNS[table])
    assert len(frame)
    pd.testing.assert_frame_equal(frame, getattr(result, table), check_dtype=False)


def test_a_run_that_is_not_stored_has_the_same_tables(result):
    unstored = dwcnc.simulate(everything(), slots=6000, warmup=1234)
    assert (unstored.path, unstored.scenario) == (None, result.scenario)
    for table in COLUMNS:
        pd.testing.assert_frame_equal(getattr(unstored, table), getattr(result, table))


@pytest.mark.parametrize("name", TOTALS)
def test_nodes_and_the_series_add_up_to_the_summary(result, name):
    measured = result.series.query("slot >= 1234")
    assert np.average(measured[name], weights=measured["slots"]) == pytest.approx(result.summary[name])
    assert result.nodes[name].sum() == pytest.approx(result.summary[name])


def test_the_series_covers_the_whole_run(result):
    series, summary = result.series, result.summary
    assert [*series["slot"], 6000] == [0, *series["slots"].cumsum()]
    sums = series.mul(series["slots"], axis=0).sum()
    assert sums["offered"] == pytest.approx(summary["ledger"]["admitted"])
    assert sums["throughput"] == pytest.approx(summary["ledger"]["delivered"])
    for name in ("messages", "unicast_bytes", "air_bytes"):
        assert sums[f"control_{name}"] == pytest.approx(summary["control"][name])
    for kind, counts in summary["control"]["by_type"].items():
        assert sums[f"{kind}_air_bytes"] == pytest.approx(counts["air_bytes"])


def test_links_add_up_to_their_nodes(result):
    nodes, links = result.nodes.set_index("node"), result.links
    for end, name in (("sender", "sent"), ("receiver", "received")):
        carried = links.groupby(end)["carried"].sum().reindex(nodes.index, fill_value=0)
        assert carried.tolist() == pytest.approx(nodes[name].tolist())
    for name in ("control_messages", "control_unicast_bytes"):
        assert links[name].sum() == pytest.approx(nodes[name].sum())
    assert links.set_index(["sender", "receiver"]).loc[("cam", "edge"), "decode_probability"] == (
        pytest.approx(0.8)
    )


def test_backlogs_and_functions_add_up_to_their_nodes(result):
    nodes = result.nodes.set_index("node")
    for table, name in ((result.backlogs, "occupancy"), (result.functions, "processed")):
        sums = table.groupby("node")[name].sum().reindex(nodes.index, fill_value=0)
        assert sums.tolist() == pytest.approx(nodes[name].tolist())
    assert result.functions.groupby("function")["share"].sum().tolist() == pytest.approx([1] * 4)


def test_functions_run_where_they_may_and_on_data_of_the_right_size(result):
    detect = result.functions.query("function == 'detect'")
    assert sorted(detect["node"]) == ["core", "edge"]
    assert detect["processed_source_units"].sum() == pytest.approx(1.5, rel=0.05)
    assert detect["processed"].sum() == pytest.approx(2 * detect["processed_source_units"].sum())
    assert detect["operations"].sum() == pytest.approx(3 * detect["processed"].sum())


def test_flows_and_delays_agree_with_the_summary(result):
    flows, delays, summary = result.flows, result.delays, result.summary
    assert flows["offered"].sum() == pytest.approx(summary["offered"])
    assert flows["throughput"].sum() == pytest.approx(summary["throughput"], rel=0.02)
    assert flows["delay_samples"].sum() == summary["delay"]["samples"]
    mean = np.average(flows["delay_mean"], weights=flows["throughput"])
    assert mean == pytest.approx(summary["delay"]["mean"])
    assert flows["on_time"].min() < summary["on_time"] < flows["on_time"].max()
    assert delays["cumulative_share"].iloc[-1] == pytest.approx(1)
    row = delays.query("cumulative_share >= 0.95").iloc[0]
    assert row["delay_from"] <= summary["delay"]["p95"] <= row["delay_to"]


@pytest.mark.parametrize(
    "name", ["007", "1e4", "NA", "nan", "no", "-1", 'a,"b"', "=1+1", "'quoted", "@x", "Zoë", "節点"]
)
def test_ids_stay_text(tmp_path, name):
    scenario = pair(
        nodes=[{"id": name, "type": "plain"}, {"id": "7", "type": "plain"}],
        links=[{"from": name, "to": "7", "decode": [1]}],
        demands=[{"from": name, "to": "7", "service": "carry", "rate": 1}],
    )
    dwcnc.simulate(scenario, out=tmp_path)
    result = dwcnc.open_run(tmp_path)
    assert set(result.nodes["node"]) == {node.id for node in result.scenario.nodes} == {name, "7"}
    assert result.links[["sender", "receiver"]].to_numpy().tolist() == [[name, "7"]]
    assert not (tmp_path / "links.csv").read_text("utf-8").splitlines()[1].startswith(("=", "@"))


def test_a_table_without_rows_keeps_its_columns():
    functions = dwcnc.simulate(pair()).functions
    assert (len(functions), list(functions)) == (0, list(COLUMNS["functions"]))


def test_transfers_split_what_the_links_carried():
    result = dwcnc.simulate("offload", slots=400)
    split = result.transfers.groupby(["sender", "receiver"]).carried.sum().to_dict()
    links = result.links[result.links.carried > 0].set_index(["sender", "receiver"]).carried.to_dict()
    assert split == pytest.approx(links)
    assert result.transfers.stage.nunique() > 1
