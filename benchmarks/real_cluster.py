"""Watches `dwcnc run` from outside."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil
from bare_cluster import cpu_seconds

MIB = 2**20


class Watched(NamedTuple):
    slots_per_second: float
    cpu_per_message: float
    cpu_per_node_slot: float
    mib_per_node: float
    """The mean proportional set size of a node's process."""
    peak_mib: float
    """Of all the cluster's processes together."""
    seconds_to_first_slot: float


def status_at(run: subprocess.Popen, folder: str, slot: float, pause: float = 0.1) -> dict:
    path = Path(folder, "status.json")
    while not path.exists() or (status := json.loads(path.read_text()))["slot"] < slot:
        if run.poll() is not None:
            raise RuntimeError(f"dwcnc run ended before slot {slot}")
        time.sleep(pause)
    return status


def watch_run(scenario: str, slots: int, *options: str) -> Watched:
    """CPU time is taken between a tenth and four fifths of the slots, which leaves out start and end."""
    with tempfile.TemporaryDirectory() as folder:
        command = [
            sys.executable,
            "-m",
            "dwcnc",
            "run",
            scenario,
            f"--slots={slots}",
            "--out",
            folder,
            "--json",
        ]
        launched = time.perf_counter()
        run = subprocess.Popen([*command, *options], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        status_at(run, folder, 1, pause=0.02)
        first_slot = time.perf_counter() - launched
        start = status_at(run, folder, slots / 10)
        everyone = [psutil.Process(each["pid"]) for each in start["processes"]]
        nodes = [
            process
            for process, each in zip(everyone, start["processes"], strict=True)
            if each["role"] == "node"
        ]
        cpu = -cpu_seconds(everyone)
        end = status_at(run, folder, 0.8 * slots)
        cpu = (cpu + cpu_seconds(everyone)) / (end["slot"] - start["slot"])
        sizes = {process: process.memory_full_info().pss / MIB for process in everyone}
        summary = json.loads(run.communicate()[0])
    messages = (summary["control"]["messages"] + summary["emulator"]["messages"]) / slots
    node_mib = sum(sizes[node] for node in nodes) / len(nodes)
    rate = summary["timing"]["slots_per_second"]
    return Watched(rate, cpu / messages, cpu / len(nodes), node_mib, sum(sizes.values()), first_slot)
