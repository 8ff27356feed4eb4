"""A central controller, which sees every node and lets only the best one send.

On one shared channel, it stands beside DWCNC without access control, and with greedy contention.

python examples/central.py
"""

import dwcnc
from dwcnc.policy import mean_rate, process, transmit

air = {"interference": "collision", "access": "free"}
scenario = dwcnc.load("diamond", {"slots": 2000, "load": 0.6, "air": air})


def offers(view):
    """Each commodity to the neighbours that have less of it, weighed by its best link."""
    for c, own in enumerate(view.backlog):
        drops = (own - view.neighbor_backlog[:, c]) * view.usable
        if links := [j for j in (-drops).argsort(kind="stable") if drops[j] > 0]:
            worth = max(drops[j] * mean_rate(view, 0, j) for j in links)
            yield worth - view.v * view.transmission_cost[0], view, c, links


simulation = dwcnc.Simulation(scenario)
for _ in range(scenario.slots):
    views = simulation.views()
    if views["server"].backlog[0] >= 20:  # enough to fill its processor
        process(views["server"], 0, 0)
    candidates = [offer for view in views.values() for offer in offers(view) if offer[0] > 0]
    if candidates:
        _, sender, c, links = max(candidates, key=lambda offer: offer[0])
        transmit(sender, 0, c, links)
    simulation.step()

results = {"central": simulation.result()}
for access in ("free", "greedy"):
    results[f"dwcnc, {access}"] = dwcnc.simulate(scenario, overrides={"air.access": access})
for name, result in results.items():
    summary = result.summary
    print(
        f"{name:13} cost {summary['cost']:.2f}, throughput {summary['throughput']:.2f} of "
        f"{summary['offered']:.2f}, collided {summary['air']['collided']:.0%}"
    )
