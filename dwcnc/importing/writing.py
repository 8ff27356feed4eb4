"""Writes a new scenario as YAML with comments, one line for each node, link and demand."""

import math
import os
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from dwcnc.formats.files import Answers
from dwcnc.importing import radio, workload
from dwcnc.importing.mobility import MovingNetwork
from dwcnc.importing.rates import Rates
from dwcnc.importing.source_graph import Pair, Playback, Position, SourceGraph
from dwcnc.importing.subnetwork import Selection
from dwcnc.importing.workload import Workload
from dwcnc.text import printable

TRACE = "recorded"

_Value = TypeVar("_Value")
_NEEDS_NO_QUOTES = re.compile(
    r"(?!(?i:null|true|false|yes|no|on|off|y|n)\Z)[A-Za-z][A-Za-z0-9_-]*|0|[1-9][0-9]{0,14}"
)


def scenario_text(
    title: str,
    network: SourceGraph,
    selection: Selection,
    work: Workload,
    seed: int,
    folder: Path,
    mobility: MovingNetwork | None,
) -> str:
    """`folder` is where the file will be."""
    sections = [
        _notes(title, network),
        _settings(seed, mobility, selection.rates),
        _radio(selection, network.trace),
        _work(work, selection.rates, has_radios=bool(selection.links)),
        _moving_nodes(mobility, work, folder) if mobility else _nodes(selection, work),
        _traced_links(selection, network.trace, folder) if network.trace else _links(selection),
        _wires(selection),
    ]
    return "\n\n".join(filter(None, map("\n".join, sections))) + "\n"


def text_value(text: str) -> str:
    """As every YAML reader takes it for this text."""
    if _NEEDS_NO_QUOTES.fullmatch(text):
        return text
    return '"' + printable(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def _number(value: float) -> str:
    """Exactly, and with the point that YAML 1.1 wants before an exponent."""
    return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value)).removesuffix(".0"))


def _notes(title: str, network: SourceGraph) -> Iterator[str]:
    yield f"# {printable(title)}"
    for heading, notes in (("Assumed", network.assumed), ("Left out", network.left_out)):
        if notes:
            yield f"#\n# {heading}:"
        for note in notes:
            yield textwrap.fill(
                printable(note), 110, initial_indent="# - ", subsequent_indent="#   ", break_on_hyphens=False
            )


def _settings(seed: int, mobility: MovingNetwork | None, rates: Rates) -> Iterator[str]:
    yield "format: 1"
    if not mobility:
        yield "slots: auto   # until the queues have settled"
        yield from [f"units: {{slot_seconds: {_number(rates.slot_seconds or 0)}}}"] * bool(rates.slot_seconds)
    else:
        yield f"slots: {mobility.slots}   # the means leave out the first half, in which the queues fill"
        yield f"units: {{slot_seconds: {_number(mobility.slot_seconds)}}}   # of the movement, in each slot"
        yield f"mobility: {{period: {mobility.period}}}   # slots between changes of positions and links"
    yield f"seed: {seed}"
    yield "load: 1   # multiplies every demand's rate; `dwcnc bound` finds the largest that can be carried"
    yield "policy: {name: adaptive}   # it picks its own v; a larger one costs less, and keeps data waiting"


def _radio(selection: Selection, trace: Playback | None) -> Iterator[str]:
    if not selection.links:
        return
    yield "radio:"
    if selection.reach is None:
        yield "  default_profile: measured"
        yield "  profiles:"
        if trace and trace.thresholds_db:
            yield "    measured:"
            yield from _layers(trace.thresholds_db)
        else:
            yield f"    measured: {{rates: [{radio.MEASURED_RATE}]}}   # units per slot, when a link delivers"
        for rate in dict.fromkeys(_rate(each, selection.rates) for each in selection.rates.radios.values()):
            yield f"    {text_value(rate)}: {{rates: [{rate}]}}"
        return
    gain = radio.gain_db(selection.reach)
    yield f"  path_loss_exponent: {radio.PATH_LOSS_EXPONENT}   # mean gain = distance ** -exponent"
    if selection.by_distance:
        yield f"  link_min_gain_db: {_number(gain)}   # links each pair up to {selection.reach:.4g} m apart"
    yield "  default_profile: fading"
    yield "  profiles:"
    yield "    fading:"
    yield "      fading: rayleigh"
    yield from _layers([round(gain + margin, 2) for margin in radio.LAYER_MARGINS_DB])


def _layers(thresholds_db: list[float]) -> Iterator[str]:
    thresholds = ", ".join(map(_number, thresholds_db))
    yield f"      thresholds_db: [{thresholds}]   # the gain that each layer needs"
    yield f"      rates: {list(radio.LAYER_RATES)}   # units per slot with 1, 2, 3 layers decoded"


def _work(work: Workload, rates: Rates, has_radios: bool) -> Iterator[str]:
    yield "node_types:   # ops are operations per slot; each cost is paid in a slot that uses the resource"
    transmission = ["    transmission: [{cost: 1}]"] if has_radios else []
    yield "  device:" if has_radios else "  device: {}"
    yield from transmission
    yield "  server:"
    ops = f"{work.ops / (rates.slot_seconds or 1):.7g} MFLOP/s" if rates.bit_rate else _number(work.ops)
    yield f"    processing: [{{ops: {ops}, cost: 1}}]"
    yield from transmission
    yield ""
    yield "services:   # for each unit of input: `complexity` operations, and `scaling` units of output"
    function = f"complexity: {workload.COMPLEXITY}, scaling: {workload.SCALING}, runs_on: [server]"
    yield f"  analytics: [{{name: analyse, {function}}}]"
    yield ""
    yield "demands:   # a bare rate is in units per slot"
    for source, destination in work.flows:
        ends = f"from: {text_value(source)}, to: {text_value(destination)}"
        yield f"  - {{{ends}, service: analytics, rate: {_rate(work.rate, rates)}}}"


def _nodes(selection: Selection, work: Workload) -> Iterator[str]:
    yield "nodes:"
    for name in selection.nodes:
        yield _node(name, work, _position(selection.positions.get(name)))


def _moving_nodes(mobility: MovingNetwork, work: Workload, folder: Path) -> Iterator[str]:
    yield "nodes:"
    file, keys = _file(mobility.path, folder), list(_answers(mobility.answers))
    for name in mobility.nodes:
        yield _node(name, work, f", moves: {{{', '.join([f'file: {file}, as: {text_value(name)}', *keys])}}}")
    for name, position in mobility.stations.items():
        yield _node(name, work, _position(position))


def _node(name: str, work: Workload, place: str) -> str:
    return f"  - {{id: {text_value(name)}, type: {'server' if name in work.servers else 'device'}{place}}}"


def _position(position: Position | None) -> str:
    return f", position: [{', '.join(map(_number, position))}]" if position else ""


def _file(path: Path, folder: Path) -> str:
    """Relative to the scenario's folder, unless only the root is common to both."""
    folder = Path(os.path.realpath(folder))
    is_near = Path(os.path.commonpath([path, folder])).name
    return text_value(os.path.relpath(path, folder) if is_near else str(path))


def _traced_links(selection: Selection, trace: Playback, folder: Path) -> Iterator[str]:
    yield "traces:   # a slot takes units.slot_seconds (0.01) times `speed` out of the trace"
    yield f"  {TRACE}:"
    yield f"    file: {_file(trace.path, folder)}"
    yield f"    speed: {_number(trace.speed)}"
    yield from (f"    {each}" for each in _answers(trace.answers))
    yield ""
    yield "links:"
    for ends, _ in _entries(dict.fromkeys(selection.links)):
        yield f"  - {{{ends}, trace: {TRACE}}}"


def _links(selection: Selection) -> Iterator[str]:
    if selection.by_distance or not selection.links:
        return
    yield "links:" if selection.reach else "links:   # `decode` is the probability of delivery in a slot"
    rates = selection.rates
    links = {pair: (chance, rates.radios.get(pair)) for pair, chance in selection.links.items()}
    for ends, (chance, rate) in _entries(links):
        law = "" if chance is None else f", decode: [{_number(float(f'{chance:.7g}'))}]"
        yield f"  - {{{ends}{law}{f', profile: {text_value(_rate(rate, rates))}' if rate else ''}}}"


def _wires(selection: Selection) -> Iterator[str]:
    if (rates := selection.rates).wires:
        yield "wires:   # a bare `rate` is in units per slot; `cost` is paid in a slot that uses the wire"
    wires = {pair: (rate, rates.latencies.get(pair)) for pair, rate in rates.wires.items()}
    for ends, (rate, seconds) in _entries(wires):
        latency = f", latency: {seconds * 1000:.7g} ms" if seconds else ""
        yield f"  - {{{ends}, rate: {_rate(rate, rates)}{latency}, cost: 1}}"


def _rate(units: float, rates: Rates) -> str:
    if not rates.bit_rate:
        return _number(float(f"{units:.7g}"))
    power = min(max(int(math.log10(units * rates.bit_rate * 1.0000001) // 3), 0), 4)
    return f"{units * rates.bit_rate / 1000**power:.7g} {['', *'kMGT'][power]}bit/s"


def _answers(answers: Answers) -> Iterator[str]:
    """As a scenario's keys."""
    columns = ", ".join(": ".join(map(text_value, pair)) for pair in answers.columns or ())
    values = answers._asdict() | {"columns": columns and f"{{{columns}}}"}
    return (f"{key}: {value}" for key, value in values.items() if value)


def _entries(values: Mapping[Pair, _Value]) -> Iterator[tuple[str, _Value]]:
    """The ends of each, as keys. One entry serves both directions if they have the same value."""
    done = set()
    for (sender, receiver), value in values.items():
        if (sender, receiver) in done:
            continue
        if values.get((receiver, sender), -1) == value:
            done.add((receiver, sender))
            yield f"between: [{text_value(sender)}, {text_value(receiver)}]", value
        else:
            yield f"from: {text_value(sender)}, to: {text_value(receiver)}", value
