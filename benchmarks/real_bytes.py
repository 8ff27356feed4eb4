"""100 MB over three hops of a cluster, beside bare ZeroMQ sockets: python -m benchmarks.real_bytes

Both are timed from the source's having the bytes until the process at the third hop has them.
"""

import multiprocessing
import statistics
import tempfile
import time
from itertools import pairwise
from pathlib import Path

import zmq

import dwcnc

BYTES, NODES = 100_000_000, "abcd"
APP = """
import pathlib, time
from dwcnc.app import App

def stamp(content):
    with pathlib.Path(__file__).with_name("times").open("a") as file:
        print(time.monotonic(), file=file)
    return content

app = App({{"input": lambda *_: stamp(b"x" * {})}}, {{"end": lambda frame: stamp(b"")}})
"""


def ours(folder: Path) -> float:
    (folder / "app.py").write_text(APP.format(BYTES))
    scenario = {
        "slots": 100,
        "policy": {"v": 0},
        "node_types": {"any": {"processing": [{"ops": 1e5, "cost": 1}]}},
        "nodes": [{"id": name, "type": "any"} for name in NODES],
        "wires": [{"from": a, "to": b, "rate": 1e5} for a, b in pairwise(NODES)],
        "services": {"s": [{"name": "end", "complexity": 1, "scaling": 1, "runs_on": [NODES[-1]]}]},
        "demands": [
            {"from": "a", "to": "d", "service": "s", "size": 1e5, "rate": 1e4, "arrivals": "constant"}
        ],
    }
    dwcnc.run(scenario, app=folder / "app.py", out=folder / "run")
    times = [*map(float, (folder / "times").read_text().split())]
    return statistics.median(end - start for start, end in zip(times[2::2], times[3::2], strict=False))


def relay(folder: Path, place: int, count: int) -> None:
    with zmq.Context() as context, context.socket(zmq.PULL) as inbox, context.socket(zmq.PUSH) as outlet:
        inbox.bind(f"ipc://{folder}/{place}")
        outlet.connect(f"ipc://{folder}/{(place + 1) % len(NODES)}")
        for _ in range(count):
            content = inbox.recv()
            outlet.send(content if place + 1 < len(NODES) else b"")


def bare(folder: Path, count: int = 10) -> float:
    spawn, times = multiprocessing.get_context("spawn"), []
    for place in range(1, len(NODES)):
        spawn.Process(target=relay, args=(folder, place, count)).start()
    with zmq.Context() as context, context.socket(zmq.PULL) as inbox, context.socket(zmq.PUSH) as outlet:
        inbox.bind(f"ipc://{folder}/0")
        outlet.connect(f"ipc://{folder}/1")
        for _ in range(count):
            content, start = b"x" * BYTES, time.monotonic()
            outlet.send(content)
            inbox.recv()
            times.append(time.monotonic() - start)
    return statistics.median(times[1:])


if __name__ == "__main__":
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            one, other = ours(Path(folder)), bare(Path(folder))
        print(f"{one:.2f} s, beside {other:.2f} s: {one / other:.2f}", flush=True)
