"""The keys of planned faults."""

from typing import Annotated

from pydantic import Field

from dwcnc.scenario.schema.kinds import SETBACK
from dwcnc.scenario.schema.values import Count, Flag, Id, Ids, MeanSlots, Section, Slots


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
    cut: Annotated[list[Id], Field(min_length=2, max_length=2)] | None = Field(
        default=None, description="Two nodes whose link stops, both ways."
    )
    partition: Annotated[list[Annotated[list[Id], Field(min_length=1)]], Field(min_length=1)] | None = Field(
        default=None, description="Groups of nodes with no link between them. The rest are one more group."
    )
    churn: Churn | None = Field(default=None, description="Random crashes and restarts.")
    duration: Annotated[Count, SETBACK] | None = Field(
        default=None, description="Slots until it is restored. Default: to the end."
    )
    optional: Flag = Field(default=False, description="If the run ends before it, warn and do not refuse.")
