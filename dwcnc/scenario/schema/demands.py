"""The keys of services, and of the demands for them."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from dwcnc.scenario.schema.values import (
    Amount,
    Factor,
    Id,
    Ids,
    MeanSlots,
    Section,
    Slots,
)

SELF = "self"
"""As a demand's destination: each source's own node."""

SHORT_FORMS = {"arrivals": "kind"}
"""Sections that may be written as the value of one of their keys: `arrivals: constant`."""


def _expand_arrivals(value: object) -> object:
    return {SHORT_FORMS["arrivals"]: value} if isinstance(value, str) else value


class Function(Section):
    """One step of a service."""

    name: Id | None = Field(default=None, description="Its name in results. Default: SERVICE.1, SERVICE.2...")
    complexity: Factor = Field(description="Operations for each unit of input.")
    scaling: Factor = Field(description="Units of output for each unit of input.")
    runs_on: Annotated[list[Id], Field(min_length=1)] | None = Field(
        default=None, description="The node types that may run it. Default: any."
    )


class ArrivalSettings(Section):
    """How a demand's data arrives. The demand's rate is the long-run mean under each kind."""

    kind: Literal["poisson", "constant", "onoff"] = Field(default="poisson", description="The law.")
    mean_on_slots: MeanSlots | None = Field(default=None, description="onoff: the mean length of a burst.")
    mean_off_slots: MeanSlots | None = Field(default=None, description="onoff: the mean length of a pause.")


class Demand(Section):
    """Flows of source data. With lists, one flow for each pair of different nodes."""

    from_: Ids = Field(alias="from", description="The source, or a list of them.")
    to: Ids = Field(description="The destination, a list of them, or 'self' for each source's own node.")
    service: Id = Field(description="A key of services.")
    rate: Amount = Field(description="Mean source units per slot, for each flow.")
    arrivals: Annotated[ArrivalSettings, BeforeValidator(_expand_arrivals)] = Field(
        default_factory=ArrivalSettings, description="The law of arrivals, or just its kind."
    )
    deadline: Slots | None = Field(
        default=None, description="Slots from admission to delivery. Measured, never enforced."
    )
