"""What an earlier release stored with a rule that has since been corrected opens, but does not go on."""

import json
from pathlib import Path

import pytest

import dwcnc
from tests.cli.conftest import command  # noqa: F401
from tests.scenarios import pair


def with_deadline(deadline):
    scenario = pair() | {"slots": 40, "units": {"slot_seconds": "10 ms"}}
    scenario["demands"][0]["deadline"] = deadline
    return scenario


def as_if_made_by(release, manifest):
    stored = json.loads(Path(manifest).read_text())
    stored["versions"]["dwcnc"] = release
    Path(manifest).write_text(json.dumps(stored))


def old_run(deadline, release="0.2.0"):
    result = dwcnc.simulate(with_deadline(deadline), out="old")
    as_if_made_by(release, "old/run.json")
    return result


@pytest.mark.parametrize("line", ["replay old", "resume old", "explain old --slot 3 --node a", "impact old"])
def test_a_command_that_would_run_it_again_names_the_rule_and_the_release(command, line):  # noqa: F811
    old_run("17 ms")  # it was rounded up to 20
    if line.startswith("resume"):
        Path("old/summary.json").unlink()
    code, _, err = command(*line.split())
    assert code == 2
    assert "corrected the rounding of times to slots" in err
    assert "use release 0.2.0" in err


def test_it_opens_and_has_a_report(command):  # noqa: F811
    result = old_run("17 ms")
    assert dwcnc.open_run("old").summary == result.summary
    assert command("report", "old").code == 0


@pytest.mark.parametrize(("deadline", "release"), [("20 ms", "0.2.0"), ("17 ms", dwcnc.__version__)])
def test_a_run_that_met_no_old_rule_replays(command, deadline, release):  # noqa: F811
    assert old_run(deadline, release).digest == dwcnc.replay("old").digest


def test_a_run_whose_scenario_is_now_refused_opens_but_does_not_replay(command):  # noqa: F811
    budget = {"fading": "rayleigh", "tx_power": "20 dBm", "frequency": "2.4 GHz", "bandwidth": "20 MHz"}
    scenario = pair(
        slots=40,
        radio={"range": "20 m", "default_profile": "wifi", "profiles": {"wifi": budget}},
        nodes=[{"id": name, "type": "plain", "position": [x, 0]} for name, x in {"a": 0, "b": 15}.items()],
        links=[],
    )
    result = dwcnc.simulate(scenario, out="old")
    as_if_made_by("0.2.0", "old/run.json")
    stored = Path("old/scenario.yaml")
    stored.write_text(stored.read_text().replace("20 MHz", "20"))
    assert dwcnc.open_run("old").nodes.equals(result.nodes)
    with pytest.raises(dwcnc.InputError, match=r"now refused .*bandwidth.*use release 0\.2\.0"):
        dwcnc.replay("old")


def test_a_sweep_opens_but_takes_no_new_runs(command):  # noqa: F811
    swept = dwcnc.sweep(with_deadline("17 ms"), seeds=2, workers=1, out="old")
    as_if_made_by("0.2.0", "old/sweep.json")
    assert dwcnc.open_sweep("old").runs["digest"].equals(swept.runs["digest"])
    with pytest.raises(dwcnc.InputError, match=r"use release 0\.2\.0"):
        dwcnc.sweep(with_deadline("17 ms"), seeds=2, workers=1, out="old")
