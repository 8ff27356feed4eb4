"""The tutorial up to Compose. tests/deploy/test_tutorial.py has the rest."""

from pathlib import Path

import pytest

import dwcnc
from tests import tutorial

SHORTER = {
    "simulate": ["--slots", 600],
    "plan": ["--slots", 2000, "--seeds", 2],
    "compare": ["--slots", 2000, "--seeds", 1],
}


@pytest.mark.slow
def test_its_commands_lead_to_what_it_says(command):
    Path("scene.py").write_text(tutorial.blocks("python")[0])
    said = {}
    for _, name, *arguments in tutorial.commands()[0]:
        code, said[name], err = command(name, *arguments, *SHORTER.get(name, ()))
        assert code == 0, err
    drawing, answer = tutorial.blocks("text")
    assert all(line in said["check"] for line in drawing.splitlines())
    assert answer.splitlines()[0] in said["plan"]
    assert "data:image/jpeg" in next(Path("runs").glob("*/report.html")).read_text()
    airtime = dwcnc.open_sweep(*Path("runs").glob("*compare*")).means["control_airtime"]
    assert airtime[0] == pytest.approx(0.24, abs=0.02) and airtime[1] < 0.03
