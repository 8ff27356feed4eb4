"""The drawing of a service that forks and joins."""

import dwcnc
from dwcnc.web.report.run_data import run_data
from tests.browser import texts
from tests.graphs.systems import fork_and_join

FIGURE = "[data-figure=services]"


def test_each_function_is_a_box_with_the_nodes_that_ran_it(show, page):
    show(run_data(dwcnc.simulate(fork_and_join(), overrides={"services.s.1.runs_on": ["n4"]})))
    boxes = [each for each in texts(page, f"{FIGURE} .annotation-text") if each]
    assert [boxes[index] for index in (0, 1, 3, 5)] == ["videon0", "soundn5", "fusen4 100%", "resultn4n2n6"]


def test_a_chain_has_no_such_figure(show, page):
    show(run_data(dwcnc.simulate("diamond", slots=50)))
    assert page.locator(FIGURE).is_hidden()
