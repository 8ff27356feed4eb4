"""The peak memory of `simulate` on networks with large degrees. Run: python -m benchmarks.memory [NAME...]"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.engine.large import roaming, star

COLLISION = {"air": {"interference": "collision", "access": "greedy"}}
CASES = {
    "star": lambda: star(1000),
    "star-air": lambda: star(1000) | COLLISION,
    "star-wires": lambda: star(1000, wired=True),
    "roaming": lambda: roaming(700) | COLLISION,
}


def main() -> None:
    for name in sys.argv[1:] or CASES:
        with tempfile.TemporaryDirectory() as folder:
            scenario, began = Path(folder, "scenario.json"), time.perf_counter()
            scenario.write_text(json.dumps(CASES[name]()))
            words = ["-m", "dwcnc", "simulate", scenario, "--slots", "200", "--out", Path(folder, "out")]
            process = subprocess.Popen([sys.executable, *words], stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
        outcome = "failed" if status else f"{usage.ru_maxrss / 1024:,.0f} MiB"
        print(f"{name}: {outcome}, in {time.perf_counter() - began:.0f} s")


if __name__ == "__main__":
    main()
