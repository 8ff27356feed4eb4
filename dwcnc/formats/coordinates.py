"""Degrees and metres, and what is physically possible in them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dwcnc.formats.text import Overruled
from dwcnc.text import counted

Floats = NDArray[np.float64]

SPEED_OF_SOUND = 340
_EARTH_RADIUS = 6_371_008.8
_NEAR_DEGREES = 5
"""If most points are farther than this from latitude and longitude 0, that point means "unknown"."""
_HEIGHTS, _NO_HEIGHT = (-12_000, 99_000), (-999, -9999)


def look_like_degrees(values: Sequence[float]) -> bool:
    """Close together, and far from 0 for that."""
    spread = max(values) - min(values)
    return 0 < spread < 1 and all(10 * spread < abs(value) <= 180 for value in values)


def blank_unknown(points: Floats, notes: list[str]) -> None:
    """Put NaN for what stands for no fix in [point](latitude, longitude, height)."""
    is_unset, heights = ~points[:, :2].any(axis=1), points[:, 2]
    if is_unset.any() and np.median(np.hypot(points[:, 0], points[:, 1])) > _NEAR_DEGREES:
        notes.append(f"Latitude and longitude 0 mean no position, at {counted(is_unset.sum(), 'point')}.")
        points[is_unset] = np.nan
    is_unset = (heights < _HEIGHTS[0]) | np.isin(heights, _NO_HEIGHT)
    if (is_high := heights > _HEIGHTS[1]).sum() < (heights <= _HEIGHTS[1]).sum():  # unless they are in orbit
        is_unset |= is_high
    if is_unset.any():
        count = counted(int(is_unset.sum()), "point")
        notes.append(Overruled(f"A height such as {heights[is_unset][0]:g} means none, at {count}."))
        heights[is_unset] = np.nan


def distances(one: Floats, other: Floats, in_degrees: bool) -> Floats:
    """Roughly, in metres, between each of [point][axis] and its like."""
    steps = np.nan_to_num(other - one)
    if in_degrees:
        steps[:, 1] = ((steps[:, 1] + 180) % 360 - 180) * np.cos(np.radians(one[:, 0] + other[:, 0]) / 2)
        steps[:, :2] = _EARTH_RADIUS * np.radians(steps[:, :2])
    return np.asarray(np.linalg.norm(steps, axis=1))


def east_and_north(degrees: Floats, origin: Sequence[float]) -> Floats:
    """From [point](latitude, longitude) to metres on the azimuthal equidistant map around `origin`."""
    latitude, longitude = np.radians(degrees[:, 0]), np.radians(degrees[:, 1] - origin[1])
    sine, cosine = np.sin(np.radians(origin[0])), np.cos(np.radians(origin[0]))
    polar, outward = np.sin(latitude), np.cos(latitude) * np.cos(longitude)
    east, north = np.cos(latitude) * np.sin(longitude), cosine * polar - sine * outward
    distance = _EARTH_RADIUS * np.arctan2(np.hypot(east, north), sine * polar + cosine * outward)
    bearing = np.arctan2(east, north)
    return np.column_stack([distance * np.sin(bearing), distance * np.cos(bearing)])
