import json
import math
from itertools import combinations

import pytest

import dwcnc
from dwcnc.results.layout import lay_out
from dwcnc.web.report.headlines import headlines
from dwcnc.web.report.run_data import run_data
from dwcnc.web.report.study_data import study_data
from tests.report.samples import unstarted


def test_the_answer_leads(faulty):
    found = {each["title"]: each for each in run_data(faulty)["headlines"]}
    summary = faulty.summary
    assert list(found) == ["Queues", "Cost", "Mean delay", "Delivered", "Control overhead"]
    assert float(found["Cost"]["value"]) == pytest.approx(summary["cost"], rel=1e-3)
    assert f"{summary['bound']['min_cost']:.4g}" in found["Cost"]["note"]
    assert found["Delivered"]["value"] == f"{summary['throughput'] / summary['offered']:.1%}"


@pytest.mark.parametrize(
    ("stable", "settled", "verdict"),
    [
        (True, True, ("Stable", "good")),
        (True, False, ("Stable", "doubt")),
        (None, False, ("Undecided", "doubt")),
        (False, False, ("Unstable", "bad")),
    ],
)
def test_the_verdict(faulty, stable, settled, verdict):
    first = headlines(faulty.summary | {"stable": stable, "settled": settled})[0]
    assert (first.value, first.tone) == verdict


def test_the_occupancy_is_also_given_in_the_unit_of_its_chart(faulty):
    steady = {"stable": True, "settled": True, "occupancy": 12.0, "occupancy_source_units": 30.0}
    assert headlines(faulty.summary | steady)[0].note == "Mean occupancy 12 units (30 source units)"


def test_a_cost_below_the_bound_is_explained(faulty):
    ledger = faulty.summary["ledger"] | {"lost": 0, "lost_by": {}}
    lucky = faulty.summary | {"ledger": ledger, "bound": {"min_cost": 2.0, "gap": -0.017}}
    assert headlines(lucky)[1].note == "1.7% below the bound of 2, which holds for the long run"


def test_pooling_the_series_keeps_its_means(faulty):
    series = run_data(faulty)["series"]
    start, total = 0, 0
    for middle, cost in zip(series["slot"], series["cost"], strict=True):
        slots = 2 * (middle - start)
        total += cost * slots * (start >= 1500)
        start += slots
    assert start == 3000
    assert len(series["slot"]) <= 251 < len(faulty.series)
    assert total / 1500 == pytest.approx(faulty.summary["cost"])


@pytest.mark.slow
def test_a_million_slots_stay_small():
    data = run_data(dwcnc.simulate("diamond", slots=1_000_000))
    assert 1000 < len(data["series"]["slot"]) < 4096
    assert len(json.dumps(data)) < 500_000


def test_a_run_without_slots_is_strict_json(tmp_path):
    data = json.loads(json.dumps(run_data(unstarted(tmp_path)), allow_nan=False))
    assert [each["value"] for each in data["headlines"]] == ["Undecided", "n/a", "n/a", "n/a", "n/a"]
    assert data["series"]["slot"] == []


def test_positions_are_kept():
    data = run_data(dwcnc.simulate("paper", slots=10))
    assert not data["laid_out"]
    assert {node["node"]: (node["x"], node["y"]) for node in data["nodes"]}["6"] == (24, 10)


@pytest.mark.parametrize(
    ("count", "pairs"),
    [(1, ()), (2, ((0, 1),)), (3, ()), (5, ((0, 1), (2, 3))), (30, tuple((n, n + 1) for n in range(29)))],
)
def test_a_layout_keeps_nodes_apart(count, pairs):
    places = lay_out(count, pairs)
    assert len(places) == count
    assert all(math.dist(one, other) > 0.03 for one, other in combinations(places, 2))


def test_a_flagged_setting_is_never_the_best(sweep):
    rows = [row | {"flag": "ok"} for row in sorted(sweep.summary["means"], key=lambda row: row["cost"])]
    rows[0]["flag"] = "unsettled"
    count, cost, *_ = study_data(dwcnc.Sweep(sweep.summary | {"means": rows}, sweep.path))["headlines"]
    assert (count["value"], count["note"]) == ("3 of 4", "1 unsettled")
    assert cost["value"] == f"{rows[1]['cost']:.4g}"


def test_the_page_is_told_which_differences_are_within_noise(sweep):
    intervals = [(1.0, -1.0, 3.0), (2.0, 1.0, 3.0), (0.0, 0.0, 0.0), (-1.0, None, None), (None, None, None)]
    rows = [
        sweep.summary["differences"][0] | {"cost": mean, "cost_low": low, "cost_high": high}
        for mean, low, high in intervals
    ]
    sections = study_data(dwcnc.Sweep(sweep.summary | {"differences": rows}, sweep.path))["sections"]
    (table,) = next(each["tables"] for each in sections if each["title"] == "Differences")
    expected = [("+1 ± 2\nwithin noise", "faint"), "+2 ± 1", "0", "-1", "n/a"]
    assert [row[table["headings"].index("Cost")] for row in table["rows"]] == expected
