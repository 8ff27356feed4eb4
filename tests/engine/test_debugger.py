"""Under NUMBA_DISABLE_JIT=1 the steps are plain Python, and give what compiled code gives."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from dwcnc.results.preparing import prepare
from dwcnc.scenario.loading import load
from tests.cluster.harness import simulated
from tests.mechanisms.drawing import mixed_scenario

SCRIPT = """
import inspect
from dwcnc.slot.boundaries import close_slot
from tests.cluster.harness import Cluster, simulated
from tests.engine.test_debugger import experiments

assert inspect.isfunction(close_slot)
for experiment in experiments():
    print(simulated(experiment).digest, Cluster(experiment).run().recorder.digest)
"""


def experiments():
    return [prepare(load(mixed_scenario(seed, slots=25))) for seed in range(8)]


@pytest.mark.slow
def test_both_engines_give_the_same_digests_without_compiling():
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", SCRIPT],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == [each for one in experiments() for each in [simulated(one).digest] * 2]
