"""The Python verbs, and the result that they leave when they are stopped."""

import signal

import pytest

import dwcnc
from dwcnc.engine import driver
from dwcnc.results.directory import RunDirectory
from dwcnc.results.preparing import prepare
from tests.scenarios import pair


def test_a_scenario_is_loaded_changed_and_simulated_without_leaving_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = dwcnc.load(pair())
    scenario.demands[0].rate = 3
    result = dwcnc.simulate(scenario, slots=50, overrides={"slots": 7, "load": 0.5})
    assert (result.summary["slots"], result.summary["offered"]) == (50, 1.5)
    assert (scenario.slots, scenario.load) == (100, 1)
    assert list(tmp_path.iterdir()) == []


async def test_it_simulates_inside_an_event_loop():
    assert dwcnc.simulate(pair()).summary["throughput"] == 2


def test_a_result_shows_its_warnings():
    assert "warning: The cost is misleading" in repr(dwcnc.simulate(pair(policy={"name": "dwcnc", "v": 1e6})))


def test_an_endless_run_needs_somewhere_to_go():
    with pytest.raises(dwcnc.InputError, match="give `out`"):
        dwcnc.simulate(pair(), slots="forever")


def test_ctrl_c_leaves_the_result_of_a_shorter_run(tmp_path):
    experiment, handler = prepare(dwcnc.load(pair(slots="forever"))), signal.getsignal(signal.SIGINT)
    directory = RunDirectory.create(experiment, tmp_path)
    with pytest.raises(KeyboardInterrupt):
        driver.simulate_into(
            directory, experiment, lambda slot: slot < 300 or signal.raise_signal(signal.SIGINT)
        )
    result = dwcnc.open_run(tmp_path)
    assert [result.summary[key] for key in ("state", "slots", "warmup")] == ["interrupted", 300, 0]
    assert "interrupted after 300 slots" in result.summary["warnings"][0]
    assert "did not get past its warm-up" in result.summary["warnings"][1]
    assert result.digest == dwcnc.simulate(pair(), slots=300).digest
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_long_run_can_be_read_while_it_goes(tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "SECONDS_BETWEEN_WRITES", -1)
    experiment, seen = prepare(dwcnc.load(pair(slots=3))), []
    directory = RunDirectory.create(experiment, tmp_path)
    driver.simulate_into(directory, experiment, lambda _: seen.append(dwcnc.open_run(tmp_path).summary))
    assert [(each["state"], each["slots"]) for each in seen] == [("running", slot) for slot in range(3)]


def test_a_failed_run_says_where_its_partial_result_is(tmp_path):
    with pytest.raises(dwcnc.Error, match="overloaded") as failure:
        dwcnc.simulate(pair(rate=1e6, slots=10**6), out=tmp_path)
    assert str(tmp_path) in failure.value.__notes__[0]
    assert dwcnc.open_run(tmp_path).summary["state"] == "failed"


@pytest.mark.parametrize("verb", [dwcnc.load, dwcnc.simulate, dwcnc.bound, dwcnc.sweep])
@pytest.mark.parametrize("overrides", ["policy.v=1", ["policy.v=1"]])
def test_overrides_as_on_the_command_line_are_refused_with_an_example(verb, overrides):
    with pytest.raises(dwcnc.InputError, match="overrides: expected a mapping such as"):
        verb("diamond", overrides=overrides)
