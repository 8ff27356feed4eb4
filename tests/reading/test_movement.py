import gzip
import math
from itertools import count

import numpy as np
import pytest

from dwcnc import InputError
from dwcnc.formats.movement import waypoints
from dwcnc.formats.movement.files import MovementFile, placed_together

FOR_EVER = ((0, math.inf),)
METRES_PER_DEGREE = 111_195.08
START = "$node_(3) set X_ 0\n$node_(3) set Y_ 0\n"


@pytest.fixture
def read(tmp_path):
    numbers = count()

    def run(content):
        path = tmp_path / f"file{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return MovementFile.read(path)

    return run


def at(track, *seconds):
    return (
        np.column_stack([np.interp(seconds, track.seconds, axis) for axis in track.points.T])
        .round(4)
        .tolist()
    )


def setdest(seconds, values):
    return f'$ns_ at {seconds} "$node_(3) setdest {values}"\n'


def fcd(*steps, above=""):
    body = "".join(f'<timestep time="{time}">{inside}</timestep>\n' for time, inside in steps)
    return f'<?xml version="1.0"?>\n{above}<fcd-export>\n{body}</fcd-export>'


def car(name, x, y, kind="vehicle"):
    return f'<{kind} id="{name}" x="{x}" y="{y}" speed="1"/>'


def gpx(*tracks):
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1">\n<trk>{"</trk><trk>".join(tracks)}</trk></gpx>'


def segment(*points):
    inside = (
        f'<trkpt lat="{lat}" lon="{lon}">{"".join(more)}<time>2024-05-01T{clock}</time></trkpt>\n'
        for clock, lat, lon, *more in points
    )
    return f"<trkseg>{''.join(inside)}</trkseg>"


def test_a_setdest_interrupts_the_one_before_and_speed_0_stops(read):
    legs = setdest(1, "100 0 10") + setdest(6, "50 100 5") + setdest(10, "0 0 0") + setdest(20, "50 0 10")
    others = '# a comment\n$god_ set-dist 0 1 2\n$ns_ at 2 "$god_ set-dist 0 1 1"\n'
    file = read(legs + others + START + "$node_(3) set Z_ 0.0\n")
    track = file.tracks["3"]
    assert at(track, 1, 6, 10, 20, 21, 99) == [[0, 0], [50, 0], [50, 20], [50, 20], [50, 10], [50, 0]]
    assert (track.spans, file.notes) == (FOR_EVER, [])


def test_ns2_can_put_a_node_somewhere_at_once(read):
    jump = '$ns_ at 5 "$node_(3) set X_ 70"\n$ns_ at 5 "$node_(3) set Z_ 2"\n'
    track = read(START + setdest(0, "100 0 1") + jump).tracks["3"]
    assert at(track, 4.999, 5, 50) == [[4.999, 0, 0], [70, 0, 2], [70, 0, 2]]
    assert (np.diff(track.seconds) > 0).all()


def test_one_movement_is_the_same_in_ns2_bonnmotion_and_a_table(read):
    draw = np.random.default_rng(1)
    seconds = np.append(0, draw.uniform(1, 50, 20).cumsum()).tolist()
    points = np.vstack([[0, 0], draw.uniform(0, 500, (20, 2))]).tolist()
    rows = [f"{time} {x} {y}" for time, (x, y) in zip(seconds, points, strict=True)]
    commands = START
    for leg in range(20):
        speed = math.dist(*points[leg : leg + 2]) / (seconds[leg + 1] - seconds[leg])
        commands += setdest(seconds[leg], f"{points[leg + 1][0]} {points[leg + 1][1]} {speed}")
    moments = np.linspace(0, 1000, 999)
    expected = np.column_stack([np.interp(moments, seconds, axis) for axis in zip(*points, strict=True)])
    for content in (commands, gzip.compress(" ".join(rows).encode()), "\n".join(["t x y", *rows[::-1]])):
        (track,) = read(content).tracks.values()
        np.testing.assert_allclose(
            [np.interp(moments, track.seconds, x) for x in track.points.T], expected.T, atol=1e-6
        )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.0 1 2 10 11 2\n\n0.0 5 5\n", {"0": [6, 2], "1": [5, 5]}),
        ("0 1 2 10 11 2\n7 5 5 8 6 6 9 7 7\n", {"0": [6, 2], "1": [5, 5]}),
        ("#3D\n0 0 0 0 10 20 30 40 50 60 70 80\n", {"0": [10, 15, 20]}),
        ("0 0 0 0 10 20 30 40\n", {"0": [10, 15, 20]}),
    ],
)
def test_bonnmotion_has_a_line_for_each_node(read, text, expected):
    tracks = read(text).tracks
    assert {name: at(track, 5)[0] for name, track in tracks.items()} == expected
    assert {track.spans for track in tracks.values()} == {FOR_EVER}


def test_a_vehicle_is_present_only_over_the_steps_that_list_it(read):
    tracks = read(
        fcd(
            ("0:1:0.00", ""),
            ("61.00", car("r1#1", 0, 5)),
            ("62.00", car("r1#1", 10, 5) + car("r1#1", 3, 4, "person")),
            ("63.00", ""),
            ("0:00:01:04", car("r1#1", 90, 5)),
        )
    ).tracks
    assert list(tracks) == ["r1#1", "person:r1#1"]
    track = tracks["r1#1"]
    assert (track.spans, track.seconds[0], at(track, 1.5)) == (((1, 2), (4, 4)), 0, [[5, 5]])


@pytest.mark.parametrize(
    ("above", "north"), [('<!-- <fcd-output.geo value="true"/> -->', 0.0002), ("", 0.01)]
)
def test_floating_car_data_may_be_in_degrees(read, above, north):
    track = read(fcd((0, car("a", 13, 52)), (1, car("a", 13, 52 + north)), above=above)).tracks["a"]
    assert track.points[1].tolist() == pytest.approx([0, north * METRES_PER_DEGREE], abs=0.01)


def test_a_gpx_track_is_present_during_its_segments(read):
    first = segment(("10:00:00Z", 60, 10, "<ele>500</ele>"), ("10:00:10Z", 60.001, 10, "<name>a bend</name>"))
    second = segment(("12:01:00+02:00", 60, 10.002, "<ele>503</ele>"), ("10:01:30.5Z", 0, 0))
    untimed = '<trkseg><trkpt lat="1" lon="1"/></trkseg>'
    file = read(gpx(f"<name>Ann &amp; Bo</name>{first}{second}{untimed}", segment(("10:00:05Z", 60, 10))))
    track = file.tracks["Ann & Bo"]
    assert track.points.tolist() == [[0, 0, 0], [0, 111.195, 0], [111.195, 0.002, 3]]
    assert (track.spans, file.tracks["2"].spans) == (((0, 10), (60, 60)), ((5, 5),))
    assert {
        "Skipped 1 point without a time.",
        "Latitude and longitude 0 mean no position, at 1 point.",
    } < set(file.notes)


def test_files_that_are_used_together_share_an_origin_in_any_order(read):
    late = read(gpx(segment(("10:00:30Z", 0.001, -179.9995), ("10:00:40Z", 0.002, -179.9995))))
    early = read("time,lat,lon\n2024-05-01 10:00:00,0,179.9995\n2024-05-01 10:01:00,0,179.999\n")
    flat = read("0 1 2 10 11 2")
    assert (late.tracks["1"].spans, at(late.tracks["1"], 0)) == (((0, 10),), [[0, 0]])
    for files in ([late, early, flat], [flat, early, late, late]):
        placed = placed_together(files)
        assert (placed[late]["1"].spans, at(placed[late]["1"], 30)) == (((30, 40),), [[111.195, 111.195]])
        assert at(placed[early]["1"], 0) + at(placed[flat]["0"], 0) == [[0, 0], [1, 2]]


def test_a_table_is_read_as_people_save_it(read):
    rows = (
        "Flight 7\r\nDrone;Time (ms);X (km);Y;Battery\r\na;4000;0,5;1,5;9\r\na;2000;0;0;9\r\na;3000;;;9\r\n"
    )
    file = read((rows + "mast;0;0;7;\r\n").encode("utf-16"))
    assert (at(file.tracks["a"], 3), file.tracks["a"].spans) == ([[250, 0.75]], ((2, 4),))
    assert (file.tracks["mast"].spans, file.movement.unused) == (FOR_EVER, ["Battery"])


def test_unix_times_count_from_the_earliest(read):
    track = read("timestamp,id,x,y\n1714557600.1,a,0,0\n1714557600.3,a,5,5\n").tracks["a"]
    assert track.seconds.tolist() == [0, 0.2]


def test_a_file_is_known_by_its_content(read):
    one, copy, packed = read(START), read(START), read(gzip.compress(START.encode()))
    assert one.tracks is copy.tracks
    assert one.copy_name == f"movement-{one.sha256[:16]}.ns_movements"
    assert packed.copy_name.endswith(".ns_movements.gz")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected ns-2 setdest commands"),
        ("1 21.5 23\n2 24.5 20\n", "expected ns-2 setdest commands"),
        (setdest(1, "1 2 3"), ":1: node '3' has no starting position"),
        (START + setdest(1, "1 2"), ":3: expected .* setdest X Y SPEED"),
        (START + setdest(1, "1 2 3")[:-3], ":3: expected .* setdest X Y SPEED"),
        (START + setdest(1, "1 2 -3"), ":3: the speed: expected a number from 0"),
        (START + setdest(1, "1 2 1e-300"), ":3: .* never arrives"),
        (START + setdest("$t", "1 2 3"), ":3: the time: expected a number, got"),
        (START + setdest(1, "nan 2 3"), ":3: a coordinate: expected a number from"),
        ("0 1 2 10 11 2\n0 1 2 10 11\n", ":2: expected BonnMotion's waypoints of time x y, got 5"),
        ("0 1 2 10 11 2 9 1 1\n", ":1: .* goes back from 10 to 9"),
        (fcd((0, "")), "no position with a time"),
        (fcd((2, ""), (1, "")), ":4: the time goes back"),
        (fcd((0, '<vehicle id="a" x="1"/>')), ":3: this vehicle has no y"),
        (fcd((0, car("a", 1, 2)))[:-5], "not valid XML"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "declares entities"),
        ('<gpx><rte><rtept lat="1" lon="1"/></rte></gpx>', "no track point with a time"),
        (gpx(segment(("10:00:00Z", 91, 0))), ":2: expected a latitude from -90 to 90"),
        (gpx(segment(("noon", 1, 0))), ":2: time: expected a date"),
        ("time,id,x,y\n", "no rows"),
        ("time,id,x,y\n-1,a,0,0\n", ":2: column 'time': expected a time of 0 or more"),
        ("time,id,x,y\n0,a,11.51,48.11\n1,a,11.52,48.12\n", "may be metres, or degrees"),
        ("time,who,x,y\n0,a,0,0\n0,b,5,5\n1,a,9,0\n1,b,9,5\n", "--column 'who=id'"),
    ],
)
def test_errors_name_the_line_and_the_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        _ = read(text).tracks


@pytest.mark.parametrize(("limit", "what"), [("MAX_ROWS", "points"), ("MAX_TRACKS", "nodes")])
def test_limits(read, monkeypatch, limit, what):
    monkeypatch.setattr(waypoints, limit, 2)
    with pytest.raises(InputError, match=f"more than the limit of 2 {what}"):
        _ = read("0 1 2 3 4 5\n" * 3).tracks
