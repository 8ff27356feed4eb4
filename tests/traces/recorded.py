"""Small traces, and scenarios that follow them."""

import json
import random
from pathlib import Path

from dwcnc.jit.pinning import pin
from dwcnc.model.channel import build_channel, fade
from dwcnc.scenario.loading import load
from dwcnc.scenario.resolve import resolve
from tests.scenarios import pair

HEADER = "time,sender,receiver,delivery\n"
ON_OFF = HEADER + "0,a,b,1\n0.03,a,b,0\n0.07,a,b,1\n"
"""On for three slots, off for four and on for three."""
K7_HEADER = (
    '{"location": "attic", "start_date": "2020-03-01 10:00:00", "node_count": 3, "channels": [11, 12]}\n'
    "datetime,src,dst,channel,mean_rssi,pdr,tx_count\n"
)


def k7(*rows):
    """Each row is (minute, src, dst, channel, pdr)."""
    lines = [
        f"2020-03-01T10:{at:02}:00.0,{a},{b},{channel},-70.5,{pdr},100\n" for at, a, b, channel, pdr in rows
    ]
    return K7_HEADER + "".join(lines)


def following(content, trace=(), **changes):
    """The scenario `pair`, with its link on a trace in the working directory."""
    Path("lab.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    traced = {"traces": {"lab": {"file": "lab.csv", **dict(trace)}}}
    return pair(**traced | {"links": [{"from": "a", "to": "b", "trace": "lab"}]} | changes)


def triangle_file(folder="home"):
    """A scenario file and its traces: delivery ratios, gains, and a Markov link beside them."""
    rng, folder = random.Random(1), Path(folder)
    (folder / "data").mkdir(parents=True)
    ratios = [f"{t / 20},{ends},{rng.random():.2f}\n" for t in range(8) for ends in ("a,b", "b,a", "a,c")]
    gains = [f"{t / 50},b,c,{rng.uniform(-95, -65):.1f}\n" for t in range(13)]
    (folder / "data/ratios.csv").write_text(HEADER + "".join(ratios))
    (folder / "data/gains.csv").write_text("time,sender,receiver,rssi\n" + "".join(gains))
    scenario = pair(
        radio={"default_profile": "two", "profiles": {"two": {"rates": [4, 9], "thresholds_db": [-88, -75]}}},
        nodes=[{"id": each, "type": "plain"} for each in "abc"],
        traces={"ratios": {"file": "data/ratios.csv"}, "gains": {"file": "data/gains.csv"}},
        links=[
            {"between": ["a", "b"], "trace": "ratios"},
            {"from": "a", "to": "c", "trace": "ratios"},
            {"from": "b", "to": "c", "trace": "gains"},
            {"from": "c", "to": "a", "transition": [[0.5, 0.5, 0], [0.2, 0.5, 0.3], [0, 0.5, 0.5]]},
        ],
        demands=[{"from": list("abc"), "to": list("abc"), "service": "carry", "rate": 0.4}],
    )
    (folder / "triangle.json").write_text(json.dumps(scenario))
    return folder / "triangle.json"


def states(scenario, slots):
    """The first link's state in each of these slots."""
    channel = build_channel(resolve(load(scenario)), 1)
    found, pinned = [], pin(channel)
    for slot in slots:
        fade(pinned, slot)
        found.append(int(channel.links["state"][0, 0]))
    return found
