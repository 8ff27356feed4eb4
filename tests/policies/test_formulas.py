"""DWCNC's functions, with their shortcuts, against section IV written out literally."""

import math

import numpy as np
import pytest

from dwcnc.policies import dwcnc
from dwcnc.policies.shortcuts import weight_ceilings
from dwcnc.slot.deciding import Decider
from tests.engine.harness import start
from tests.scenarios import everything, random_scenario, wide


def literal_weights(view, c):
    return [
        max(view.backlog[c] - theirs[c], 0) * up
        for theirs, up in zip(view.neighbor_backlog, view.usable, strict=True)
    ]


def literal_ranking(view, c):
    weights = literal_weights(view, c)
    return sorted((j for j, weight in enumerate(weights) if weight > 0), key=lambda j: -weights[j])


def literal_utility(view, k, c):
    weights, ranking, holds = literal_weights(view, c), literal_ranking(view, c), view.holds[k]
    return sum(
        width * weights[j] * holds[j, piece] * math.prod(1 - holds[v, piece] for v in ranking[:place])
        for piece, width in enumerate(np.diff(view.piece_ends[k]))
        for place, j in enumerate(ranking)
    )


def random_views(scenario):
    """Backlogs often tie, and some links are down."""
    simulation, rng = start(scenario), np.random.default_rng(1)
    for n in rng.choice(simulation.observe(), 4):
        view = simulation.views[n]
        for backlog in (view.backlog, view.neighbor_backlog):
            backlog[:] = np.where(rng.random(backlog.shape) < 0.5, 12, 40 * rng.random(backlog.shape))
        view.usable[:] = rng.random(len(view.usable)) < 0.8
        view.decisions.allocations.fill(0)
        yield simulation, view


SCENARIOS = ["paper", wide(), everything(), *map(random_scenario, range(12))]


@pytest.mark.parametrize("scenario", SCENARIOS, ids=range(len(SCENARIOS)))
def test_weights_rankings_and_decisions_are_those_of_the_formulas(scenario):
    for simulation, view in random_views(scenario):
        backlogs, metrics = (view.backlog, view.neighbor_backlog), {None: 0}
        for k, cost in enumerate(view.transmission_cost):
            ceilings = weight_ceilings(view, *backlogs, k)[0].copy()
            for c, ceiling in enumerate(ceilings):
                utility = literal_utility(view, k, c)
                assert dwcnc.transmission_weight(view, *backlogs, k, c) == pytest.approx(utility, rel=1e-12)
                assert ceiling >= utility
                metrics[k, c] = utility - view.v * cost
        Decider(simulation.experiment.policy, view)(0)
        (_, (level, shares)), share = view.decisions.allocations.tolist(), view.decisions.shares[1, 0]
        choice = (level, share["commodity"]) if shares else None
        assert metrics[choice] == pytest.approx(max(metrics.values()), rel=1e-12, abs=1e-9)
        if choice:
            assert view.decisions.orders[share.first : share.end].tolist() == literal_ranking(view, choice[1])
