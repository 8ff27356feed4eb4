import pytest

from tests.choosing import split
from tests.faults.schedules import play

STEPS = "BACKLOG FRAME LAYERS FEEDBACK INSTRUCTION DONE HEARTBEAT"
EVENTS = {
    "detected": "crash cut restore",
    "command": "crash sleep cut partition churn restore",
    "scenario": "crash sleep cut partition churn restore",
}


def unseen(expected, seeds):
    """It plays a share of the seeds, and then more for as long as something expected has not happened."""
    share, others = split(seeds, "schedules")
    expected = expected - set(play(share))
    while expected and others:
        expected -= set(play([others.pop()]))
    return expected


def test_a_few_schedules():
    assert unseen({"detected crash"}, range(20)) == set()


@pytest.mark.slow
def test_hundreds_of_schedules_reach_every_step_and_every_kind_of_fault():
    expected = {f"killed after {step}" for step in STEPS.split()}
    expected |= {f"{origin} {kind}" for origin, kinds in EVENTS.items() for kind in kinds.split()}
    assert unseen(expected, range(20, 420)) == set()
