"""The cluster's counts against the fast engine's, its own messages and the kernel's."""

import json
import subprocess
import sys
from collections import Counter

import msgpack
import pytest

import dwcnc
from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.messages import Kind
from dwcnc.results.preparing import prepare
from tests.cluster.harness import KINDS, Cluster, results, simulated
from tests.scenarios import everything, random_control, random_scenario


@pytest.mark.parametrize("seed", range(16))
def test_both_engines_agree_to_the_byte_under_any_settings(seed):
    scenario = everything(slots=80) if seed % 2 else random_scenario(seed, slots=80)
    experiment = prepare(
        dwcnc.load(scenario | {"control": random_control(seed), "units": {"bits_per_unit": 200}})
    )
    cluster = Cluster(experiment, seed, duplicates=0.1).run()
    assert results(cluster.recorder) == results(simulated(experiment))


@pytest.mark.parametrize("preset", ["standard", "lean"])
def test_the_counts_are_the_payloads_that_were_sent(preset):
    cluster, sent = Cluster(prepare(dwcnc.load(everything(slots=150, control={"preset": preset})))), Counter()

    def count(sender, receiver, data):
        kind, *_, body = messages.decode(data)
        if kind in (KINDS["backlog"], KINDS["feedback"], KINDS["instruction"]) and body is not None:
            if not (type(body) is int and body < 0):
                sent.update(messages=1, unicast_bytes=len(msgpack.packb(body)))
        elif kind == Kind.FRAME and body:
            sent.update(unicast_bytes=len(body) % 8)  # the list of receivers, after the frame's whole words

    cluster.on_send = count
    control = results(cluster.run().recorder)[0]["control"]
    assert dict(sent) == {key: control[key] for key in ("messages", "unicast_bytes")}


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["standard", "lean"])
def test_the_totals_agree_with_the_kernel(tmp_path, preset):
    """In a network namespace of its own, all IP traffic is the run's. A packet has 52 bytes of IP and TCP."""
    if subprocess.run(["unshare", "--net", "--map-root-user", "true"], check=False).returncode:
        pytest.skip("this user cannot make a network namespace")
    run = [
        sys.executable,
        "-m",
        "dwcnc",
        "run",
        "paper",
        "--slots",
        "400",
        "--transport",
        "tcp",
        "--out",
        tmp_path,
    ]
    script = 'ip link set lo up && "$@" >&2 && cat /proc/net/snmp /proc/net/netstat'
    command = [
        "unshare",
        "--net",
        "--map-root-user",
        "sh",
        "-c",
        script,
        "sh",
        *run,
        f"--set=control.preset={preset}",
    ]
    lines = [line.split() for line in subprocess.check_output(command, text=True).splitlines()]
    kernel = {
        (names[0], name): value
        for names, values in zip(lines[::2], lines[1::2], strict=True)
        for name, value in zip(names, values, strict=True)
    }
    counted = int(kernel["IpExt:", "InOctets"]) - 52 * int(kernel["Ip:", "InReceives"])
    summary = json.loads((tmp_path / "summary.json").read_text())
    ours = summary["control"]["unicast_bytes"] + summary["emulator"]["bytes"]
    print(f"{preset}: dwcnc {ours:,} bytes, kernel {counted:,}")
    assert ours == pytest.approx(counted, rel=0.02)
    phases = summary["timing"]["phase_seconds"]
    assert list(phases) == ["backlog", "transmission", "feedback", "instruction", "commit"]
    assert min(phases.values()) > 0
