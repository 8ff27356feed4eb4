"""Works out the control channel's settings: the preset, the framing, and the keys that override them."""

from collections.abc import Sequence
from statistics import median_low
from typing import Any, NamedTuple

from dwcnc.scenario import schema
from dwcnc.scenario.chances import chances
from dwcnc.scenario.keys import ScenarioError
from dwcnc.scenario.reading.quantities import framing_by_rates
from dwcnc.scenario.topology import Control, Flow, Link, Wire

PRESETS: dict[str, dict[str, Any]] = {
    "standard": {"feedback": "all", "mode": "full", "threshold": 0.0, "quantum": 0.0},
    "lean": {"feedback": "ordered", "mode": "delta", "threshold": 1.0, "quantum": 0.4},
    "piggyback": {"feedback": "ordered", "mode": "piggyback", "threshold": 1.0, "quantum": 0.4},
}
"""Amounts are in multiples of the `usual_amount`."""
REFRESH = 100


class Framing(NamedTuple):
    header_bytes: int
    seconds: float


FRAMINGS = {
    "802.11": Framing(
        24 + 4, 36e-6
    ),  # MAC header and checksum; OFDM's preamble and SIGNAL of 20 us, and SIFS
    "802.15.4": Framing(6 + 11, 192e-6),  # the PHY's and the MAC's; a turnaround of 12 symbols at 2.4 GHz
    "none": Framing(0, 0.0),
}


def framed_by_default(written: schema.Scenario) -> set[str]:
    """The keys that a stored scenario always states, and that its user has left to the framing."""
    return {"header_bytes", "charge"} - written.control.model_fields_set


def with_framing(written: schema.Scenario) -> schema.Scenario:
    """With the keys that are `framed_by_default` filled in. They still count as unset."""
    control, by_rates = written.control, framing_by_rates(written)
    framing = FRAMINGS[control.framing or by_rates or "none"]
    defaults = {"header_bytes": framing.header_bytes, "charge": "airtime" if by_rates else "none"}
    values: dict[str, Any] = dict(control) | {key: defaults[key] for key in framed_by_default(written)}
    filled = schema.ControlSettings.model_construct(control.model_fields_set, **values)
    return written.model_copy(update={"control": filled})


def usual_amount(hops: Sequence[Link | Wire], flows: Sequence[Flow]) -> float:
    """By which a queue moves in a slot: what a middling link can carry, or all that is offered if less."""
    rates = [hop.top_rate if isinstance(hop, Link) else hop.rate for hop in hops]
    return min(median_low(rates or [0.0]), sum(flow.rate for flow in flows))


def written_out(control: schema.ControlSettings, usual: float) -> schema.ControlSettings:
    """The same settings with nothing left to the preset. `usual` is the scenario's `usual_amount`."""
    given, preset = control.backlog, PRESETS[control.preset]
    mode = given.mode or ("delta" if given.threshold and preset["mode"] == "full" else preset["mode"])
    if mode == "full" and given.threshold:
        raise ScenarioError(
            ("control", "backlog", "threshold"), "needs mode: delta; full reports skip nothing"
        )
    impaired = mode != "full" and control.loss.backlog > 0
    threshold, quantum = (float(f"{preset[key] * usual:.2g}") for key in ("threshold", "quantum"))
    defaults = {
        "mode": mode,
        "threshold": 0.0 if mode == "full" else threshold,
        "quantum": quantum,
        "refresh": REFRESH if impaired or mode == "piggyback" else 0,
    }
    backlog = given.model_copy(update=defaults | given.model_dump(exclude_none=True))
    if impaired and not backlog.refresh:
        raise ScenarioError(("control", "backlog", "refresh"), "must be above 0 when deltas can be lost")
    return control.model_copy(update={"backlog": backlog, "feedback": control.feedback or preset["feedback"]})


def describe_control(control: schema.ControlSettings) -> str:
    words = f"{control.preset} control"
    if hello := control.hello:
        period = hello.period if isinstance(hello.period, str) else f"{hello.period:,}"
        words += f" with hellos (period {period}, misses {hello.misses:,})"
    return words


def resolve_control(scenario: schema.Scenario, usual: float) -> Control:
    control, units = written_out(scenario.control, usual), scenario.units
    backlog, loss, delay = control.backlog, control.loss, control.delay
    piggyback, ordered = backlog.mode == "piggyback", control.feedback == "ordered"
    timed = control.charge == "airtime" or control.framing is not None
    message_time = control.message_time
    if message_time is None:
        message_time = FRAMINGS[control.framing or "none"].seconds / units.slot_seconds
    return Control(
        delta=backlog.mode != "full",
        threshold=backlog.threshold or 0.0,
        quantum=backlog.quantum or 0.0,
        period=backlog.period,
        refresh=backlog.refresh or 0,
        ordered=ordered,
        piggyback=piggyback,
        implied=piggyback and ordered and not (loss.feedback or loss.instruction),
        header_bytes=control.header_bytes,
        timed=timed,
        charged=control.charge == "airtime",
        message_time=message_time * timed,
        byte=8 / units.bits_per_unit * timed,
        lose_backlog=chances(loss.backlog),
        lose_feedback=chances(loss.feedback),
        lose_instruction=chances(loss.instruction),
        delay_chances=chances(delay.probability) if delay.slots else 0,
        delay_slots=delay.slots,
        hello_period=control.hello.period if control.hello else 0,
        hello_misses=control.hello.misses if control.hello else 0,
    )
