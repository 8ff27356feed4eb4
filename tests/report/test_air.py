"""A shared channel on the pages."""

import pytest

import dwcnc
from dwcnc.web.report.run_data import run_data
from dwcnc.web.report.study_data import study_data
from tests.browser import texts
from tests.mechanisms.test_air import star


@pytest.mark.slow
def test_a_study_with_air_in_one_case_does_not_deny_interference(tmp_path):
    cases = {"own": {}, "shared": {"air.interference": "collision"}}
    study = dwcnc.sweep("diamond", cases=cases, slots=20, workers=1, out=tmp_path)
    assert [each and each["interference"] for each in study.summary["air"]] == [None, "collision"]
    assert study_data(study)["assumptions"][0].startswith("Senders share one channel")


@pytest.mark.browser
@pytest.mark.slow
def test_each_senders_share_is_shown_only_on_shared_air(page, show, faulty):
    show(run_data(dwcnc.simulate(star(4, "collision", "tdma"), slots=400)))
    assert texts(page, "[data-figure=air] .xtick") == list("abcd")
    assert page.locator("[data-figure=air] .plot").evaluate("(plot) => plot.data[0].y") == [25] * 4
    assert "interference collision, tdma access" in page.inner_text("header")
    assert "One shared channel" in page.inner_text(".assumptions")
    assert "No interference" not in page.inner_text(".assumptions")
    show(run_data(faulty))
    assert "shared air" not in page.inner_text("body")
