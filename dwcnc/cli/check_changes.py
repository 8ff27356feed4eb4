"""The part of `dwcnc check` about conditions and movement."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from dwcnc.scenario.chances import shares_of_time
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology
from dwcnc.text import counted


def describe_changes(scenario: Scenario, topology: Topology) -> dict[str, Any]:
    """The JSON keys `conditions` and `movement`, each only if the scenario has any."""
    described: dict[str, Any] = {}
    if topology.conditions:
        links = Counter(link.condition for link in topology.links)
        described["conditions"] = [
            {"name": each.name, "links": links[index], "share_of_time": shares_of_time(each)}
            for index, each in enumerate(topology.conditions)
        ]
    if topology.mobility:
        from dwcnc.scenario.figures import movement_figures

        described["movement"] = movement_figures(scenario, topology)
    return described


def change_rows(scenario: Scenario, described: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for each in described.get("conditions", ()):
        shares = ", ".join(map(_percent, each["share_of_time"]))
        yield (
            "Condition",
            f"{each['name']}, on {counted(each['links'], 'link')}; its states take {shares} of the time",
        )
    if not (movement := described.get("movement")):
        return
    cycle, sample = movement["repeats_after"], movement["periods_sampled"]
    repeats = f"; it repeats after {counted(cycle, 'slot')}" if cycle else ""
    yield (
        "Movement",
        f"{counted(movement['nodes'], 'node')}, in periods of {counted(movement['period'], 'slot')}{repeats}",
    )
    over = f"Over {counted(movement['slots_covered'], 'slot')}"
    over += f", from a sample of {counted(sample, 'period')}" if sample else ""
    means = f"a node has links to {movement['mean_degree']:.3g} others on average"
    if changing := movement["changing_links"]:
        share = _percent(movement["share_of_time"])
        means += f", and the {counted(changing, 'link')} that can change exist {share} of the time"
    yield "", f"{over}, {means}."
    yield from _files(scenario)


def _files(scenario: Scenario) -> Iterator[tuple[str, str]]:
    from dwcnc.formats.movement.placing import Origin
    from dwcnc.scenario.nodes import movement_files

    files = movement_files(scenario).values()
    for file in files:
        origin = Origin.of([each.movement for each in sorted(files, key=lambda each: each.sha256)])
        if notes := [*file.movement.notes, *origin.notes(file.movement)]:
            yield "", f"{file.path.name}: {' '.join(notes)}"


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
