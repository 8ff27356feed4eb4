"""Reads SUMO's floating car data: what `sumo --fcd-output` writes."""

import re

import numpy as np

from dwcnc.formats.coordinates import SPEED_OF_SOUND
from dwcnc.formats.files import Answers
from dwcnc.formats.movement.track import Movement
from dwcnc.formats.movement.waypoints import Waypoints, number
from dwcnc.formats.text import Overruled, quoted
from dwcnc.formats.xml_reader import Element, elements, root_tag

_OPTION = re.compile(r"""(?i)<fcd-output\.([\w-]+)\s+value=["'](?:true|1|yes|on)["']""")
"""SUMO lists its options in a comment."""


def is_sumo(text: str) -> bool:
    return root_tag(text) == "fcd-export"


def read_sumo(text: str, place: str, answers: Answers) -> Movement:
    """Its waypoints have y first, as degrees do."""
    options, waypoints = _OPTION.findall(text, 0, text.rfind("<fcd-export")), Waypoints(place)
    times, kinds, notes = list[float](), dict[str, str](), waypoints.notes
    for step in (each for each in elements(text, place) if each.tag == "timestep"):
        times.append(_seconds(step, times[-1] if times else 0))
        for each in (each for each in step.children if each.tag in ("vehicle", "person", "container")):
            if kinds.setdefault(node := each.required("id"), each.tag) != each.tag:
                node = f"{each.tag}:{node}"  # SUMO lets a person and a vehicle share an id
            axes = "yxz" if "z" in each.attributes else "yx"
            point = [number(each.required(axis), axis, place, each.line) for axis in axes]
            waypoints.add(node, round(times[-1] - times[0], 9), point, each.line, len(times))
    gaps = np.diff(times)
    usual = np.quantile(gaps[gaps > 0], 0 if "skip-empty" in options else 0.5) if gaps.any() else np.inf
    skips = gaps > usual * (1.5 if "skip-empty" in options else 10)
    waypoints.join_steps(np.cumsum([0, 0, *(1 + skips)]))
    in_degrees = answers.coordinates == "degrees" if answers.coordinates else _are_degrees(waypoints, options)
    tracks = waypoints.tracks(in_degrees=in_degrees, y_first=not in_degrees)
    notes += ["x is the longitude, and y the latitude."] * in_degrees
    notes.append("A node is present only over the steps that list it.")
    notes += [Overruled("Where steps are missing, they were empty.")] * bool(skips.any())
    notes += [f"Time 0 is its first step, at {times[0]:,.10g} s."] * bool(times[0])
    return Movement("SUMO floating car data", "xml", tracks, in_degrees, notes=notes, height="elevation")


def _are_degrees(waypoints: Waypoints, options: list[str]) -> bool:
    """No traffic fits in a square metre. Without a projection, SUMO writes metres in spite of `geo`."""
    (low, high), says_so = waypoints.extent(), "geo" in options
    is_on_earth = bool((np.maximum(-low, high) <= (90, 180)).all())
    if 0 < (high - low).max() < 1 and is_on_earth and (says_so or abs(low).max() > 1):
        return True
    if says_so and not (is_on_earth and waypoints.usual_speed(in_degrees=True) < SPEED_OF_SOUND):
        waypoints.notes.append(Overruled("It says `geo`, but only in metres are its speeds possible."))
        return False
    return says_so


def _seconds(step: Element, earliest: float) -> float:
    parts = (written := step.required("time")).split(":")[::-1]
    if len(parts) not in (1, 3, 4):
        raise step.error(f"time: expected seconds, or hours:minutes:seconds, got {quoted(written)}")
    values = [number(part, "time", step.place, step.line, least=0) for part in parts]
    if (seconds := sum(map(float.__mul__, values, (1.0, 60.0, 3600.0, 86_400.0)))) < earliest:
        raise step.error(f"the time goes back from {earliest:g} to {seconds:g}")
    return seconds
