import gzip
import math

import pytest

import dwcnc
from dwcnc.importing import mobility
from tests.reading.test_movement import car, fcd, gpx, segment

WALKS = [[(0, 40 * n, 0), (30, 200 - 30 * n, 25 * n), (60, 40 * n, 100)] for n in range(5)]
BONNMOTION = "\n".join(" ".join(str(each) for point in walk for each in point) for walk in WALKS)
TABLE = "id,time,x,y\n" + "".join(f"{n},{t},{x},{y}\n" for n, walk in enumerate(WALKS) for t, x, y in walk)
NS2 = "".join(
    f"$node_({n}) set X_ {walk[0][1]}\n$node_({n}) set Y_ 0\n"
    + "".join(
        f'$ns_ at {old[0]} "$node_({n}) setdest {new[1]} {new[2]} {math.dist(old[1:], new[1:]) / 30}"\n'
        for old, new in (walk[:2], walk[1:])
    )
    for n, walk in enumerate(WALKS)
)


def road(cars):
    """One enters every 5 seconds, and takes 30 to pass."""
    return fcd(
        *(
            (t, "".join(car(f"f#{n}", 10 * (t - 5 * n), 3) for n in range(cars) if 0 <= t - 5 * n <= 30))
            for t in range(5 * cars + 26)
        )
    )


HIKE = gpx(segment(*((f"10:0{n}:00Z", 48 + 0.001 * (n % 3), 11 + 0.001 * (n % 2)) for n in range(6))))


def test_one_movement_gives_one_scenario_in_any_format(imported):
    reports, scenarios = zip(*map(imported, (gzip.compress(BONNMOTION.encode()), TABLE, NS2)), strict=True)
    assert [each["format"] for each in reports] == ["BonnMotion movement", "movement table", "ns-2 movement"]
    for scenario in scenarios:
        assert [node.id for node in scenario.nodes] == list("01234")
        assert (scenario.slots, scenario.units.slot_seconds) == (30_000, 0.002)
        assert (scenario.radio, scenario.demands) == (scenarios[0].radio, scenarios[0].demands)


@pytest.mark.parametrize(("content", "stations"), [(road(12), 2), (HIKE, 1)], ids=["road", "hike"])
def test_stations_are_added_if_no_two_nodes_stay(imported, content, stations):
    report, scenario = imported(content)
    fixed = {node.id for node in scenario.nodes if not node.moves}
    assert len(fixed) == stations
    assert {end for demand in scenario.demands for end in (demand.from_, demand.to)} <= fixed | {"1"}
    assert any(note.startswith("Made up: 'station1'") for note in report["assumed"])


def test_a_large_file_is_cut_where_the_next_node_appears(imported, monkeypatch):
    monkeypatch.setattr(mobility, "MOST_NODES", 9)
    report, scenario = imported(road(12))
    assert (report["nodes_read"], sum(bool(node.moves) for node in scenario.nodes)) == (12, 9)
    assert scenario.slots * scenario.units.slot_seconds == pytest.approx(45)
    assert report["left_out"][0].startswith("3 nodes after the first 9 to appear")


def test_positions_with_dates_are_not_movement(imported):
    report, _ = imported("id,date,x,y\na,2024-01-20,0,0\nb,2024-02-20,50,0\nb,2024-03-20,50,0\n")
    assert report["format"] == "position table"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TABLE, ["--dialect", "core"], "table takes no dialect"),
        (NS2, ["--coordinates", "degrees"], "takes no coordinates"),
        (NS2, ["--wired"], "has no wires"),
        ("id,x,y\na,0,0\n", ["--format", "movement"], "expected ns-2 setdest"),
        ("$node_(0) set X_ 1\n$node_(0) set Y_ 1\n", [], "nothing moves"),
        (TABLE.replace("\n3,", "\nself,"), [], "'self' cannot be an id"),
    ],
    ids=range(6),
)
def test_refusals(imported, content, options, message):
    with pytest.raises(dwcnc.InputError, match=message):
        imported(content, *options)


@pytest.mark.parametrize("content", [NS2, road(12), HIKE], ids=["walks", "road", "hike"])
@pytest.mark.slow
def test_an_imported_movement_runs_and_delivers(imported, content):
    result = dwcnc.simulate(imported(content)[1])
    assert result.summary["ledger"]["delivered"] > 0.5 * result.summary["ledger"]["admitted"]
    assert result.positions.groupby("node")["x"].nunique().max() > 10
