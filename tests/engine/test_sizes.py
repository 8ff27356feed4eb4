"""Memory follows the links that exist, and what would not fit is refused before it is allocated."""

import json
import resource

import numpy as np
import pytest

import dwcnc
from dwcnc.jit.arrays import Ragged
from dwcnc.policy import bid
from dwcnc.results.preparing import prepare
from dwcnc.scenario import limits
from dwcnc.slot.world import axes_of, world_bytes
from tests.cluster import processes
from tests.cluster.harness import Cluster, results, simulated
from tests.engine.harness import start
from tests.engine.large import star

GREEDY = {"air": {"interference": "collision", "access": "greedy"}}
VARIANTS = {
    "plain": {},
    "air": GREEDY,
    "control": {"control": {"backlog": {"mode": "delta"}, "feedback": "ordered", "delay": {"slots": 2}}},
    "hop-biased": {"policy": {"name": "hop-biased"}},
    "wired": {},
}


def allocated(arrays):
    if isinstance(arrays, Ragged):
        return arrays.values.nbytes
    return arrays.nbytes if isinstance(arrays, np.ndarray) else sum(map(allocated, arrays))


@pytest.mark.parametrize("variant", VARIANTS)
def test_no_array_of_a_star_grows_faster_than_its_links(variant):
    def sizes(sensors):
        simulation = start(star(sensors, wired=variant == "wired") | VARIANTS[variant])
        world = simulation.world
        parts = *world.network, *world.state, *world.boxes, *world.mail, *world.work, *world.tally
        return np.array([*map(allocated, (*parts, *simulation.channel))])

    assert (sizes(160) <= 2 * sizes(80)).all()


@pytest.mark.parametrize("variant", VARIANTS)
def test_nodes_of_a_star_that_each_hold_only_their_own_row_agree_with_the_fast_engine(variant):
    scenario = star(20, wired=variant == "wired") | VARIANTS[variant] | {"slots": 12, "load": 20}
    experiment = prepare(dwcnc.load(scenario))
    assert results(Cluster(experiment, slot=5).run().recorder) == results(simulated(experiment))


def test_what_is_checked_against_the_limit_is_what_is_allocated():
    simulation = start(star(50) | GREEDY)
    world, network = simulation.world, simulation.experiment.network
    assert world_bytes(network, axes_of(network)) == allocated(
        [world.state, world.store, world.boxes, world.mail, world.work]
    )


def test_a_run_that_would_not_fit_is_refused_before_its_folder_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "available_bytes", lambda: 310 * 2**20)
    with pytest.raises(dwcnc.Error, match=r"201 nodes, 400 links .* the limit is the 310 MiB of free memory"):
        dwcnc.simulate(star(200), out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.slow
def test_a_limit_on_the_address_space_counts_too(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30, 3 * 2**30))

    scenario = star(9000) | GREEDY
    scenario["demands"] = [
        {"from": "gateway", "to": [f"s{n}" for n in range(4000)], "service": "carry", "rate": 0}
    ]
    scenario["links"] = scenario["links"][:4000]
    (tmp_path / "star.json").write_text(json.dumps(scenario))
    refused = processes.dwcnc("simulate", "star.json", cwd=tmp_path, preexec_fn=limit)
    assert refused.returncode == 1
    assert "(ulimit -v)" in " ".join(refused.stderr.split())


def test_bids_that_name_more_receivers_than_there_is_room_for_are_an_error():
    simulation = start(star(100) | GREEDY)
    simulation.observe()
    gateway = next(view for view in simulation.views if len(view.usable) == 100)
    for _ in range(64):
        bid(gateway, 0, 0, np.arange(100), 1.0)
    with pytest.raises(ValueError, match="too many receivers"):
        bid(gateway, 0, 0, np.arange(100), 1.0)
