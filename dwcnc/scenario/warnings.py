"""What may be wrong with a valid scenario, as far as can be told before it runs."""

from dwcnc.scenario.devices import limit_warnings
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology


def scenario_warnings(scenario: Scenario, topology: Topology) -> tuple[str, ...]:
    found: tuple[str, ...] = ()
    if topology.has_limits:
        found += tuple(limit_warnings(scenario, topology))
    if topology.mobility:
        from dwcnc.scenario.figures import movement_warnings

        found += tuple(movement_warnings(scenario, topology))
    if all(profile.rates for profile in scenario.radio.profiles.values()):
        return found
    from dwcnc.scenario.radio.warnings import budget_warnings

    return *found, *budget_warnings(scenario, topology)
