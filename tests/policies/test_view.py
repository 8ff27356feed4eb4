"""A view's arrays have the types and the axes that the manual gives."""

import pytest

from tests.engine.harness import start
from tests.scenarios import everything, wide


@pytest.mark.parametrize("scenario", [everything(), wide(), "paper"], ids=["everything", "wide", "paper"])
def test_no_axis_is_longer_than_the_node_needs(scenario):
    simulation = start(scenario)
    topology = simulation.experiment.topology
    for n, (node, view) in enumerate(zip(topology.nodes, simulation.views, strict=True)):
        links = [link for link in topology.links if link.sender == n]
        k, j, c = len(node.radio.costs), len(links), len(topology.commodities)
        p = max([1, *(len({rate for link in links for rate in link.rates[level]}) - 1 for level in range(k))])
        assert view.holds.shape == view.mean_holds.shape == (k, j, p)
        assert view.piece_ends.shape == view.nominal_piece_ends.shape == (k, p + 1)
        assert view.neighbor_backlog.shape == (j, c)
        assert view.neighbors.shape == view.usable.shape == (j,)
        assert view.ops.shape == view.processing_cost.shape == (len(node.processor.costs),)
        assert view.usable.dtype == view.can_process.dtype == view.leaves_here.dtype == bool


def test_usable_picks_the_neighbours_whose_links_work():
    simulation = start(everything(faults=[{"slot": 0, "cut": ["cam", "phone"]}]))
    simulation.observe()
    view = simulation.views[0]
    assert view.neighbors.tolist() == [2, 3, 4]
    assert view.neighbors[view.usable].tolist() == [2, 4]
