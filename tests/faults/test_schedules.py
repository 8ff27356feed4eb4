import pytest

from tests.faults.schedules import play

STEPS = "BACKLOG FRAME LAYERS FEEDBACK INSTRUCTION DONE HEARTBEAT"
EVENTS = {
    "detected": "crash cut restore",
    "command": "crash sleep cut partition churn restore",
    "scenario": "crash sleep cut partition churn restore",
}


def test_a_few_schedules():
    assert play(range(20))["detected crash"] > 0


@pytest.mark.slow
def test_hundreds_of_schedules_reach_every_step_and_every_kind_of_fault():
    seen = play(range(20, 420))
    expected = {f"killed after {step}" for step in STEPS.split()}
    expected |= {f"{origin} {kind}" for origin, kinds in EVENTS.items() for kind in kinds.split()}
    assert expected - set(seen) == set()
