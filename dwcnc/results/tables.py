"""The tidy tables of a run. Apart from `series`, amounts are means per slot after warm-up."""

import math
from itertools import compress

import numpy as np

from dwcnc.jit.arrays import Array, Ragged
from dwcnc.model.network import hop_places
from dwcnc.results.delay import BIN_ENDS, by_flow, flow_percentiles, on_time_share, timeliness
from dwcnc.results.frame_log import TIMES
from dwcnc.results.recorder import Recorder
from dwcnc.results.table_files import COLUMNS, OF_QUEUES, Cells, csv_text
from dwcnc.scenario.radio.layers import first_useful_layer
from dwcnc.scenario.topology import CERTAIN, QUANTA_PER_UNIT, RESOURCE_KINDS, Link, Wire
from dwcnc.slot.counters import BIN_EDGES, COUNTERS, EXPIRED, OVERFLOW, UNMATCHED, Tally

MOST_SAMPLED_ROWS = 100_000
"""Of `positions` and of `charges`."""


def tabulate(recorder: Recorder) -> dict[str, str]:
    """The CSV text of each table, by name."""
    tables = _Tables(recorder)
    optional = {"positions": tables.topology.mobility, "charges": len(recorder.charge_log.nodes)}
    names = [*COLUMNS, *(name for name, is_used in optional.items() if is_used)]
    cells = {name: getattr(tables, name)() for name in names}
    if recorder.experiment.unsettled == "overloaded":
        cells["delays"] = dict.fromkeys(cells["delays"], ())
        for table in (cells["nodes"], cells["flows"], cells["backlogs"]):
            table |= {key: [None for _ in each] for key, each in table.items() if key.startswith(OF_QUEUES)}
    return {name: csv_text(name, each) for name, each in cells.items()}


def control_counts(tally: Tally, rounds: list[int] | slice = slice(None)) -> dict[str, Array]:
    """[node]: the control that it sent in these rounds, by the names that the summary and tables use."""
    unicast = {name: tally.unicast[name].sum(axis=1) for name in ("messages", "bytes")}  # over neighbours
    return {
        "messages": unicast["messages"][:, rounds].sum(axis=1),
        "unicast_bytes": unicast["bytes"][:, rounds].sum(axis=1),
        "air_messages": tally.air["messages"][:, rounds].sum(axis=1),
        "air_bytes": tally.air["bytes"][:, rounds].sum(axis=1),
    }


def used_hops(recorder: Recorder) -> list[Link | Wire]:
    """Those that carried data at any time in the run."""
    forwarded = recorder.whole().forwarded[hop_places(recorder.experiment.network)]
    return list(compress(recorder.experiment.topology.hops, forwarded.sum(axis=1) > 0))


def _ratios(parts: Array, wholes: Array) -> Array:
    """NaN where there is nothing to divide by."""
    ratios: Array = parts / np.where(wholes > 0, wholes, np.nan)
    return ratios


class _Tables:
    def __init__(self, recorder: Recorder) -> None:
        self.recorder, self.tally = recorder, recorder.measured()
        self.topology, self.network = recorder.experiment.topology, recorder.experiment.network
        self.ids = [node.id for node in self.topology.nodes]
        self.types = recorder.message_types
        self.slots = (recorder.slots - recorder.warmup) or math.nan

    def source_units(self, quanta: Array) -> Array:
        return quanta / (QUANTA_PER_UNIT * self.slots)

    def units(self, quanta: Array | Ragged) -> Array:
        """From quanta, with the stage as the last axis, to each stage's own units per slot."""
        units: Array = quanta * self.recorder.stage_units / self.slots
        return units

    def series(self) -> Cells:
        rows = self.recorder.series
        slots, quanta = rows["slots"], rows["slots"] * QUANTA_PER_UNIT
        air = {f"{kind}_air_bytes": rows[f"{kind}_air_bytes"] / slots for kind in self.types}
        return {
            "slot": rows["start"],
            "slots": slots,
            "cost": rows["cost"] / slots,
            "occupancy": rows["occupancy"] / slots,
            "occupancy_source_units": rows["backlog"] / quanta,
            "offered": (rows["admitted"] + rows["refused"]) / quanta,
            **{column: rows[name] / quanta for name, column in COUNTERS.items() if column},
            "lost": rows["lost"] / quanta,
            "delay_mean": _ratios(rows["weighted_delay"], rows["tag_weight"]),
            "on_time": _ratios(rows["on_time"], rows["due"]),
            "control_messages": rows["control_messages"] / slots,
            "control_unicast_bytes": rows["unicast_bytes"] / slots,
            "control_air_bytes": np.sum(list(air.values()), axis=0),
            **air,
        }

    def nodes(self) -> Cells:
        tally, network, nodes = self.tally, self.network, self.topology.nodes
        positions = [(*(node.position or ()), None, None, None) for node in nodes]
        kinds = {work: network.resources["kind"] == kind for kind, work in enumerate(RESOURCE_KINDS.values())}
        kinds = {work: of_kind for work, of_kind in kinds.items() if of_kind.any()}
        costs = (tally.busy * network.costs).sum(axis=2) / self.slots
        busy = tally.busy.sum(axis=2) / self.slots
        counters = {column: tally.counters[name] for name, column in COUNTERS.items() if column}
        if self.topology.has_limits:
            counters |= {"overflow": tally.lost[:, OVERFLOW], "expired": tally.lost[:, EXPIRED]}
        if self.topology.joins:
            counters["unmatched"] = tally.lost[:, UNMATCHED]
        carried = self.units(tally.forwarded).sum(axis=2)
        control = control_counts(tally)
        return {
            "node": self.ids,
            "type": [node.type for node in nodes],
            **{name: [position[axis] for position in positions] for axis, name in enumerate("xyz")},
            "cost": costs.sum(axis=1),
            **{f"{work}_cost": costs.sum(axis=1, where=of_kind) for work, of_kind in kinds.items()},
            **{f"{work}_share": busy.sum(axis=1, where=of_kind) for work, of_kind in kinds.items()},
            "occupancy": self.units(tally.backlog).sum(axis=1),
            "occupancy_source_units": self.source_units(tally.backlog.sum(axis=1)),
            "offered": self.source_units(tally.offered.sum(axis=1)),
            **{column: self.source_units(quanta) for column, quanta in counters.items()},
            "processed": self.units(tally.processed).sum(axis=1),
            "sent": carried.sum(axis=1),
            "received": np.bincount(network.out_links["node"].ravel(), carried.ravel(), len(nodes)),
            **{f"control_{name}": control[name] / self.slots for name in control if name != "air_messages"},
        }

    def links(self) -> Cells:
        """A link's control is what its sender tells its receiver about it, and what goes upstream."""
        links, (senders, j) = list(self.topology.hops), hop_places(self.network)
        if self.topology.mobility:  # a link that comes to exist is greeted with a report
            used = self._by_round(self.recorder.whole().unicast, senders, j)["messages"].sum(axis=0) > 0
            used |= np.array([isinstance(link, Wire) or not link.changes for link in links], bool)
            links, senders, j = list(compress(links, used)), senders[used], j[used]
        exists, by_round = (senders, j), self._by_round(self.tally.unicast, senders, j)
        return {
            "sender": [self.ids[link.sender] for link in links],
            "receiver": [self.ids[link.receiver] for link in links],
            "decode_probability": list(map(_chance_of_data, links)),
            "carried": self.units(self.tally.forwarded[exists]).sum(axis=1),
            "carried_source_units": self.source_units(self.tally.forwarded[exists].sum(axis=1)),
            "control_messages": by_round["messages"].sum(axis=0) / self.slots,
            "control_unicast_bytes": by_round["bytes"].sum(axis=0) / self.slots,
            **{
                f"{name}_bytes": by_round["bytes"][rounds].sum(axis=0) / self.slots
                for name, rounds in self.types.items()
            },
            **self._wired(*exists),
        }

    def _by_round(self, unicast: Ragged, senders: Array, j: Array) -> Array:
        """[round, link]"""
        upstream = self.network.receivers[senders, j], self.network.out_links["rank"][senders, j]
        return np.array(
            [
                unicast[upstream if each.upstream else (senders, j)][:, at]
                for at, each in enumerate(self.recorder.rounds)
            ]
        )

    def transfers(self) -> Cells:
        """A row for each link and stage that carried anything."""
        carried = Ragged(
            self.recorder.by_name(self.units(self.tally.forwarded.values)), self.tally.forwarded.starts
        )
        (senders, j, stage), names = carried.nonzero(), self.recorder.stage_names
        if math.isnan(self.slots):
            senders, j, stage = senders[:0], j[:0], stage[:0]
        return {
            "sender": [self.ids[each] for each in senders],
            "receiver": [self.ids[each] for each in self.network.receivers[senders, j]],
            "service": [names[each][0] for each in stage],
            "stage": [names[each][1] for each in stage],
            "carried": carried[senders, j, stage],
            **self._wired(senders, j),
        }

    def _wired(self, senders: Array, j: Array) -> Cells:
        return {"wired": self.network.out_links["wired"][senders, j]} if self.topology.wires else {}

    def control(self) -> Cells:
        by_type = [control_counts(self.tally, rounds) for rounds in self.types.values()]
        counts = {name: np.column_stack([each[name] for each in by_type]) for name in by_type[0]}
        return {
            "node": [node for node in self.ids for _ in self.types],
            "type": [*self.types] * len(self.ids),
            **{name: each.ravel() / self.slots for name, each in counts.items()},
        }

    def flows(self) -> Cells:
        flows, delays = self.topology.flows, self.recorder.delays
        (on_time, decided), spread = timeliness(self.recorder), flow_percentiles(self.recorder)
        delivered, times = delays.flows["weight"], {}
        if self.recorder.frames.is_used:
            sums = self.recorder.frames.sums()
            delivered = np.where(
                sums["frames"] > 0, sums["quanta"] / [flow.copies for flow in flows], delivered
            )
            times = {name: _ratios(sums[name], sums["frames"]) for name in TIMES}
        return {
            "source": [*map(self.topology.source_of, flows)],
            "destination": [self.topology.name_of(flow.destinations) for flow in flows],
            "service": [flow.service for flow in flows],
            "repeat": [flow.repeat for flow in flows],
            "delay_samples": delays.flows["tags"],
            "rate": [flow.rate for flow in flows],
            "deadline": [flow.deadline for flow in flows],
            "offered": self.source_units(by_flow(self.recorder, self.tally.offered)),
            "throughput": self.source_units(delivered),
            "delay_mean": _ratios(delays.flows["weighted_delay"], delays.flows["weight"]),
            **{f"delay_{name}": each for name, each in spread.items()},
            "on_time": map(on_time_share, on_time.tolist(), decided.tolist()),
            **times,
        }

    def functions(self) -> Cells:
        """A row for each function and each node that may run it."""
        names, by_name, taken = self.recorder.stage_names, self.recorder.by_name, self.topology.commodities
        columns = {name: column for column, name in enumerate(names)}
        by_stage = {
            columns[taken[c].service, taken[c].stage]: e for c, e in self.topology.operation_on.items()
        }
        places = [(n, stage) for stage in sorted(by_stage) for n in sorted(by_stage[stage].runs_at)]
        n, stage = np.array(places, np.int64).reshape(-1, 2).T
        quanta, processed = by_name(self.tally.processed), by_name(self.units(self.tally.processed))[n, stage]
        return {
            "service": [names[each][0] for each in stage],
            "function": [by_stage[each].function for each in stage],
            "node": [self.ids[each] for each in n],
            "stage": [names[each][1] for each in stage],
            "processed": processed,
            "processed_source_units": self.source_units(quanta[n, stage]),
            "operations": processed * [by_stage[each].work for each in stage],
            "share": _ratios(quanta[n, stage], quanta.sum(axis=0)[stage]),
        }

    def backlogs(self) -> Cells:
        services, numbers = zip(*self.recorder.stage_names, strict=True)
        return {
            "node": [node for node in self.ids for _ in services],
            "service": services * len(self.ids),
            "stage": numbers * len(self.ids),
            "occupancy": self.recorder.by_name(self.units(self.tally.backlog)).ravel(),
            "occupancy_source_units": self.source_units(self.recorder.by_name(self.tally.backlog)).ravel(),
        }

    def delays(self) -> Cells:
        """A row for each bin that holds a sample."""
        weights = self.recorder.delays.histogram.sum(axis=0)
        bins = np.flatnonzero(weights)
        return {
            "delay_from": BIN_EDGES[bins],
            "delay_to": BIN_ENDS[bins],
            "share": weights[bins] / weights.sum(),
            "cumulative_share": weights[bins].cumsum() / weights.sum(),
        }

    def positions(self) -> Cells:
        """At the start of each period, or of every second, fourth and so on. An absent node has no row."""
        from dwcnc.scenario.links.changing import LinkChanges

        assert self.topology.mobility
        step = self.topology.mobility.period
        while math.ceil(self.recorder.slots / step) * len(self.ids) > MOST_SAMPLED_ROWS:
            step *= 2
        slots = np.arange(0, self.recorder.slots, step)
        places = LinkChanges(self.topology).positions(slots)
        time, n = np.nonzero(~np.isnan(places[:, :, 0]))
        axes = dict(zip("xyz", places[time, n].T, strict=True))
        return {"slot": slots[time], "node": [self.ids[each] for each in n.tolist()], **axes}

    def charges(self) -> Cells:
        log = self.recorder.charge_log
        count = min(len(log.samples), MOST_SAMPLED_ROWS // len(log.nodes))
        samples = log.samples[np.linspace(0, len(log.samples) - 1, count).round().astype(int)]
        return {
            "slot": samples[:, 0].repeat(len(log.nodes)),
            "node": [self.ids[each] for each in log.nodes] * count,
            "charge": samples[:, 1:].ravel(),
        }


def _chance_of_data(link: Link | Wire) -> float:
    """The probability of a link state that carries anything."""
    if isinstance(link, Wire):
        return 1.0
    return (*link.decode, 0)[first_useful_layer(link)] / CERTAIN
