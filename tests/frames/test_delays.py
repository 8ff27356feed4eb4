"""A frame's delay, against closed forms and against a model in SimPy."""

import math
import random

import numpy as np
import pytest
import simpy
from scipy import stats

import dwcnc
from tests.frames.lines import delays, every, fan, line

PATH = [("radio", 4), ("function", 10, 3, 0.5), ("wire", 2, 6), ("function", 50, 1, 2), ("radio", 100)]


@pytest.mark.parametrize("name", ["adaptive", "dwcnc", "dcnc", "hop-biased", "shortest-path"])
@pytest.mark.parametrize("size", [0.3, 10, 20, 40 / 3])
def test_an_idle_path_takes_the_whole_slots_of_each_step(name, size):
    slots = [math.ceil(each - 1e-9) for each in (size / 4, size / 4, size / 100, size * 0.3, size / 100)]
    run = dwcnc.simulate(line(PATH, every(100, size), policy={"name": name, "v": 0}))
    assert set(delays(run, since=100)) == {sum(slots) + 6}
    times = {"waiting": 0, "sending": sum(slots[:3]), "on_wires": 6, "computing": sum(slots[3:])}
    assert run.summary["frames"]["time"] == times == run.flows.iloc[0][list(times)].to_dict()


def test_adaptive_keeps_no_frame_waiting_that_fills_its_slots():
    run = dwcnc.simulate(line(PATH[:3], every(100, 30), policy={"name": "adaptive"}))
    assert run.scenario.policy.v > 100
    assert set(delays(run, since=100)) == {8 + 9 + 8 + 6}


@pytest.mark.parametrize("step", [("radio", 2), ("wire", 2, 0), ("function", 6, 3, 1)])
@pytest.mark.parametrize(("slots", "busy"), [(1, 0.8), (5, 0.5)])
def test_poisson_frames_at_one_resource_wait_as_in_an_md1_queue(step, slots, busy):
    run = dwcnc.simulate(line([step], {"size": 2 * slots, "rate": 2 * busy}, slots=200_000, warmup=0))
    assert run.summary["delay"]["mean"] == pytest.approx(slots + slots * busy / (2 * (1 - busy)), rel=0.04)


def tandem(arrivals, steps):
    """When each frame is delivered. A server takes its frames in order, from the slot after each came."""
    clock, done = simpy.Environment(), {}
    servers = [simpy.Resource(clock) for _ in steps]

    def frame(number, slot, size):
        yield clock.timeout(slot + 1)
        for server, (kind, rate, *more) in zip(servers, steps, strict=True):
            with server.request() as turn:
                yield turn
                yield clock.timeout(size * (more[0] if kind == "function" else 1) / rate)
            size *= more[1] if kind == "function" else 1
            yield clock.timeout(math.ceil(clock.now) - clock.now + (more[0] if kind == "wire" else 0))
        done[number] = clock.now - 1

    for number, (slot, size) in enumerate(arrivals):
        clock.process(frame(number, slot, size))
    clock.run()
    return [done[number] for number in range(len(arrivals))]


@pytest.mark.parametrize("seed", range(8))
def test_a_tandem_of_queues_with_mixed_sizes_agrees_with_simpy_frame_by_frame(seed, tmp_path):
    rng = random.Random(seed)
    steps = [("radio", 8), ("function", 16, 2, 0.5), ("wire", 4, 3), ("radio", 4), ("function", 4, 1, 2)]
    slots = sorted(rng.choices(range(1, 1200), k=400))
    arrivals = [(slot, rng.choice([0.5, 1, 3, 7.25, 20, 90])) for slot in (0, *slots)]
    (tmp_path / "t.csv").write_text("time,size\n" + "".join(f"{t / 100},{size}\n" for t, size in arrivals))
    run = dwcnc.simulate(line(steps, {"arrivals": {"kind": "trace", "file": tmp_path / "t.csv"}}, slots=2500))
    frames = run.frames.head(len(arrivals))
    assert list(zip(frames["admitted"], frames["size"], strict=True)) == arrivals
    assert frames["ended"].tolist() == tandem(arrivals, steps)
    assert (frames["ended"] - frames["admitted"]).max() > 80, "there was hardly a queue"


@pytest.mark.parametrize("preset", ["standard", "lean"])
@pytest.mark.parametrize("chances", [[0.5], [0.5, 0.5], [0.3, 0.6, 0.4]])
def test_the_first_receiver_to_decode_enough_keeps_the_frame(chances, preset):
    run = dwcnc.simulate(fan([[each] for each in chances], every(40, 4), control={"preset": preset}))
    still_sending = np.prod([stats.binom.cdf(3, np.arange(200), each) for each in chances], axis=0)
    assert delays(run).mean() == pytest.approx(still_sending.sum(), rel=0.025)


@pytest.mark.parametrize("size", [0.3, 1.7, 11])
def test_a_fading_link_carries_frames_at_its_mean_rate(size):
    scenario = fan([[0.8, 0.3]], {"size": size, "rate": 2}, rates=(1, 3), slots=20_000)
    assert dwcnc.simulate(scenario).summary["throughput"] == pytest.approx(0.8 + 0.3 * 2, rel=0.02)


def test_small_frames_gain_from_a_choice_of_receivers_and_never_beat_the_bound():
    carried = [
        dwcnc.simulate(fan([[0.5]] * 3, {"size": size, "rate": 1}, slots=20_000)).summary["throughput"]
        for size in (0.25, 0.6, 1.7, 30)
    ]
    assert carried[0] == pytest.approx(1 - 0.5**3, rel=0.02)
    assert carried == sorted(carried, reverse=True)
    assert 0.5 < carried[-1] < 0.6


def test_the_percentiles_are_those_of_the_table():
    demands = [{"from": "n0", "to": "n1", "service": "s", "size": size, "rate": 0.45} for size in (30, 170)]
    run = dwcnc.simulate(line([("wire", 1, 0)], {}, demands=demands, slots=100_000))
    own = delays(run, since=run.summary["warmup"])
    by_flow = own.groupby(run.frames["repeat"])
    assert (run.summary["delay"]["samples"], run.summary["delay"]["mean"]) == (
        len(own),
        pytest.approx(own.mean()),
    )
    for name, share in ("p50", 0.5), ("p95", 0.95), ("p99", 0.99):
        assert 64 < run.summary["delay"][name] == np.quantile(own, share, method="inverted_cdf")
        expected = [np.quantile(each, share, method="inverted_cdf") for _, each in by_flow]
        assert run.flows[f"delay_{name}"].tolist() == expected


def test_on_time_counts_frames_whatever_their_sizes(tmp_path):
    (tmp_path / "t.csv").write_text("time,size\n0,1\n1,1\n2,1\n3,50\n")
    demand = {"arrivals": {"kind": "trace", "file": tmp_path / "t.csv"}, "deadline": 10}
    summary = dwcnc.simulate(line([("wire", 1, 0)], demand, slots=4000)).summary
    assert summary["on_time"] == summary["bound"]["max_on_time"] == 0.75


def test_fluid_and_frames_share_a_link_and_a_destination():
    ends = {"from": "n0", "to": "n1", "service": "s"}
    demands = [ends | every(20, 10), ends | {"rate": 1, "arrivals": "constant"}]
    run = dwcnc.simulate(line([("radio", 4)], {}, demands=demands, policy={"name": "adaptive", "v": 0}))
    assert run.flows["throughput"].tolist() == pytest.approx([0.5, 1], rel=0.02)
    assert run.flows["sending"].notna().tolist() == [True, False]
    assert set(run.frames["size"]) == {10}
    assert "repeat" not in run.frames
