import pytest

import dwcnc
from dwcnc.errors import InputError
from dwcnc.studies.design import make_design
from dwcnc.studies.grid import parse_grid
from dwcnc.studies.showing.charts import measure_charts
from tests.scenario.test_quantities import BARE, REAL
from tests.scenarios import pair

RATE, COST = "demands.0.rate", "node_types.plain.transmission.0.cost"


def labels(option):
    return [each.label for each in make_design(dwcnc.load(pair()), parse_grid([option]), [], 1).settings]


@pytest.mark.parametrize(
    ("key", "written", "shown"),
    [
        (RATE, "2Mbps, 500 kbit/s,0", ["2 Mbps", "0.5 Mbps", "0 Mbps"]),
        (COST, "10 dBm,1 W,-10 dBW", ["10 dBm", "30 dBm", "20 dBm"]),
        (COST, "1 W,20 dBm", ["1 W", "0.1 W"]),
        ("demands.0.deadline", "null,100 ms,1 s", ["null", "100 ms", "1000 ms"]),
        ("name", "1s,500ms", ["1s", "500ms"]),
    ],
)
def test_values_are_put_in_the_first_unit(key, written, shown):
    assert labels(f"{key}={written}") == [f"{key}={each}" for each in shown]


@pytest.mark.parametrize(
    ("option", "words"),
    [
        (f"{RATE}=1,2,3Mbps", "3Mbps has a unit and 1 has none"),
        (f"{RATE}=1Mbps,1000kbps", "1 Mbps is given twice"),
        (f"{COST}=1W,1J", "1J cannot be put in W"),
    ],
)
def test_values_that_make_no_axis(option, words):
    with pytest.raises(InputError, match=words):
        labels(option)


@pytest.mark.slow
def test_a_sweep_converts_each_setting_anew(tmp_path):
    over = {RATE: ["1.6 Mbps", "800 kbps"], "units.slot_seconds": ["10 ms", "5 ms"]}
    sweep = dwcnc.sweep(pair(slots="1 s"), over=over, workers=1, out=tmp_path)
    assert sweep.summary["slots"] == [100, 200]
    assert sweep.summary["key_units"] == {RATE: "Mbps", "units.slot_seconds": "ms"}
    assert sweep.means[RATE].tolist() == [1.6, 1.6, 0.8, 0.8]
    assert sweep.means["throughput"].tolist() == [2, 1, 1, 0.5]
    assert set(sweep.series["units.slot_seconds"]) == {10, 5}
    chart = measure_charts(sweep.summary, RATE)[0]
    assert chart.x.title == f"{RATE} (Mbps)"
    assert chart.series[0].name == "units.slot_seconds=10 ms"
    assert [mark.x for mark in chart.series[0].marks] == [0.8, 1.6]


@pytest.mark.slow
def test_a_failure_study_equals_that_in_bare_numbers(tmp_path):
    dwcnc.simulate(pair(), overrides=REAL, out=tmp_path / "run")
    sources = {"bare": dwcnc.load(pair(), BARE), "real": dwcnc.load(pair(), REAL), "again": tmp_path / "run"}
    bare, real, recorded = (
        dwcnc.impact(source, seeds=2, workers=1, out=tmp_path / name).summary["faults"]
        for name, source in sources.items()
    )
    assert bare[0]["slot"] == 50
    assert bare == real == recorded
