"""Reads the tracks of GPX 1.0 and 1.1. Its routes and waypoints are plans and places, and are not read."""

from bisect import bisect, insort

from dwcnc.formats.dates import read_dates
from dwcnc.formats.files import Answers
from dwcnc.formats.movement.track import Movement
from dwcnc.formats.movement.waypoints import Waypoints, number
from dwcnc.formats.numbers import CellError
from dwcnc.formats.text import FileError, Overruled, quoted
from dwcnc.formats.xml_reader import Element, elements, root_tag
from dwcnc.text import counted


def is_gpx(text: str) -> bool:
    return root_tag(text) == "gpx"


def read_gpx(text: str, place: str, _: Answers) -> Movement:
    """A track goes by its name, or else by its number from 1. Those of one name may be one node."""
    waypoints, untimed, times = Waypoints(place), 0, dict[str, list[tuple[float, float]]]()
    for index, track in enumerate((each for each in elements(text, place) if each.tag == "trk"), 1):
        every = [(point, n) for n, part in enumerate(track.all("trkseg")) for point in part.all("trkpt")]
        points = [(_seconds(point), point, stretch) for point, stretch in every if point.text_of("time")]
        untimed, node = untimed + len(every) - len(points), track.text_of("name") or str(index)
        if not (seconds := [each[0] for each in points]):
            continue
        start, end = span = min(seconds), max(seconds)
        at = bisect(earlier := times.get(node, []), span)
        if any(start < last and first < end for first, last in earlier[max(at - 1, 0) : at + 1]):
            node = f"{node} {index}"
            waypoints.notes.append(Overruled(f"Two tracks of one name overlap, so one is {quoted(node)}."))
        insort(times.setdefault(node, []), span)
        for moment, point, stretch in points:
            words = {"lat": point.required("lat"), "lon": point.required("lon"), "ele": point.text_of("ele")}
            values = [number(word, key, place, point.line) for key, word in words.items() if word]
            waypoints.add(node, moment, values, point.line, index * len(text) + stretch)
    if not times:
        raise FileError(place, None, "it has no track point with a time; export a recording, and not a route")
    tracks, notes = waypoints.tracks(in_degrees=True), waypoints.notes
    notes.append("Each track is a node, which is present only during the track's segments.")
    if untimed:
        notes.append(f"Skipped {counted(untimed, 'point')} without a time.")
    return Movement("GPX", "gpx", tracks, in_degrees=True, is_dated=True, notes=notes)


def _seconds(point: Element) -> float:
    try:
        return read_dates([written := point.text_of("time")])[written]
    except CellError as error:
        raise point.error(f"time: {error}") from None
