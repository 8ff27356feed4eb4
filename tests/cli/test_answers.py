"""What the commands print for a scenario with units. Its answers are known by hand: see `real_pair`."""

import json
import re
from pathlib import Path

import pytest

import dwcnc
from dwcnc.results.directory import STUDY
from dwcnc.studies.showing.charts import measure_charts
from dwcnc.studies.showing.over_time import time_charts
from dwcnc.studies.showing.shown import as_shown
from tests.real_units import real_pair

ONE_BY_ONE = ("--seeds", 2, "--workers", 1, "--out", "study")
CRASH = [{"slot": "3 s", "crash": "b", "duration": "100 ms"}]


@pytest.fixture
def printed(command):
    """The output of a command on `real_pair`, with single spaces."""

    def run(verb, *arguments, code=0, **changes):
        Path("real.json").write_text(json.dumps(real_pair(**changes)))
        ending = command(verb, "real.json", *arguments)
        assert ending.code == code, ending.err
        return re.sub(r"[\s│]+", " ", ending.err if code else ending.out)

    return run


def test_the_summary_is_in_real_units_and_its_json_is_not(printed, command):
    text = printed("simulate", "--out", "run")
    for words in (
        "1,000 slots (5 s)",
        "Cost 4 W",
        "least cost at least 1.6 W",
        "3.2 of 3.2 Mbit/s",
        "mean 5 ms",
    ):
        assert words in text
    assert "Occupancy 2 kB" in text and "Admitted 2 MB" in text
    assert "Cost 4 W" in re.sub(" +", " ", command("replay", "run").out)
    run = dwcnc.open_run("run")
    assert (run.summary["cost"], run.summary["throughput"]) == pytest.approx((0.02, 2))
    assert "cost 4 W, occupancy 2 kB, mean delay 5 ms" in repr(run)


def test_faults_and_warnings_quote_real_units(printed):
    text = printed("simulate", faults=[{"slot": "3 s", "crash": "a"}])
    assert "slot 600 (3 s): crash a (scenario), 2 kB of source data lost" in text
    assert "2 kB of source data were lost and 800 refused" in text


def test_the_bound(printed):
    text = printed("bound")
    assert "1.6 W at load 1" in text and "Mbit/s a b 3.2" in text


@pytest.mark.slow
def test_a_sweep_converts_each_setting_by_its_own_slot(printed):
    text = printed("sweep", "--over", "units.slot_seconds=5ms,0.01s", *ONE_BY_ONE)
    assert re.search(r"ms W kB ms % of offered % 5 ok 4 2 5 100 [\d.]+ 10 ok 4 4 10 100 [\d.]+", text)
    study = dwcnc.open_sweep("study")
    assert list(study.means["cost"]) == pytest.approx([0.02, 0.04])
    summary = as_shown(study.summary)
    delay = next(each for each in measure_charts(summary, "units.slot_seconds") if each.name == "delay_mean")
    assert (delay.x.title, delay.y.title) == ("units.slot_seconds (ms)", "Mean delay (ms)")
    assert [(mark.x, mark.y) for mark in delay.series[0].marks] == [(5, 5), (10, 10)]
    throughput = time_charts(summary, study.path)[0][0]
    assert (throughput.x.title, throughput.y.title) == ("Time (s)", "Mbit/s")
    assert [each.name for each in throughput.bands] == ["units.slot_seconds=5 ms", "units.slot_seconds=10 ms"]
    assert [each.y[-1] for each in throughput.bands] == pytest.approx([3.2, 3.2])
    assert [each.x[-1] for each in throughput.bands] == pytest.approx([5, 10], rel=0.01)


@pytest.mark.slow
def test_a_difference_is_taken_after_each_case_is_converted(printed):
    Path("cases.json").write_text(json.dumps({"short": {}, "long": {"units.slot_seconds": "10 ms"}}))
    text = printed("compare", "--cases", "cases.json", *ONE_BY_ONE)
    assert "Mean delay (ms) 5 10 +5 +100%" in text and "Cost (W) 4 4 0 none" in text
    assert "not equal power" in printed("compare", "--cases", "cases.json", "--equal-cost", code=2)
    stored = json.loads(Path("study", STUDY).read_text())
    for table in ("units", "runs"):
        Path("study", STUDY).write_text(json.dumps(stored | {table: stored[table][1:]}))
        with pytest.raises(dwcnc.InputError, match="do not match in number"):
            dwcnc.open_sweep("study")


@pytest.mark.slow
def test_a_stated_cost_may_be_in_watts(printed):
    printed("compare", "standard", "lean", "--cost", "4000mW", *ONE_BY_ONE)
    match = dwcnc.open_sweep("study").summary["matches"][0]
    assert match["target"] == pytest.approx(0.02) and match["note"] == "It costs 4 W at V = 0."


@pytest.mark.parametrize(
    ("cost", "cause"), [("4W", "give a bare number"), ("4ms", "a power"), ("x", "float")]
)
def test_a_cost_that_cannot_be_converted_is_refused(command, cost, cause):
    ending = command("compare", "pair.json", "standard", "lean", "--cost", cost)
    assert ending.code == 2 and "--cost" in ending.err and cause in ending.err


@pytest.mark.slow
def test_a_failure_study(printed):
    text = printed("impact", *ONE_BY_ONE, faults=CRASH)
    assert "crash b at slot 600 (3 s) for 20 slots (100 ms)" in text
    assert re.search(r"Throughput \(Mbit/s\) 3.2 0 \S+ -3.2 ", text) and "Cost (W) 4 0 4 -4" in text
    study = dwcnc.open_sweep("study")
    assert time_charts(as_shown(study.summary), study.path)[0][0].faults == [
        (3, pytest.approx(3.1), "crash b")
    ]


@pytest.mark.slow
def test_a_failure_study_over_lengths_of_slot_stays_in_slots_and_says_so(printed):
    text = printed("impact", "--over", "units.slot_seconds=5ms,4ms", *ONE_BY_ONE, faults=CRASH)
    assert "Throughput (source units per slot)" in text and "their own slots and units" in text
