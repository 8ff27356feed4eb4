"""What `explain` and the bound say of frames."""

import json

import pytest

import dwcnc
from tests.cli.conftest import command  # noqa: F401
from tests.frames.lines import every, line
from tests.mechanisms.drawing import mixed_scenario

STEPS = [("radio", 2), ("wire", 5, 4), ("function", 1, 1, 0.1)]


def test_explain_follows_a_frame_from_its_source_to_its_end(tmp_path, command):  # noqa: F811
    run = dwcnc.simulate(line(STEPS, every(8, 10, deadline=22), slots=60), out=tmp_path / "run")
    (frame,) = json.loads(command("explain", run.path, "--frame", 1, "--json")[1])["frames"]
    assert [tuple(each.values()) for each in frame.pop("steps")] == [
        (9, 5, "sending", "n0", None, "n1"),
        (14, 2, "sending", "n1", None, "n2"),
        (16, 4, "on_wires", "n2", None, None),
        (20, 2, "waiting", "n2", None, None),
        (22, 10, "computing", "n2", "s.1", None),
    ]
    assert frame == run.frames.iloc[1].to_dict() | {"deadline": 22}
    assert "delivered in slot 31, after 23 slots: late" in command("explain", run.path, "--frame", 1)[1]
    assert "still queued" in command("explain", run.path, "--frame", 7, "--node", "n0")[1]
    assert "keeps 1 frame" in command("explain", run.path, "--slot", 13, "--node", "n0")[1]
    for arguments, cause in (
        (("--frame", 8), "the last has the number 7"),
        (("--frame", 0, "--node", "n1"), "no frames"),
        (("--slot", 3), "--node"),
    ):
        code, _, err = command("explain", run.path, *arguments)
        assert code == 2 and cause in err


def test_the_bound_leaves_out_a_cheap_processor_that_is_too_slow_for_a_frame():
    scenario = line([("wire", 100, 0), ("function", 100, 1, 1)], every(100, 50, deadline=10, on_time=1))
    scenario["node_types"]["n0"] = {"processing": [{"ops": 1, "cost": 0.0001}]}
    scenario["services"]["s"][0].pop("runs_on")
    bound = dwcnc.bound(scenario).summary
    assert bound["min_cost"] == pytest.approx(0.00005)
    assert 0.005 * (1 - 1e-6) <= bound["min_cost_on_time"] <= 0.01
    assert dwcnc.simulate(scenario | {"policy": {"name": "adaptive"}}).summary["cost"] == pytest.approx(0.01)


def test_the_bound_sees_that_periodic_frames_come_together():
    ends = {"from": "n0", "to": "n1", "service": "s"}
    bound = dwcnc.bound(line([("wire", 1, 0)], {}, demands=[ends | every(40, 5, deadline=10)] * 4)).summary
    assert bound["max_load"] == pytest.approx(2)
    assert bound["max_on_time"] == pytest.approx(0.5, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_no_policy_has_more_frames_on_time_than_the_bound(seed):
    scenario = mixed_scenario(4 * seed + 1, slots=6000) | {
        "faults": [],
        "policy": {"name": "adaptive", "v": 0},
    }
    for index, demand in enumerate(scenario["demands"]):
        demand.get("inputs", {"a": demand})["a"].setdefault("size", 0.2)
        demand |= {"deadline": 4 + 5 * index, "late": "drop"}
    bound, run = dwcnc.bound(scenario).summary, dwcnc.simulate(scenario).summary
    assert run["on_time"] <= bound["max_on_time"] + bound["max_on_time_error"] + 0.03
