import json
import pickle
import random
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from dwcnc.errors import InputError
from dwcnc.results.warnings.table import scenario_warnings
from dwcnc.scenario.figures import link_figures, movement_figures
from dwcnc.scenario.links.changing import LinkChanges
from dwcnc.scenario.links.stored_laws import dump_tables, with_tables
from dwcnc.scenario.loading import load
from dwcnc.scenario.old_rules import period_was_corrected
from dwcnc.scenario.reading.named_files import anchor_files, packed
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.reading.validation import plain
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import CERTAIN
from tests.scenario.moving import DOOR, PROFILE, ROAM, ROUND_TRIP, by_name, ferry, resolved, swarm, told

STEP = PROFILE | {"fading": "none"}
URBAN = {
    "fading": "nakagami",
    "nakagami_m": 2,
    "tx_power": "0 dBm",
    "frequency": "2.4 GHz",
    "bandwidth": "1 MHz",
}
URBAN |= {"path_loss": {"model": "umi-nlos"}, "layers": {"count": 2, "distance": 40}, "shadowing": 4}
ALOFT = {"waypoint": {"speed": 9, "area": [[0, 0, 2], [90, 90, 20]]}}
DASH = {"path": [[0, 0, 0], [0.1, 100, 0], [1, 100, 0]]}
CARS = """<fcd-export>
<timestep time="0"><vehicle id="bus" x="0" y="50"/></timestep>
<timestep time="1"><vehicle id="bus" x="0" y="60"/><vehicle id="f" x="0" y="5"/></timestep>
<timestep time="2"><vehicle id="bus" x="0" y="70"/><vehicle id="f" x="100" y="5"/></timestep>
<timestep time="3"><vehicle id="bus" x="0" y="80"/></timestep>
<timestep time="4"><vehicle id="bus" x="0" y="90"/></timestep>
</fcd-export>"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cars.xml").write_text(CARS)
    Path("gains.csv").write_text("time,gain_db\n0,-45\n0.03,-35\n0.06,-55\n")


def test_a_ferry_is_a_route_and_its_means_count_absence():
    topology = resolved(ferry(profile=STEP))
    assert list(by_name(topology)) == ["af", "bf", "fa", "fb"]
    assert [each / CERTAIN for each in by_name(topology)["af"].decode] == pytest.approx([121 / 400, 59 / 400])
    changes = LinkChanges(topology)
    assert changes.stretch(100) == changes.stretch("forever") == (4000, True)
    assert [list(told(topology, changes.at(slot))) for slot in (0, 609, 610, 1400)] == [
        ["af", "fa"],
        ["af", "fa"],
        [],
        ["bf", "fb"],
    ]
    assert changes.positions([4019, 0])[:, 2].tolist() == [[0.5, 0, 0], [0, 0, 0]]
    assert [changes.next_change(slot) for slot in (0, 9, 10)] == [10, 10, 20]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"profile": STEP},
        {"reach": {"link_min_gain_db": -48}},
        {"profile": URBAN, "moves": ALOFT, "reach": {"link_min_gain_db": -90}},
        {
            "conditions": DOOR,
            "links": [
                {"between": ["d1", "d2"], "condition": "door", "offset_db": [3, -9]},
                {"from": "d1", "to": "d3", "decode": [0.5, 0.25]},
            ],
        },
    ],
)
def test_laws_are_those_of_nodes_at_rest_in_the_same_places(keys):
    scenario = swarm(**{"links": [{"between": ["d1", "d2"]}]} | keys)
    scenario["node_types"]["still"] = {"transmission": [{"cost": 1}]}
    scenario["nodes"] += [
        {"id": "s", "type": "still", "count": 2, "area": keys.get("moves", ROAM)["waypoint"]["area"]}
    ]
    scenario["radio"]["profiles"]["sure"] = {"rates": [1]}
    scenario["links"] = [*scenario["links"], {"from": "s1", "to": "s2", "profile": "sure", "decode": [1]}]
    scenario["demands"][0] |= {"from": "s1", "to": "s2"}
    if "layers" in keys.get("profile", ()):  # a design would follow the heights of the moment
        given = {name: value for name, value in URBAN.items() if name != "layers"}
        scenario["radio"]["profiles"]["p"] = given | {"thresholds_db": [-90, -80], "power_shares": [3, 1]}
    topology = resolved(scenario)
    changes, axes = LinkChanges(topology), len(topology.nodes[0].position)
    for slot in range(0, 6000, 10):
        present = told(topology, changes.at(slot))
        if slot % 750 == 0:
            places = changes.positions([slot])[0, :, :axes].tolist()
            nodes = [
                {"id": node.id, "type": "still", "position": places[n]}
                for n, node in enumerate(topology.nodes)
            ]
            at_rest = by_name(resolved(scenario | {"nodes": nodes}))
            assert list(present) == list(at_rest)
            for name, link in at_rest.items():
                laws = np.array(present[name])
                assert np.abs(laws[: len(link.laws), : len(link.decode)] - link.laws).max() < 2e-5 * CERTAIN
                assert not laws[len(link.laws) :].any() and not laws[:, len(link.decode) :].any()


def test_any_order_of_asking_gives_the_same_bits():
    topology = resolved(swarm(mobility={"period": 500}))
    changes, slots = LinkChanges(topology), list(range(0, 500_000, 500))
    in_turn = {slot: told(topology, changes.at(slot)) for slot in slots}
    changes = pickle.loads(pickle.dumps(changes))
    for slot in random.Random(1).sample(slots, 60):
        present = changes.at(slot + 499)
        assert told(topology, present) == in_turn[slot] and present.laws.flags.c_contiguous


def test_waypoints_keep_to_their_area_speeds_and_pauses():
    places = LinkChanges(resolved(swarm(2))).positions(np.arange(0, 400_000, 10))[:, 0]
    speeds = np.linalg.norm(np.diff(places, axis=0), axis=1) * 10
    assert 0 <= places[:, :2].min() < 3 and 87 < places.max() <= 90 and not places[:, 2].any()
    assert 14.5 < speeds.max() < 15.001
    leg = 0.5214 * 90 * np.log(3) / 10  # the mean distance in a square, times the mean of 1 / speed
    assert (speeds == 0).mean() == pytest.approx(1.9 / (2 + leg), rel=0.05)


def test_the_layout_seed_places_nodes_and_the_seed_moves_them():
    def places(**keys):
        return LinkChanges(resolved(swarm(**keys))).positions([0, 100])[:, 0].tolist()

    assert places(seed=2)[0] == places()[0] != places(layout_seed=2)[0]
    assert places(seed=2)[1] != places()[1] == places(count=9, slots="forever")[1]
    assert repr(resolved(swarm(seed=2)).nodes) != repr(resolved(swarm()).nodes)


def test_memory_does_not_grow_with_the_run():
    changes, held = LinkChanges(resolved(swarm(2, slots="forever"))), []
    tracemalloc.start()
    for slot in 10**5, 10**8:
        changes.at(slot)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] < held[0] + 50_000


def test_a_meeting_that_sampling_misses_is_not_refused():
    dash = {"path": [[0, 0, 0], [5e5, 0, 0], [5e5 + 1, 100, 0], [5e5 + 2, 0, 0]]}
    assert by_name(resolved(ferry(dash, slots=10**9)))["fb"].decode[0] > 0
    assert by_name(resolved(ferry(dash, slots=10)))["fb"].decode == (1, 1)


@pytest.mark.parametrize(
    ("path", "error"),
    [
        ([[0, 0, 0], [1, 50, 0], [2, 0, 0]], "wherever the nodes move, radio.range makes no link"),
        ([[0, 0, 0], [1, 100, 100], [2, 0, 0]], "its ends are never close enough for radio.range"),
    ],
)
def test_a_ferry_that_falls_short_is_refused(path, error):
    with pytest.raises(InputError, match=error):
        resolved(ferry({"path": path, "repeat": True}))


def test_changes_end_with_the_path():
    changes = LinkChanges(resolved(ferry({"path": [[0, 0, 0], [1, 100, 0]]})))
    assert changes.next_change(95) == 100 and changes.next_change(200) is None
    assert changes.stretch(5000) == (5000, False)


def test_a_node_outside_its_file_has_no_link_at_all():
    topology = resolved(ferry({"file": "cars.xml"}, links=[{"from": "f", "to": "b", "decode": [1, 0.5]}]))
    changes = LinkChanges(topology)
    assert topology.nodes[2].position == (0, 5) and by_name(topology)["fb"].changes
    assert not len(changes.at(90).links) and not len(changes.at(390).links)
    assert told(topology, changes.at(100))["fb"] == [[CERTAIN, CERTAIN // 2]]
    assert np.isnan(changes.positions([90, 100, 390])[:, 2, 0]).tolist() == [True, False, True]
    assert 0 < by_name(topology)["fb"].decode[0] < CERTAIN / 30


def test_a_movement_file_travels_with_its_scenario(tmp_path):
    scenario = ferry({"file": "cars.xml"})
    scenario["node_types"]["unused"] = {"moves": {"file": "cars.xml", "as": "bus"}}
    topology, (stored, files) = resolved(scenario), packed(load(scenario))
    ((name, content),), data = files.items(), plain(stored)
    assert data["nodes"][2]["moves"]["file"] == data["node_types"]["unused"]["moves"]["file"] == name
    Path("cars.xml").unlink()
    Path("far").mkdir()
    Path("far", name).write_bytes(content)
    anchor_files(data, tmp_path / "far")
    assert resolved(data) == topology


def test_gains_under_sinr_follow_the_places():
    profile = {"fading": "rayleigh", "thresholds_db": [-45], "power": 1e6, "bandwidth": 1}
    gains = LinkChanges(resolved(ferry(profile=profile, air={"interference": "sinr"}))).at(1000).gains
    assert gains[0].tolist() == pytest.approx([0, 100.0**-3, 50.0**-3])
    assert LinkChanges(resolved(ferry())).at(0).gains is None


def test_stored_tables_hold_what_a_run_draws_from_and_no_means():
    keys = {
        "traces": {"t": {"file": "gains.csv", "fading": True}},
        "links": [{"from": "a", "to": "f", "trace": "t"}],
    }
    topology, rician = resolved(ferry(**keys)), PROFILE | {"fading": "rician", "rice_factor_db": 3}
    stored = json.loads(json.dumps(dump_tables(topology)))
    assert stored == dump_tables(resolved(ferry(slots=50, mobility={"period": 7}, **keys)))
    restored = with_tables(resolved(ferry(profile=rician, **keys)), stored)
    assert restored.links[0] == topology.links[0]
    assert told(restored, LinkChanges(restored).at(1500)) == told(topology, LinkChanges(topology).at(1500))


def test_a_known_trace_comes_through_the_changes():
    traces = {"t": {"file": "gains.csv", "fading": True, "known": True}}
    topology = resolved(ferry(traces=traces, links=[{"from": "a", "to": "b", "trace": "t"}]))
    link, changes = by_name(topology)["ab"], LinkChanges(topology)
    assert link.changes and not link.timetable and changes.stretch(10) == (36000, True)
    assert [changes.next_change(slot) for slot in (0, 3, 8, 9, 10)] == [3, 6, 9, 10, 12]
    for slot, margins_db in (2, [0, 10]), (12, [-10, 0]), (8, [10, 20]):
        law = np.divide(told(topology, changes.at(slot))["ab"][0], CERTAIN)
        assert law == pytest.approx(np.exp(-(10 ** np.divide(margins_db, 10))), abs=1e-9)


def test_fading_on_a_trace_needs_gains_and_a_law():
    keys = {
        "traces": {"t": {"file": "gains.csv", "fading": True}},
        "links": [{"from": "a", "to": "b", "trace": "t"}],
    }
    with pytest.raises(InputError, match="profile needs fading"):
        resolved(ferry(profile=PROFILE | {"fading": None}, reach={"range": None}, **keys))
    Path("gains.csv").write_text("time,delivery\n0,1\n1,0.5\n")
    with pytest.raises(InputError, match=r"traces\.t\.fading: needs a trace of gains"):
        resolved(ferry(**keys))


def test_figures_and_warnings():
    budget = {name: URBAN[name] for name in ("tx_power", "frequency", "bandwidth")} | {"fading": "rayleigh"}
    scenario = converted(load(ferry(profile=budget)))
    figures = movement_figures(scenario, resolve(scenario))
    assert figures["share_of_time"] == pytest.approx(121 / 400) and figures["repeats_after"] == 4000
    assert link_figures(scenario, resolve(scenario))[0].distance == pytest.approx([15] * 4)
    assert not scenario_warnings(scenario, resolve(scenario))
    hasty = load(ferry(DASH | {"repeat": True}, mobility={"period": 10}))
    unseen, jumps = scenario_warnings(hasty, resolve(hasty))
    assert "up to 100 m in a period" in unseen and "jumps back: f" in jumps


@pytest.mark.parametrize(("moves", "period"), [(DASH, 3), (ROUND_TRIP, 10), ({"file": "jump.csv"}, 10)])
def test_the_default_period_lets_no_node_pass_unseen(moves, period):
    Path("jump.csv").write_text("time,x (m),y (m)\n0,0,0\n10,50,0\n10,52,0\n20,100,0\n")
    scenario = load(ferry(moves))
    topology = resolve(scenario)
    assert topology.mobility.period == period and not scenario_warnings(scenario, topology)
    assert period_was_corrected(scenario, topology) == (period < 10)


@pytest.mark.parametrize(
    ("moves", "error"),
    [
        ({}, "moves: needs exactly one of"),
        (ROAM | ROUND_TRIP, "moves: needs exactly one of"),
        (ROAM | {"repeat": True}, "moves.repeat: only a path"),
        (ROAM | {"as": "x"}, "moves.as: .* needs `file`"),
        ({"path": [[0, 0, 0], [0, 1, 1]]}, "path.1.0: times must"),
        ({"path": [[0, 0, 0], [1, 1, 1, 1]]}, "path.1: has 4 numbers"),
        ({"path": [[0, 0, 0], ["1 s", 1, 1]]}, "path.1.0: .*takes bare numbers"),
        ({"path": [[0, 0, 0, 0], [1, 1, 1, 1]]}, "moves: has 3 coordinates, but node 'a' has 2"),
        ({"waypoint": {"speed": 0, "area": [[0, 0], [1, 1]]}}, "waypoint.speed: must be at least"),
        ({"waypoint": {"speed": 1, "area": [[1, 1], [1, 1]]}}, "less than a slot"),
        ({"waypoint": {"speed": 1, "pause": 2, "area": [[0, 0], [1, 1]]}}, "pause: needs a unit"),
        ({"file": "cars.xml", "as": "bs"}, "moves.as: unknown track 'bs'; did you mean 'bus'"),
        ({"file": "none.xml"}, "moves.file: .*none.xml"),
    ],
)
def test_bad_moves(moves, error):
    with pytest.raises(InputError, match=error):
        resolved(ferry(moves))


def test_too_many_possible_links_are_refused():
    with pytest.raises(InputError, match="800 moving nodes could make more than 500,000"):
        resolved(swarm(800))
