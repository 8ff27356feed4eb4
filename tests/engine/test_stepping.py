"""The fast engine goes a slot at a time, and can be saved, copied and given new laws between slots."""

import numpy as np
import pytest

from dwcnc.policies.builtin import BUILTIN
from dwcnc.slot.deciding import Decider
from tests.cluster.harness import results
from tests.engine.harness import finish, start, step
from tests.scenarios import everything, pair, random_control, random_scenario

FAULTS = [
    {"slot": 20, "crash": "n1", "duration": 15},
    {"slot": 50, "churn": {"mean_up_slots": 20, "mean_down_slots": 4}},
    {"slot": 77, "cut": ["n0", "n1"]},
]


def troubled(seed):
    policy = {"name": ("dwcnc", "adaptive")[seed % 2], "v": 3}
    return random_scenario(seed, control=random_control(seed), faults=FAULTS, policy=policy)


def finished(simulation):
    simulation.advance(simulation.experiment.slots)
    return results(simulation.recorder)


def test_observing_deciding_and_applying_is_the_whole_loop():
    scenario = everything(faults=[{"slot": 100, "crash": "edge", "duration": 30}])
    simulation = start(scenario)
    deciders = [Decider(BUILTIN["dwcnc"], view) for view in simulation.views]
    for slot in range(400):
        awake = simulation.observe()
        assert len(awake) == (5 if 100 <= slot < 130 else 6)
        for n in awake:
            deciders[n](slot)
        simulation.apply()
    assert finished(simulation) == finished(finish(scenario))


@pytest.mark.parametrize("seed", range(8))
def test_a_copy_made_in_any_slot_ends_as_the_original_does(seed):
    simulation, copies = start(troubled(seed)), []
    for slot in (0, 20, 21, 35, 63, 77, 100, 151):
        simulation.run_to(slot)
        copies.append(simulation.copy())
    expected = finished(simulation)
    assert expected == finished(start(troubled(seed)))
    assert all(finished(each) == expected for each in copies)


def test_what_is_saved_survives_a_file(tmp_path):
    simulation = start(troubled(3))
    simulation.run_to(123)
    np.savez(tmp_path / "saved", **simulation.save())
    with np.load(tmp_path / "saved.npz", allow_pickle=False) as saved:
        assert finished(start(troubled(3)).restore(saved)) == finished(simulation)


def test_a_link_follows_a_law_that_replaces_its_own():
    simulation = start(pair())
    law, states = simulation.channel.laws[0, 0, 0], []
    for chances in (law[0], 0, law[0]):
        law[0] = chances
        states.append({step(simulation).states[0, 1] for _ in range(10)})
    assert states == [{1}, {0}, {1}]
    law[0] = 0
    assert step(simulation.copy()).states[0, 1] == 0
