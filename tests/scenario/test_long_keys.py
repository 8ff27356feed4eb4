"""An override's key may be of any length, and is refused as soon as it is deeper than a scenario."""

import pytest

import dwcnc
from tests.scenarios import pair


@pytest.mark.parametrize("start", ["", "node_types.", "policy.parameters."])
def test_a_key_of_5000_parts_is_refused(start):
    with pytest.raises(dwcnc.InputError, match="the key is nested more than 32 deep"):
        dwcnc.load("diamond", {start + ".".join("a" * 5000): 1})


def test_the_dots_in_a_name_are_no_depth():
    name = "a." * 99 + "a"
    overrides = {
        "node_types": {"plain": {"transmission": [{"cost": 1}]}, name: {}},
        f"node_types.{name}.buffer": 2,
    }
    assert dwcnc.load(pair(), overrides).node_types[name].buffer == 2
