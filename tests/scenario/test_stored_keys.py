"""A stored scenario keeps its name and its meaning, whatever keys come later."""

import json
from pathlib import Path

import pytest
import yaml
from pydantic import Field

from dwcnc.scenario.loading import dump, read_stored
from dwcnc.scenario.reading.validation import plain
from dwcnc.scenario.schema import Units
from dwcnc.scenario.schema.stored import ALWAYS_STORED, stored_defaults
from dwcnc.scenario.schema.values import Section

STORED = Path(__file__).parents[1] / "stored"
SECTIONS = {each.__name__: each for each in Section.__subclasses__()}

MEANT_BY_ABSENCE = {("NodeType", "fixed_cost"): 0.0, ("NodeEntry", "candidate"): False}
"""What a stored scenario means by leaving a key out, if not None: {("Demand", "key"): 1}. Only ever add."""


@pytest.mark.parametrize("release", ["format1", "release-0.2", "release-0.3"])
def test_a_stored_scenario_is_written_as_its_release_wrote_it(release):
    path = STORED / release / "sweep/scenario.yaml"
    written = dump(read_stored(path)).replace(f"{path.parent}/", "")
    assert json.dumps(yaml.safe_load(written)) == json.dumps(yaml.safe_load(path.read_text()))


def test_a_new_key_is_stored_only_where_it_differs_from_its_default():
    class Later(Section):
        units: Units = Field(default_factory=Units)
        shown: bool = True
        size: int | None = None

    assert plain(Later()) == plain(Later(shown=True, units={})) == {}
    assert plain(Later(shown=False, size=0)) == {"shown": False, "size": 0}


def test_no_default_changes_that_stored_scenarios_rely_on():
    defaults = {
        (name, key): default
        for name, section in SECTIONS.items()
        for key, default in stored_defaults(section).items()
        if default is not None
    }
    assert defaults == MEANT_BY_ABSENCE, "List a new key's default. To change an old one takes a new format."


def test_the_keys_that_are_always_stored_exist():
    for name, keys in ALWAYS_STORED.items():
        assert set(keys.split()) <= SECTIONS[name].model_fields.keys()
