"""The keys of a scenario, each with its type, range and default. The top level and small sections are here.

Rules that join several keys are left to `resolve`, so that a scenario can be edited one key at a time.
"""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, TypeAdapter, WrapValidator

from dwcnc.scenario import limits
from dwcnc.scenario.scalars import as_text, as_whole
from dwcnc.scenario.schema.control import ControlSettings
from dwcnc.scenario.schema.demands import SELF, SHORT_FORMS, ArrivalSettings, Demand, Function
from dwcnc.scenario.schema.links import (
    AirSettings,
    ConditionEntry,
    LinkEntry,
    Profile,
    Radio,
    Trace,
    WireEntry,
)
from dwcnc.scenario.schema.nodes import MobilitySettings, NodeEntry, NodeType
from dwcnc.scenario.schema.units import BITS, PERIOD, SECONDS, SETBACK, WORK
from dwcnc.scenario.schema.values import (
    NUMBER,
    WHOLE,
    Amount,
    Count,
    Ends,
    Flag,
    Id,
    Ids,
    MeanSlots,
    Numbers,
    Section,
    Slots,
    Weight,
)

__all__ = [
    "OLD_ADAPTIVE_PARAMETERS",
    "POLICIES",
    "REMOVED_POLICIES",
    "SELF",
    "SHORT_FORMS",
    "AppRecord",
    "ArrivalSettings",
    "ControlSettings",
    "Demand",
    "Fault",
    "LinkEntry",
    "MobilitySettings",
    "NodeEntry",
    "PolicySettings",
    "Profile",
    "Radio",
    "Scenario",
    "Units",
    "WireEntry",
]

FORMAT = 1
FLOP_PER_OP = 1e6

_WEIGHT: TypeAdapter[float] = TypeAdapter(Weight)

POLICIES = ("dwcnc", "adaptive", "dcnc", "hop-biased", "shortest-path", "randomized")
REMOVED_POLICIES = {"guided": "the policy 'guided' was removed after release 0.2.0: use 'adaptive'"}
"""A scenario that names one still loads, but does not run."""
OLD_ADAPTIVE_PARAMETERS = frozenset({"gain", "cushion", "pool", "burst", "haste"})
"""Release 0.2.0 stored these with every run of its `adaptive`. Today's policy runs without them."""


def _known_format(value: object) -> int:
    number = as_whole(value)
    if number > FORMAT:
        raise ValueError(f"format {number} needs a later release of dwcnc; this one reads format {FORMAT}")
    return number


def _slot_count(value: object) -> object:
    if isinstance(value, str) and value in ("auto", "forever"):
        return value
    try:
        count = as_whole(value)
    except ValueError as error:
        raise ValueError(f"{error} (or write 'auto' or 'forever')") from None
    if not 1 <= count <= limits.MAX_SLOTS:
        raise ValueError(f"must be from 1 to {limits.MAX_SLOTS:,}, 'auto' or 'forever'; got {count}")
    return count


Seed = Annotated[int, Field(ge=0, le=limits.MAX_SEED), WHOLE]


def _v_or_auto(value: object, _: object) -> object:
    """Not as a union, whose errors would speak of both its kinds."""
    return value if value == "auto" else _WEIGHT.validate_python(value)


class AppRecord(Section):
    """The app that a run used, as the run records it. --app names one."""

    sha256: Annotated[str, BeforeValidator(as_text)] = Field(description="The hash of its code.")
    files: dict[str, str] | None = Field(
        default=None, description="The hash of each of its modules and data files."
    )


class PolicySettings(Section):
    """How nodes decide."""

    name: Id = Field(default="adaptive", description=f"One of {', '.join(POLICIES)}. --policy replaces it.")
    v: Annotated[Weight | Literal["auto"], WrapValidator(_v_or_auto)] = Field(
        default="auto", description="The weight V of cost against delay. 'auto' suits it to the scenario."
    )
    parameters: dict[Id, Numbers] = Field(
        default_factory=dict, description="Numbers or arrays, for the parameters that the policy declares."
    )
    queue_order: Literal["fifo", "lifo"] = Field(default="fifo", description="Oldest data first, or newest.")
    sha256: Annotated[str, BeforeValidator(as_text)] | None = Field(
        default=None, description="The hash of a user's policy, as a run records it."
    )
    files: dict[str, str] | None = Field(
        default=None, description="The hash of each of its modules and data files, likewise."
    )


class Units(Section):
    """What a unit, a slot and an operation stand for. They convert quantities, control bytes and traces."""

    bits_per_unit: Annotated[float, Field(ge=1e-3, le=1e15), NUMBER, BITS] = Field(
        default=8000.0, description="The size of one unit of data."
    )
    slot_seconds: Annotated[float, Field(ge=1e-9, le=1e9), NUMBER, SECONDS] = Field(
        default=0.01,
        description="The length of a slot. If all rates and times have units, the default suits those times.",
    )
    flop_per_op: Annotated[float, Field(ge=1e-3, le=1e18), NUMBER, WORK] | None = Field(
        default=None, description="The work of one operation. Default: 1e6."
    )


class Churn(Section):
    """Each node crashes and restarts at random, on its own."""

    nodes: Ids | None = Field(default=None, description="The nodes that fail. Default: all.")
    mean_up_slots: MeanSlots = Field(description="The mean time to failure.")
    mean_down_slots: MeanSlots = Field(description="The mean time to repair.")


class Fault(Section):
    """A planned fault, with one of crash, sleep, cut, partition and churn."""

    slot: Slots = Field(description="It is in force from the start of this slot.")
    crash: Ids | None = Field(default=None, description="Nodes that lose their backlog and stop.")
    sleep: Ids | None = Field(default=None, description="Nodes that stop, and keep their backlog.")
    cut: Ends | None = Field(default=None, description="Two nodes whose link stops, both ways.")
    partition: Annotated[list[Annotated[list[Id], Field(min_length=1)]], Field(min_length=1)] | None = Field(
        default=None, description="Groups of nodes with no link between them. The rest are one more group."
    )
    churn: Churn | None = Field(default=None, description="Random crashes and restarts.")
    duration: Annotated[Count, SETBACK] | None = Field(
        default=None, description="Slots until it is restored. Default: to the end."
    )
    optional: Flag = Field(default=False, description="If the run ends before it, warn and do not refuse.")


class Scenario(Section):
    """A wireless computing network, its demands, and how to run it."""

    format: Annotated[Literal[1], BeforeValidator(_known_format)] = Field(
        default=1, description="The version of these keys."
    )
    name: Id = Field(default="scenario", description="Its name in results. A file's default is its stem.")
    slots: Annotated[
        Annotated[int, Field(ge=1, le=limits.MAX_SLOTS)] | Literal["auto", "forever"],
        BeforeValidator(_slot_count),
        PERIOD,
    ] = Field(default="auto", description="How many slots to run, 'forever', or 'auto': until settled.")
    warmup: Slots | None = Field(
        default=None,
        description="The first slots, which means leave out. Default: half, and never past a timed fault.",
    )
    seed: Seed = Field(default=1, description="Fixes every random draw of a run.")
    layout_seed: Seed | None = Field(
        default=None, description="Fixes the random places of nodes, and shadowing. Default: 1."
    )
    load: Amount = Field(default=1.0, description="Multiplies every demand's rate.")
    coding: Literal["broadcast", "outage"] = Field(
        default="broadcast", description="All layers, or only each profile's outage_layer."
    )
    policy: PolicySettings = Field(
        default_factory=PolicySettings, description="The control algorithm and its settings."
    )
    app: AppRecord | None = Field(
        default=None, description="The hashes of a user's functions, as a run records them."
    )
    radio: Radio = Field(default_factory=Radio, description="What all links have in common.")
    air: AirSettings | None = Field(
        default=None, description="A shared channel. Default: each sender has its own."
    )
    node_types: dict[Id, NodeType] = Field(description="Kinds of node, by name.")
    nodes: list[NodeEntry] = Field(min_length=1, max_length=limits.MAX_NODES, description="The nodes.")
    links: list[LinkEntry] = Field(
        default_factory=list, description="Links beyond, or in place of, those that being in range makes."
    )
    wires: list[WireEntry] | None = Field(default=None, description="Reliable links, beside the radio's.")
    traces: dict[Id, Trace] = Field(
        default_factory=dict, max_length=limits.MAX_TRACES, description="Recorded channels, by name."
    )
    conditions: dict[Id, ConditionEntry] | None = Field(
        default=None, description="Markov chains that links share, by name."
    )
    mobility: MobilitySettings | None = Field(
        default=None, description="How finely the movement of nodes is followed."
    )
    services: dict[Id, list[Function]] = Field(
        description="Lists of functions, by name. An empty list only routes."
    )
    demands: list[Demand] = Field(min_length=1, description="Who asks for which service.")
    control: ControlSettings = Field(default_factory=ControlSettings, description="The control channel.")
    units: Units = Field(
        default_factory=Units, description="What a slot, a unit of data and an operation stand for."
    )
    faults: list[Fault] = Field(
        default_factory=list, max_length=limits.MAX_FAULTS, description="What breaks, and when."
    )
