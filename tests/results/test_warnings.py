"""How a table of warnings is read, and the rows that few runs meet."""

from types import SimpleNamespace

import pytest

import dwcnc
from dwcnc.engine import length
from dwcnc.results.warnings import Rule, first_of, for_each, only_if, warnings_of
from tests.scenarios import pair

RUN = SimpleNamespace(name="{odd}", seeds=[4, 5], rate=1234.56)


def always(cause, remedy=""):
    return Rule(lambda run: True, cause, remedy)


def test_rows_speak_in_order_and_only_if_their_condition_holds():
    table = [always("One.", "Do this."), Rule(lambda run: None, "{missing}"), lambda run: ["Two."]]
    assert warnings_of(RUN, table) == ["One. Do this.", "Two."]


def test_a_sentence_names_facts_before_attributes_and_takes_a_users_text_as_it_is():
    rule = Rule(lambda run: {"rate": 2, "hint": ""}, "{name} has {rate:counted link}.", "{hint}")
    assert warnings_of(RUN, [rule]) == ["{odd} has 2 links."]
    assert warnings_of(RUN, [always("{seeds:counted seed}, {rate:amount}, {rate:.1f}")]) == [
        "2 seeds, 1,235, 1234.6"
    ]


def test_a_generator_warns_once_for_each_finding_and_a_list_once():
    each = Rule(lambda run: ({"seed": seed} for seed in run.seeds), "Seed {seed}.")
    once = Rule(lambda run: run.seeds, "From {seeds[0]}.")
    assert warnings_of(RUN, [each, once]) == ["Seed 4.", "Seed 5.", "From 4."]


def test_groups_ask_no_condition_that_they_rule_out():
    broken = Rule(lambda run: 1 / 0, "")
    table = [
        first_of(Rule(lambda run: False, "No."), always("First."), broken),
        only_if(lambda run: False, broken),
        for_each(lambda run: run.seeds, [Rule(lambda seed: seed > 4, "Part {real}.")]),
    ]
    assert warnings_of(RUN, table) == ["First.", "Part 5."]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {
                "slots": 3000,
                "faults": [{"slot": 20, "sleep": "b", "duration": 30}],
                "policy": {"name": "dwcnc", "v": 1000},
            },
            "The warm-up ended with the fault at slot 20, before the queues were seen to settle",
        ),
        (
            {"control": {"preset": "lean", "backlog": {"mode": "full", "quantum": 0}, "feedback": "all"}},
            "The preset `lean` has no effect",
        ),
        (
            {
                "slots": "auto",
                "links": [{"from": "a", "to": "b", "transition": [[0.999, 0.001], [0.001, 0.999]]}],
            },
            "measured slots to tell, because the link from 'a' to 'b' changes so slowly. `series` shows",
        ),
    ],
)
def test_a_rare_warning_is_worded(changes, words, monkeypatch):
    monkeypatch.setattr(length, "MOST_SLOTS", 4000)
    assert words in " ".join(dwcnc.simulate(pair(**changes)).summary["warnings"])
