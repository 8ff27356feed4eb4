"""What a scenario may say of forks, joins and several destinations, and what it is told if that is wrong."""

import pytest

import dwcnc
from dwcnc.scenario.resolve import resolve
from tests.graphs.systems import broadcast, fork_and_join, studio, wired
from tests.scenarios import shuffled

STEP = {"complexity": 1, "scaling": 1}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"services.s.0.takes": "draw"}, "services.s.0.takes: a cycle: find → .*draw → find"),
        ({"services.s.0.takes": "find"}, "a cycle: find → find"),
        (
            {"services.s.0.takes": "fuse", "services.s.1.takes": ["video", "sound"]},
            "'fuse', which must then be listed before",
        ),
        (
            {"services.s.1.takes": ["find", "suond"]},
            "services.s.1.takes: unknown .*'suond'; did you mean 'sound'",
        ),
        (
            {"services.s.1.takes": "find"},
            "demands.0.inputs.sound: no function of 's' takes the input 'sound'",
        ),
        ({"services.s.2.takes": "video"}, "services.s.1: 'fuse' leads to no result"),
        ({"services.s.0.takes": None}, "'find' must say which input it takes: demands.0 has video, sound"),
        ({"services.s.2.takes": ["fuse", "fuse"]}, "names 'fuse' twice"),
        ({"services.s.0.name": "fuse"}, "several functions have the name 'fuse'"),
        ({"services.s.2.name": "sound", "services.s.1.takes": "find"}, "a function of 's' has that name"),
        (
            {"demands.0.inputs.video.size": 8, "demands.0.inputs.sound.size": 1},
            "unequal rates .*'video' has 50 a second, and 'sound' has 100",
        ),
        ({"demands.0.inputs.sound.rate": 0}, "inputs.sound.rate: it is 0"),
        ({"demands.0.inputs.sound.rate": None}, "inputs.sound.rate: this key is required"),
        ({"demands.0.inputs.sound.from": "n9"}, "demands.0.inputs.sound.from: unknown node"),
        ({"demands.0.rate": 1}, "demands.0.rate: with `inputs`, each input has its own"),
        ({"demands.0.from": "n1"}, "demands.0.from: each of the `inputs` has its own"),
        ({"demands.0.inputs.sound.from": {"type": "n1"}}, "an input comes from one node"),
        ({"demands.0.inputs": None}, "demands.0.from: this key is required"),
        ({"demands.0.to": "self"}, "`self` names none"),
        ({"demands.0.to": {"all": ["n2", "n2"]}}, "demands.0.to.all.1: repeated id"),
        ({"services.s.1.runs_on": ["n44"]}, "unknown node type or node 'n44'"),
        (
            {"services.s.1.runs_on": ["n1"]},
            "no node that may run function 'fuse' can be reached by all its inputs",
        ),
    ],
)
def test_an_error_names_its_cause(overrides, message):
    with pytest.raises(dwcnc.InputError, match=message):
        dwcnc.load(fork_and_join(), overrides)


def test_too_many_destinations_are_refused():
    with pytest.raises(dwcnc.InputError, match="9 nodes; the limit is 8"):
        dwcnc.load(broadcast(9))


def test_a_destination_out_of_reach_is_named():
    with pytest.raises(dwcnc.InputError, match="destination 'cam' cannot be reached with the result"):
        dwcnc.load(studio(), {"demands.0.to.all": ["x", "cam"]})


def test_a_chain_is_the_same_however_it_is_written():
    def digest(service, demand):
        demands = [{"service": "s", "to": "b", **demand}]
        return dwcnc.simulate(
            wired([("a", "b", 5)], {"s": service}, demands, [("b", 9, 1)]), slots=200
        ).digest

    named = [{"name": "f", "takes": "video", **STEP}, {"takes": ["f"], **STEP}]
    plain = digest([STEP, STEP], {"from": "a", "rate": 2})
    assert digest(named, {"inputs": {"video": {"from": "a", "rate": 2}}, "to": {"all": ["b"]}}) == plain


def test_an_input_without_a_size_is_cut_at_the_frames_of_the_other():
    cut = dwcnc.simulate(studio(slots=200), overrides={"demands.0.inputs.sound.size": None})
    assert cut.digest == dwcnc.simulate(studio(slots=200)).digest


def test_runs_on_takes_ids_as_well_as_types():
    topology = resolve(dwcnc.load("headsets", {"services.scene.0.runs_on": ["large", "door"]}))
    assert {topology.nodes[n].id for n in topology.operations[0].runs_at} == {"ceiling", "door"}


def test_the_order_of_the_file_does_not_matter():
    scenario = fork_and_join(slots=300)
    scenario["demands"].append(
        {"from": ["n1", "n3"], "to": {"all": ["n7", "n5"]}, "service": "t", "rate": 0.1}
    )
    scenario["services"]["t"] = [STEP]
    assert dwcnc.simulate(shuffled(scenario, 1)).digest == dwcnc.simulate(scenario).digest
