"""One scenario and seed have one digest."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.engine.harness import finish, start
from tests.scenarios import everything, pair, random_scenario, shuffled, wide


def digest(scenario, overrides=None):
    return finish(scenario, overrides).recorder.digest


@pytest.mark.parametrize(
    ("name", "pinned"),
    [("diamond", "519a2937961ec9d5"), ("offload", "d2e2887fbe6035c7"), ("paper", "2f077b166212d9cc")],
)
def test_built_ins_keep_their_digests(name, pinned):
    """These come from this engine. If they change, stored runs no longer replay."""
    assert digest(name, {"slots": 300}) == pinned


@pytest.mark.parametrize(
    ("policy", "pinned"), [("dwcnc", "61a8b09862600fbf"), ("adaptive", "e154b115268a7abf")]
)
def test_a_network_wider_than_the_lanes_has_the_digest_of_scalar_arithmetic(policy, pinned):
    assert digest(wide(slots=300), {"policy.name": policy}) == pinned


@pytest.mark.parametrize("seed", range(8))
def test_the_order_of_the_file_does_not_matter(seed):
    for scenario in (everything(), random_scenario(seed)):
        assert digest(shuffled(scenario, seed)) == digest(scenario)


@pytest.mark.parametrize("ends", [range(1, 401), range(7, 410, 7), [0, 199, 200, 200, 13, 201, 10**9]])
def test_any_way_of_splitting_a_run_gives_the_same_result(ends):
    whole, split = finish(everything()), start(everything())
    for end in ends:
        split.advance(end)
    assert split.slot == 400
    assert split.recorder.digest == whole.recorder.digest
    assert split.recorder.ledger == whole.recorder.ledger
    assert split.state.words.tolist() == whole.state.words.tolist()
    assert split.recorder.delays.histogram.tolist() == whole.recorder.delays.histogram.tolist()
    assert split.recorder.measured().backlog.tolist() == whole.recorder.measured().backlog.tolist()


@pytest.mark.parametrize("changes", [{"slots": 9000}, {"slots": "forever"}, {"warmup": 3}, {"name": "other"}])
def test_the_first_slots_do_not_depend_on_how_the_run_is_booked(changes):
    simulation = start(everything(**changes))
    simulation.advance(400)
    assert simulation.recorder.digest == digest(everything())


@pytest.mark.slow
def test_the_hash_seed_does_not_matter():
    code = (
        "from tests.engine.harness import finish; from tests.scenarios import everything;"
        "print(finish(everything()).recorder.digest)"
    )
    expected, hash_seed = digest(everything()), "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    printed = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONHASHSEED": hash_seed},
        text=True,
    )
    assert printed.strip() == expected


@pytest.mark.parametrize(
    "changes", [{"seed": 2}, {"policy": {"name": "dwcnc", "v": 21}}, {"coding": "outage"}, {"slots": 401}]
)
def test_another_run_has_another_digest(changes):
    one, other = finish(everything()), finish(everything(**changes))
    assert one.recorder.digest != other.recorder.digest
    assert one.state.arrays.queues.tolist() != other.state.arrays.queues.tolist()


def test_one_quantum_changes_the_digest():
    assert digest(pair(rate=9, capacity=5, slots=2)) != digest(pair(rate=9, capacity=5.000001, slots=2))
