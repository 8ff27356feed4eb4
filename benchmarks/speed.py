"""The tables on speed in README.md: medians of interleaved runs, each beside its yardstick.

python benchmarks/speed.py [--repeats N] [NAME...]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from unittest.mock import patch

from bare_cluster import run_bare
from overhead import row
from plain_loop import run_plain
from real_cluster import watch_run

import dwcnc
from dwcnc.results.preparing import prepare
from dwcnc.text import counted

FIRST_RELEASE = "7b6a789"

Medians = Callable[..., list[list[float]]]
Rows = Iterator[tuple[str, str, str, str]]


def interleaved(repeats: int, *measures: Callable[[], Sequence[float]]) -> list[list[float]]:
    """For each measure, the median of each number that it returns."""
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    return [[*map(statistics.median, zip(*runs, strict=True))] for runs in zip(*rounds, strict=True)]


def command(*arguments: object) -> tuple[float, float, Path]:
    """Run dwcnc into a new folder. Returns its seconds, its peak MiB and the folder."""
    out, began = Path(tempfile.mkdtemp(dir=".")) / "out", time.perf_counter()
    words = [sys.executable, "-m", "dwcnc", *map(str, arguments), "--out", str(out)]
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"failed: {' '.join(words)}")
    return time.perf_counter() - began, usage.ru_maxrss / 1024, out


def simulated(scenario: object, slots: int, *overrides: str) -> tuple[float, float]:
    """Slots a second, and peak MiB."""
    _, peak, out = command("simulate", scenario, "--slots", slots, *(f"--set={each}" for each in overrides))
    return dwcnc.open_run(out).summary["timing"]["slots_per_second"], peak


def generated(nodes: int) -> str:
    return str(command("generate", "random", "--nodes", nodes, "--degree", 6, "--flows", 8)[2])


def beside(what: str, ours: float, theirs: float, unit: str) -> tuple[str, str, str, str]:
    shown = (
        f"{number:,.0f} {unit}" if number >= 100 else f"{number:.3g} {unit}" for number in (ours, theirs)
    )
    return what, *shown, f"{ours / theirs:.2f}"


def engine(medians: Medians) -> Rows:
    """The policy `randomized` weighs nothing, so it shows what the rest of a slot costs."""
    experiment, slots = prepare(dwcnc.load("paper")), 400_000
    run_plain(experiment, 2)

    def plain() -> tuple[float]:
        began = time.perf_counter()
        run_plain(experiment, slots // 2)
        return (slots // 2 / (time.perf_counter() - began),)

    ours, theirs, unweighed = medians(
        lambda: simulated("paper", slots), plain, lambda: simulated("paper", slots, "policy.name=randomized")
    )
    yield beside("`simulate paper`, beside a plain Numba loop", ours[0], theirs[0], "slots/s")
    yield beside("The same under a policy that weighs nothing", unweighed[0], theirs[0], "slots/s")


def env(medians: Medians) -> Rows:
    """In CPU time, with a `reset` for every 500 steps. The actions are drawn beforehand."""
    network = dwcnc.env.parallel_env("paper", slots=500)
    actions = [{node: space.sample() for node, space in network.action_spaces.items()} for _ in range(500)]

    def episodes() -> None:
        for _ in range(20):
            network.reset()
            for each in actions:
                network.step(each)

    def per_second(count: int, work: Callable[[], object]) -> tuple[float]:
        began = time.process_time()
        work()
        return (count / (time.process_time() - began),)

    network.reset()
    dwcnc.simulate("paper", slots=2)
    ours, theirs = medians(
        lambda: per_second(20 * len(actions), episodes),
        lambda: per_second(100_000, lambda: dwcnc.simulate("paper", slots=100_000)),
    )
    yield beside("`parallel_env` on `paper`, beside `simulate`", ours[0], theirs[0], "slots/s")


def adaptive(medians: Medians) -> Rows:
    for name, scenario, slots in (("`paper`", "paper", 100_000), ("100 nodes", generated(100), 20_000)):
        ours, theirs = medians(
            *(
                partial(simulated, scenario, slots, f"policy.name={each}", "policy.v=16000")
                for each in ("adaptive", "dwcnc")
            )
        )
        yield beside(f"`adaptive` on {name}, beside `dwcnc`", ours[0], theirs[0], "slots/s")


def frames(medians: Medians) -> Rows:
    """Beside the same scenario as fluid. A frame is timed and written down, so the more, the slower."""
    fluid = "demands.0.size=null", "demands.0.rate=4.8Mbit/s"
    ours, theirs = medians(partial(simulated, "drones", 40_000), partial(simulated, "drones", 40_000, *fluid))
    yield beside("`drones`, beside the same as fluid", ours[0], theirs[0], "slots/s")
    for size in (10, 1):
        ours, theirs = medians(
            *(partial(simulated, "paper", 50_000, *each) for each in ([f"demands.0.size={size}"], []))
        )
        yield beside(
            f"`paper` in frames of {counted(size, 'unit')}, beside fluid", ours[0], theirs[0], "slots/s"
        )
    ours, theirs = medians(
        *(partial(simulated, "paper", each, "demands.0.size=10") for each in (200_000, 20_000))
    )
    yield beside("Frames, ten times the slots: peak memory", ours[1], theirs[1], "MiB")


def checkouts() -> tuple[object, object]:
    """Today's source, and that of the first release, which takes the git history."""
    checkout, release = Path(__file__).resolve().parents[1], tempfile.mkdtemp(dir=Path.cwd())
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=checkout, capture_output=True, check=True)
    subprocess.run(["tar", "-x", "-C", release], input=archive.stdout, check=True)
    return checkout, release


def first_result(medians: Medians) -> Rows:
    def cold(source: object) -> Sequence[float]:
        empty = tempfile.mkdtemp(dir=Path.cwd())
        with patch.dict(os.environ, PYTHONPATH=str(source), NUMBA_CACHE_DIR=empty):
            return command("simulate", "paper", "--slots", 2000)[:1]

    ours, theirs = medians(*(partial(cold, each) for each in checkouts()))
    yield beside(
        "`simulate paper` with an empty compile cache, beside release 0.1.0", ours[0], theirs[0], "s"
    )


def cluster(medians: Medians) -> Rows:
    topology = prepare(dwcnc.load("paper")).topology
    ours, ordinary, floor = medians(
        lambda: watch_run("paper", 1500),
        lambda: run_bare(topology, 500, False),
        lambda: run_bare(topology, 1500, True),
    )
    yield beside("`run paper`, beside bare `zmq.asyncio`", ours[0], ordinary[0], "slots/s")
    yield beside("Bare blocking sockets, beside the same", floor[0], ordinary[0], "slots/s")
    yield beside("CPU per message, beside blocking sockets", 1e6 * ours[1], 1e6 * floor[1], "µs")
    yield "From the command to the first slot, warm", f"{ours[5]:.1f} s", "", ""


def many_processes(medians: Medians) -> Rows:
    large, small = generated(200), generated(20)
    ours, theirs = medians(lambda: watch_run(large, 100, "--timeout=20"), lambda: watch_run(small, 600))
    yield beside("200 node processes, beside 20: PSS a node", ours[3], theirs[3], "MiB")
    yield beside("The same: CPU per node and slot", 1e6 * ours[2], 1e6 * theirs[2], "µs")


def many_nodes(medians: Medians) -> Rows:
    large, small = generated(1000), generated(100)
    ours, theirs = medians(*(partial(simulated, each, 4000, "policy.name=dwcnc") for each in (large, small)))
    yield beside("`simulate`, 1,000 nodes beside 100: time a slot", 1e6 / ours[0], 1e6 / theirs[0], "µs")
    yield beside("The same: peak memory", ours[1], theirs[1], "MiB")


def many_nodes_then(medians: Medians) -> Rows:
    """The first release writes the network, so that both can read it."""
    checkout, release = checkouts()
    with patch.dict(os.environ, PYTHONPATH=str(release)):
        network = generated(1000)

    def speed(source: object) -> Sequence[float]:
        with patch.dict(os.environ, PYTHONPATH=str(source)):
            return simulated(network, 4000, "policy.name=dwcnc")

    ours, theirs = medians(partial(speed, checkout), partial(speed, release))
    yield beside("`simulate` on 1,000 nodes, beside release 0.1.0", ours[0], theirs[0], "slots/s")


def long_runs(medians: Medians) -> Rows:
    ours, theirs = medians(lambda: simulated("paper", 200_000), lambda: simulated("paper", 20_000))
    yield beside("`simulate`, ten times the slots: peak memory", ours[1], theirs[1], "MiB")
    ours, theirs = medians(lambda: watch_run("diamond", 10_000), lambda: watch_run("diamond", 1000))
    yield beside("`run`, ten times the slots: PSS of all processes", ours[4], theirs[4], "MiB")


def sweep(medians: Medians) -> Rows:
    """A sweep spends a few seconds alone, starting and drawing, so the gain depends on its length."""

    def on(workers: int, slots: int) -> Callable[[], Sequence[float]]:
        return lambda: command("sweep", "paper", "--slots", slots, "--seeds", 4, "--workers", workers)[:1]

    for slots in (200_000, 1_000_000):
        one, two = medians(on(1, slots), on(2, slots))
        yield beside(f"A sweep of 4 runs of {slots:,} slots on one core, beside two", one[0], two[0], "s")


if __name__ == "__main__":
    benchmarks = {
        each.__name__: each
        for each in (
            first_result,
            engine,
            adaptive,
            frames,
            env,
            cluster,
            many_processes,
            many_nodes,
            many_nodes_then,
            long_runs,
            sweep,
        )
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(benchmarks)}; default: all")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.names) - set(benchmarks):
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for verb in ("simulate", "run"):  # so that nothing is compiled while it is timed
            command(verb, "diamond", "--slots", 10)
        row("What", "Measured", "Beside", "Ratio")
        for name in options.names or benchmarks:
            for cells in benchmarks[name](lambda *measures: interleaved(options.repeats, *measures)):
                row(*cells)
