"""The keys of services, and of the demands for them."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from dwcnc.scenario import limits
from dwcnc.scenario.scalars import as_share
from dwcnc.scenario.schema.units import COMPLEXITY, DATA_SIZE, DEADLINE, DEMAND_RATE
from dwcnc.scenario.schema.values import (
    ALL,
    ANY,
    GROUP,
    MANY,
    NUMBER,
    ONE,
    WHOLE,
    Amount,
    Columns,
    Factor,
    FileName,
    Id,
    Ids,
    MeanSlots,
    Section,
    one_or_many,
)

SELF = "self"
"""As a demand's destination: each source's own node."""

OWN_INPUT = "input"
"""The name of the input that a demand's own `from` and `rate` supply."""

USUAL_ON_TIME = 0.99

SHORT_FORMS = {"arrivals": "kind"}
"""Sections that may be written as the value of one of their keys: `arrivals: constant`."""


def _expand_arrivals(value: object) -> object:
    return {SHORT_FORMS["arrivals"]: value} if isinstance(value, str) else value


class Function(Section):
    """One step of a service."""

    name: Id | None = Field(default=None, description="Its name in results. Default: SERVICE.1, SERVICE.2...")
    takes: Ids | None = Field(
        default=None, description="Earlier functions, or inputs. Default: the function before, or `input`."
    )
    complexity: Annotated[Factor, COMPLEXITY] = Field(description="Operations for each unit that it takes.")
    scaling: Factor = Field(description="Units of output for each unit that it takes.")
    runs_on: Annotated[list[Id], Field(min_length=1)] | None = Field(
        default=None, description="The node types or nodes that may run it. Default: any."
    )


class ArrivalSettings(Section):
    """How a demand's data arrives. The demand's rate is the long-run mean under each kind."""

    kind: Literal["poisson", "constant", "onoff", "trace"] = Field(default="poisson", description="The law.")
    mean_on_slots: MeanSlots | None = Field(default=None, description="onoff: the mean length of a burst.")
    mean_off_slots: MeanSlots | None = Field(default=None, description="onoff: the mean length of a pause.")
    file: FileName | None = Field(default=None, description="trace: a table with each frame's time and size.")
    columns: Columns = None


class OfType(Section):
    """Every node of one type."""

    type: Id = Field(description="A key of node_types.")


def _form(value: object) -> str:
    if isinstance(value, AnyOf) or (isinstance(value, Mapping) and "any" in value):
        return ANY
    if isinstance(value, AllOf) or (isinstance(value, Mapping) and "all" in value):
        return ALL
    return GROUP if isinstance(value, OfType | Mapping) else one_or_many(value)


_One = Annotated[Id, Tag(ONE)]
_Many = Annotated[list[Id], Field(min_length=1), Tag(MANY)]
_Group = Annotated[OfType, Tag(GROUP)]


def _plain_form(value: object) -> str:
    return GROUP if (form := _form(value)) in (ANY, ALL) else form


Share = Annotated[float, BeforeValidator(as_share), WithJsonSchema({"type": ["number", "string"]})]
Nodes = Annotated[_One | _Many | _Group, Discriminator(_plain_form)]


class AnyOf(Section):
    """One destination, which is whichever of these nodes the finished data reaches."""

    any: Nodes = Field(description="A list of nodes, or {type: NAME}.")


class AllOf(Section):
    """Several destinations, each of which gets a copy of the result."""

    all: Nodes = Field(description="A list of nodes, or {type: NAME}.")


Destinations = Annotated[
    _One | _Many | _Group | Annotated[AnyOf, Tag(ANY)] | Annotated[AllOf, Tag(ALL)], Discriminator(_form)
]
FrameSize = Annotated[float, Field(gt=0, le=limits.MAX_AMOUNT), NUMBER, DATA_SIZE]


class Input(Section):
    """One of the streams that a demand feeds to its service. They arrive together."""

    from_: Id = Field(alias="from", description="Its source.")
    rate: Annotated[Amount, DEMAND_RATE] | None = Field(default=None, description="Mean units per slot.")
    size: FrameSize | None = Field(default=None, description="Of its part of a frame.")

    @field_validator("from_", mode="before")
    @classmethod
    def _is_one_node(cls, value: object) -> object:
        if isinstance(value, Mapping | list):
            raise ValueError("an input comes from one node; write an input or a demand for each")
        return value


class Demand(Section):
    """Flows of source data. With lists, one flow for each pair of different nodes."""

    from_: Nodes | None = Field(
        default=None, alias="from", description="The source, a list of them, or {type: NAME}."
    )
    inputs: Annotated[dict[Id, Input], Field(min_length=1)] | None = Field(
        default=None, description="Named sources, for a service that takes them."
    )
    to: Destinations = Field(
        description="As `from`; or {any: [...]}, {all: [...]}, or 'self' for each source's own node."
    )
    service: Id = Field(description="A key of services.")
    rate: Annotated[Amount, DEMAND_RATE] | None = Field(
        default=None, description="Mean source units per slot, for each flow. A trace has its own."
    )
    size: FrameSize | None = Field(
        default=None,
        description="Of a frame, which moves and is processed whole. Default: the data is fluid.",
    )
    arrivals: Annotated[ArrivalSettings, BeforeValidator(_expand_arrivals)] = Field(
        default_factory=ArrivalSettings,
        description="The law, or just its kind. Default: poisson, but constant for fps.",
    )
    deadline: Annotated[int, Field(ge=0, le=limits.MAX_SLOTS), WHOLE, DEADLINE] | None = Field(
        default=None, description="Slots from admission to delivery."
    )
    late: Literal["keep", "drop"] | None = Field(
        default=None, description="drop: remove data that can no longer be on time. Default: keep."
    )
    on_time: Share | None = Field(
        default=None, description="The share that must meet the deadline, as 0.9 or 90%. Default: 0.99."
    )

    @model_validator(mode="before")
    @classmethod
    def _video_is_periodic(cls, data: object) -> object:
        if not isinstance(data, Mapping):
            return data
        inputs = data["inputs"].values() if isinstance(data.get("inputs"), Mapping) else ()
        rates = (each.get("rate") for each in (data, *inputs) if isinstance(each, Mapping))
        is_video = any(isinstance(rate, str) and rate.lower().endswith("fps") for rate in rates)
        return {"arrivals": "constant", **data} if is_video else data

    @property
    def feeds(self) -> "dict[str, Demand | Input]":
        """What has a `from`, a `rate` and a `size`, by the name under which functions take it."""
        return ({OWN_INPUT: self} if self.from_ is not None or not self.inputs else {}) | {
            **(self.inputs or {})
        }

    @property
    def has_frames(self) -> bool:
        return self.arrivals.kind == "trace" or any(each.size is not None for each in self.feeds.values())
