import json
import re
import subprocess
import sys
from pathlib import Path

import pydantic
import pytest

from dwcnc.scenario.loading import load
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema.for_editors import json_schema

DOCS = Path(__file__).parents[2] / "docs"


def all_keys():
    schema = json.loads(json_schema())
    return [item for section in (schema, *schema["$defs"].values()) for item in section["properties"].items()]


def test_the_committed_json_schema_is_current():
    committed = json.loads((DOCS / "scenario.schema.json").read_text())
    assert committed == json.loads(json_schema()), (
        "python -m dwcnc.scenario.schema.for_editors > docs/scenario.schema.json"
    )


def test_every_key_has_a_description():
    assert [name for name, field in all_keys() if not field.get("description")] == []


def test_the_reference_names_every_key():
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", (DOCS / "scenario.md").read_text()))))
    assert {name for name, _ in all_keys()} - words == set()


def test_the_reference_example_loads(tmp_path):
    path = tmp_path / "example.yaml"
    path.write_text(re.search(r"```yaml\n(.*?)```", (DOCS / "scenario.md").read_text(), re.DOTALL)[1])
    scenario = load(path)
    assert (scenario.name, scenario.slots, scenario.warmup, scenario.seed) == ("example", "auto", None, 1)
    assert [each.function for each in resolve(scenario).operations] == ["render"]


def test_assignment_is_validated():
    scenario = load("diamond")
    scenario.demands[0].from_ = 6
    scenario.demands[0].arrivals = "constant"
    scenario.slots = 1e6
    assert (scenario.demands[0].from_, scenario.demands[0].arrivals.kind) == ("6", "constant")
    assert repr(scenario.slots) == "1000000"
    for name, value in [("v", -1), ("v", True), ("queue_order", "other"), ("vv", 1)]:
        with pytest.raises(pydantic.ValidationError):
            setattr(scenario.policy, name, value)
    assert scenario.policy.v == 200


def test_topology_imports_nothing_heavy():
    code = "import sys, dwcnc.scenario.topology; print({'pydantic', 'yaml', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
