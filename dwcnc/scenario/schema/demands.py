"""The keys of services, and of the demands for them."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, model_validator

from dwcnc.scenario import limits
from dwcnc.scenario.scalars import as_share
from dwcnc.scenario.schema.units import COMPLEXITY, DATA_SIZE, DEADLINE, DEMAND_RATE
from dwcnc.scenario.schema.values import (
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
    MeanSlots,
    Section,
    one_or_many,
)

SELF = "self"
"""As a demand's destination: each source's own node."""

USUAL_ON_TIME = 0.99

SHORT_FORMS = {"arrivals": "kind"}
"""Sections that may be written as the value of one of their keys: `arrivals: constant`."""


def _expand_arrivals(value: object) -> object:
    return {SHORT_FORMS["arrivals"]: value} if isinstance(value, str) else value


class Function(Section):
    """One step of a service."""

    name: Id | None = Field(default=None, description="Its name in results. Default: SERVICE.1, SERVICE.2...")
    complexity: Annotated[Factor, COMPLEXITY] = Field(description="Operations for each unit of input.")
    scaling: Factor = Field(description="Units of output for each unit of input.")
    runs_on: Annotated[list[Id], Field(min_length=1)] | None = Field(
        default=None, description="The node types that may run it. Default: any."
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
    return GROUP if isinstance(value, OfType | Mapping) else one_or_many(value)


_One = Annotated[Id, Tag(ONE)]
_Many = Annotated[list[Id], Field(min_length=1), Tag(MANY)]
_Group = Annotated[OfType, Tag(GROUP)]


def _plain_form(value: object) -> str:
    return GROUP if (form := _form(value)) == ANY else form


Share = Annotated[float, BeforeValidator(as_share), WithJsonSchema({"type": ["number", "string"]})]
Nodes = Annotated[_One | _Many | _Group, Discriminator(_plain_form)]


class AnyOf(Section):
    """One destination, which is whichever of these nodes the finished data reaches."""

    any: Nodes = Field(description="A list of nodes, or {type: NAME}.")


Destinations = Annotated[_One | _Many | _Group | Annotated[AnyOf, Tag(ANY)], Discriminator(_form)]


class Demand(Section):
    """Flows of source data. With lists, one flow for each pair of different nodes."""

    from_: Nodes = Field(alias="from", description="The source, a list of them, or {type: NAME}.")
    to: Destinations = Field(description="The same, {any: [...]}, or 'self' for each source's own node.")
    service: Id = Field(description="A key of services.")
    rate: Annotated[Amount, DEMAND_RATE] | None = Field(
        default=None, description="Mean source units per slot, for each flow. A trace has its own."
    )
    size: Annotated[float, Field(gt=0, le=limits.MAX_AMOUNT), NUMBER, DATA_SIZE] | None = Field(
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
        if (
            isinstance(data, Mapping)
            and isinstance(rate := data.get("rate"), str)
            and rate.lower().endswith("fps")
        ):
            return {"arrivals": "constant", **data}
        return data

    @property
    def has_frames(self) -> bool:
        return self.size is not None or self.arrivals.kind == "trace"
