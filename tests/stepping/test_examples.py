"""The examples run as their users would run them."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
pytestmark = pytest.mark.slow


def printed(script, folder, shortened=("", "")):
    """The numbers that it prints after each word, by the name that begins their line; and all its text."""
    shutil.copytree(EXAMPLES, folder / "examples")
    copy = folder / "examples" / script
    assert shortened[0] in copy.read_text()
    copy.write_text(copy.read_text().replace(*shortened))
    command = [sys.executable, f"examples/{script}"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    lines = re.findall(r"^(.*?) +(cost .*)", done.stdout, re.MULTILINE)
    pairs = re.compile(r"(\w+) ([\d,]*\.?\d+)")
    rows = {
        name: {word: float(x.replace(",", "")) for word, x in pairs.findall(rest)} for name, rest in lines
    }
    return rows, done.stdout


def test_the_central_controller_delivers_without_collisions(tmp_path):
    rows, _ = printed("central.py", tmp_path)
    assert rows["central"]["throughput"] == pytest.approx(rows["central"]["of"], rel=0.02)
    assert rows["central"]["collided"] == 0 < rows["dwcnc, free"]["collided"]


def test_looking_ahead_delivers_as_much_for_less(tmp_path):
    rows, _ = printed("look_ahead.py", tmp_path)
    assert rows["look-ahead"]["throughput"] == rows["dwcnc"]["throughput"]
    assert rows["look-ahead"]["cost"] < rows["dwcnc"]["cost"]


def test_the_trained_agent_delivers_and_has_one_digest(tmp_path):
    rows, text = printed("learning/train.py", tmp_path, ("GENERATIONS, SLOTS = 40", "GENERATIONS, SLOTS = 4"))
    assert rows["agent"]["throughput"] > 0
    assert rows["dwcnc"]["cost"] >= 0.98 * rows["bound"]["cost"]
    fast, cluster = re.findall(r"\b[0-9a-f]{16}\b", text)
    assert fast == cluster
