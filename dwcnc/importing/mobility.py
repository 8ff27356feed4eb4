"""Fits a scenario to a movement file: its nodes, its clock, the radio's reach, and where demands can end."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from dwcnc.formats.coordinates import Floats
from dwcnc.formats.files import Answers
from dwcnc.formats.movement.files import MovementFile
from dwcnc.formats.movement.track import Track
from dwcnc.formats.text import Doubt
from dwcnc.importing import radio
from dwcnc.importing.source_graph import Pair, Position, SourceGraph, named
from dwcnc.importing.subnetwork import Selection, check_ids, doubt_similar_ids, metres
from dwcnc.importing.workload import SLOTS
from dwcnc.scenario.limits import MAX_LINKS
from dwcnc.scenario.motion import Route
from dwcnc.text import counted

MOST_NODES = math.isqrt(MAX_LINKS) // 100 * 100
"""Any two moving nodes may meet, so each pair counts as links."""

_MOMENTS = 200
_LASTING = 0.9
"""The share of the run for which the end of a demand must be present."""
_SHORTEST_SLOT = 0.001
_STRIDE = 0.05
"""The share of the reach that a fast node covers in a period."""
_PERIODS = (100, 1_000)
_LONE_REACH = 100.0


class MovingNetwork(NamedTuple):
    path: Path
    answers: Answers
    nodes: list[str]
    """Those that follow the file."""
    stations: dict[str, Position]
    slots: int
    slot_seconds: float
    period: int
    links: int
    """Directed, at one time, on average."""
    lasting: Selection
    """The nodes that can be servers and the ends of demands, with their links' rates over the run."""


def fit_mobility(network: SourceGraph, file: MovementFile) -> MovingNetwork:
    """Adds to the network's notes. Raises InputError."""
    tracks, seconds = _within_limits(network, file.tracks)
    check_ids(network, tracks)
    doubt_similar_ids(network)
    slot_seconds = next(step for step in _round_steps(_SHORTEST_SLOT) if step * SLOTS >= seconds)
    slots = max(1, math.floor(round(seconds / slot_seconds, 6)))
    places = {name: _sampled(track, seconds) for name, track in tracks.items()}
    if all(np.isnan(each).all() for each in places.values()):
        raise network.error("its nodes are present for almost none of its time; start its times at 0")
    reach = _reach(places)
    stride = _STRIDE * reach / max(_fast_speed(tracks) * slot_seconds, 1e-12)
    longest = max(min(stride, slots / _PERIODS[0]), slots / _PERIODS[1])
    period = int(next(step for step in _round_steps(1) if step >= longest / 2))
    lasting = {name: each for name, each in places.items() if _presence(each) >= _LASTING}
    stations: dict[str, Position] = {}
    if not (rates := _mean_rates(lasting, reach)):
        stations = _stations(lasting or places, 1 if lasting else 2, reach, places)
        fixed = {name: np.tile(position, (_MOMENTS, 1)) for name, position in stations.items()}
        places |= fixed
        rates = _mean_rates(lasting | fixed, reach)
    links = sum(2 * len(radio.pairs_within(list(each.values()), reach)) for each in _snapshots(places))
    shares: dict[Pair, float | None] = {pair: rate / radio.MEASURED_RATE for pair, rate in rates.items()}
    ends = Selection(sorted({sender for sender, _ in rates}), {}, shares, reach, by_distance=True)
    clock, links = (slots, slot_seconds, period), round(links / _MOMENTS)
    mobility = MovingNetwork(file.path.resolve(), file.answers, list(tracks), stations, *clock, links, ends)
    _explain(network, mobility, reach, tracks, len(lasting))
    return mobility


def _within_limits(network: SourceGraph, tracks: dict[str, Track]) -> tuple[dict[str, Track], float]:
    """The first nodes to appear, and the seconds to play: up to when the next would, if that is later."""
    order = sorted(tracks, key=lambda name: (tracks[name].spans[0][0], len(name), name))
    kept = {name: tracks[name] for name in order[:MOST_NODES]}
    seconds = max(float(track.seconds[-1]) for track in kept.values())
    if not seconds:
        raise network.error("all of its positions are at time 0, so nothing moves")
    if rest := order[MOST_NODES:]:
        appears = tracks[rest[0]].spans[0][0]
        is_cut = tracks[order[0]].spans[0][0] + seconds / 100 < appears < seconds
        seconds = appears if is_cut else seconds
        network.left_out.append(
            f"{counted(len(rest), 'node')} after the first {MOST_NODES} to appear: {named(rest)}."
            + f" The run ends at {appears:,.6g} s, when the next one does." * is_cut
        )
    return kept, seconds


def _round_steps(first: float) -> Iterator[float]:
    """1, 2, 5, 10 and so on, times `first`."""
    for power in range(30):
        yield from (float(f"{first * digit * 10**power:.1g}") for digit in (1, 2, 5))


def _sampled(track: Track, seconds: float) -> Floats:
    """[moment][axis], with NaN where it is absent."""
    locate = Route.through(track.seconds, track.points, track.spans).locator(seconds / _MOMENTS / 2)
    return np.round(locate(np.arange(1, 2 * _MOMENTS, 2))[:, : track.points.shape[1]], 3)


def _presence(places: Floats) -> float:
    return float(np.mean(~np.isnan(places[:, 0])))


def _snapshots(places: Mapping[str, Floats], every: int = 1) -> Iterator[dict[str, Position]]:
    """Of the moments at which two or more nodes are present."""
    for moment in range(0, _MOMENTS, every):
        points = {name: tuple(each[moment].tolist()) for name, each in places.items()}
        if len(present := {name: at for name, at in points.items() if not math.isnan(at[0])}) > 1:
            yield present


def _reach(places: Mapping[str, Floats]) -> float:
    """What gives the usual degree half the time. For nodes that are never together, their whole area."""
    distinct = (sorted(set(snapshot.values())) for snapshot in _snapshots(places, every=5))
    reaches = [radio.reach_for_degree(points, radio.USUAL_DEGREE) for points in distinct if len(points) > 1]
    every = np.concatenate(list(places.values()))
    width = float((np.nanmax(every, axis=0) - np.nanmin(every, axis=0)).max())
    reach = float(np.median(reaches)) if reaches else width or _LONE_REACH
    step = 10.0 ** (math.floor(math.log10(reach)) - 1)
    return float(f"{math.ceil(reach / step) * step:.2g}")


def _fast_speed(tracks: Mapping[str, Track]) -> float:
    """Nine legs in ten are no faster, which leaves out jumps and a receiver's glitches."""
    legs = [(np.diff(each.points, axis=0), np.diff(each.seconds)) for each in tracks.values()]
    speeds = np.concatenate([np.linalg.norm(steps, axis=1) / seconds for steps, seconds in legs])
    return float(np.quantile(speeds[speeds > 0], 0.9, method="lower")) if speeds.any() else 0.0


def _mean_rates(places: Mapping[str, Floats], reach: float) -> dict[Pair, float]:
    rates: dict[Pair, float] = defaultdict(float)
    for snapshot in _snapshots(places):
        names, points = list(snapshot), list(snapshot.values())
        for one, other in radio.pairs_within(points, reach).tolist():
            rate = radio.fading_rate(math.dist(points[one], points[other]), reach) / _MOMENTS
            rates[names[one], names[other]] += rate
            rates[names[other], names[one]] += rate
    return {pair: round(rate, 6) for pair, rate in sorted(rates.items())}


def _stations(
    served: Mapping[str, Floats], count: int, reach: float, taken: Mapping[str, object]
) -> dict[str, Position]:
    """Beside the busiest place, and the second near the edge of its reach, where passing nodes can help."""
    every = np.concatenate(list(served.values()))
    every = every[~np.isnan(every[:, 0])]
    places = every[:: 1 + len(every) // 2_000]
    crowd = KDTree(places).query_ball_point(places, reach / 2, return_length=True)
    first = places[crowd.argmax()]
    apart = np.linalg.norm(places - first, axis=1) / reach
    east, north = np.eye(len(first))[:2] * reach
    is_near_edge = (apart > 0.7) & (apart < 0.95)
    second = places[(crowd * is_near_edge).argmax()] if is_near_edge.any() else first + 0.8 * east
    names = (name for number in range(1, len(taken) + 3) if (name := f"station{number}") not in taken)
    digits = 3 - math.floor(math.log10(reach))
    return {
        name: tuple((np.round(place + north / 50, digits) + 0.0).tolist())
        for name, place in zip(names, (first, second)[:count], strict=False)
    }


def _explain(
    network: SourceGraph, mobility: MovingNetwork, reach: float, tracks: Mapping[str, Track], lasting: int
) -> None:
    seconds = mobility.slots * mobility.slot_seconds
    network.assumed += [
        f"Nodes follow the file for {seconds:,.6g} seconds, in slots of {mobility.slot_seconds:g} s. Their "
        f"positions change every {counted(mobility.period, 'slot')}. Keep the movement's file.",
        f"Nodes are linked while up to {metres(reach)} apart, with Rayleigh fading. "
        f"That makes {counted(mobility.links, 'one-way link')} at a time, on average.",
    ]
    if (first := min(track.spans[0][0] for track in tracks.values())) > seconds / 2:
        note = f"No node appears until {first:,.6g} s. If that is its start, make its times count from 0."
        network.assumed.append(Doubt(note))
    if mobility.stations:
        network.assumed.append(
            f"Made up: {named(mobility.stations)}, fixed where the nodes pass most, since a demand needs "
            "two ends that stay for the run and can reach each other."
        )
    if passing := len(tracks) - lasting:
        network.assumed.append(
            f"Nodes that come or go, {passing:,} in all, only relay. What they take away is not delivered."
        )
