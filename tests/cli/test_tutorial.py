"""The tutorial up to Compose. tests/deploy/test_tutorial.py has the rest."""

import json
from pathlib import Path

import pytest

import dwcnc
from tests import tutorial

SHORTER = {
    "simulate": ["--slots", 400, "--warmup", 100],
    "explain": ["--frame", 30],
    "sweep": ["--slots", 100, "--warmup", 50, "--workers", 1],
}


def test_it_builds_up_the_builtin():
    assert dwcnc.load(tutorial.final_scenario()) == dwcnc.load("drones")


@pytest.mark.slow
@pytest.mark.figures
def test_its_commands_lead_to_a_figure_with_intervals(command):
    scenario, names = {}, {}
    for language, text in (block for blocks in tutorial.sections()[:-1] for block in blocks):
        if language == "yaml":
            scenario = tutorial.edited(scenario, text)
            Path("drones.yaml").write_text(json.dumps(scenario))
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            for _, name, *arguments in map(tutorial.words, text.splitlines()):
                code, _, err = command(name, *arguments, *SHORTER.get(name, ()))
                assert code == 0, err
    assert (names["means"]["cost_high"] > names["means"]["cost"]).all()
    assert Path("drones.png").exists() and Path("study/measures.png").exists()
