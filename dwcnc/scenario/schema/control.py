"""The keys of the control channel."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from dwcnc.scenario import limits
from dwcnc.scenario.scalars import as_text
from dwcnc.scenario.schema.units import BRIEF_TIME, BYTES, PERIOD, SETBACK
from dwcnc.scenario.schema.values import WHOLE, Count, Period, Probability, Section, Size


class Backlog(Section):
    """What a backlog report holds, and when it is sent."""

    mode: Literal["full", "delta", "piggyback"] | None = Field(
        default=None, description="All queues, those that moved, or those on data and feedback."
    )
    threshold: Size | None = Field(
        default=None, description="delta: report a queue once it has moved by more than this many units."
    )
    quantum: Size | None = Field(
        default=None, description="Round to a multiple of this many units; 0: exact."
    )
    period: Period = Field(default=1, description="Report in every so many slots.")
    refresh: Annotated[int, Field(ge=0, le=limits.MAX_SLOTS), WHOLE, PERIOD] | None = Field(
        default=None, description="delta: slots between full reports; 0: never."
    )


class Loss(Section):
    """The probability that a control message is lost, on each link and in each slot."""

    backlog: Probability = Field(default=0.0, description="Of a backlog report.")
    feedback: Probability = Field(default=0.0, description="Of feedback.")
    instruction: Probability = Field(default=0.0, description="Of a forwarding instruction.")


class Delay(Section):
    """Backlog reports that come late."""

    slots: Annotated[int, Field(ge=0, le=limits.MAX_REPORT_DELAY), WHOLE, SETBACK] = Field(
        default=0, description="By how many slots."
    )
    probability: Probability = Field(default=1.0, description="That a report is late, on each link.")


class Hello(Section):
    """Nodes find out by themselves that a neighbour is gone."""

    period: Period = Field(default=10, description="A node says hello after so many slots without a report.")
    misses: Count = Field(default=3, description="A neighbour is dropped after so many periods of silence.")


class ControlSettings(Section):
    """The control channel. A key that is left out comes from the preset."""

    preset: Literal["standard", "lean", "piggyback"] = Field(
        default="standard",
        description="The paper's protocol, one with far fewer bytes, or one with fewer messages too.",
    )
    backlog: Backlog = Field(default_factory=Backlog, description="The backlog reports.")
    feedback: Literal["all", "ordered"] | None = Field(
        default=None, description="Every receiver answers, or in turn only those that add something."
    )
    framing: Annotated[Literal["802.11", "802.15.4", "none"], BeforeValidator(as_text)] | None = Field(
        default=None,
        description="Sets header_bytes and message_time. Default: by the rates, if they have units.",
    )
    header_bytes: Annotated[int, Field(ge=0, le=65_535), WHOLE, BYTES] = Field(
        default=0, description="Added to each message on the air. Default: that of the framing."
    )
    message_time: Annotated[float, Field(ge=0, le=limits.MAX_SLOTS), BRIEF_TIME] | None = Field(
        default=None, description="The channel's time for each message, on top of its bytes."
    )
    charge: Literal["none", "airtime"] = Field(
        default="none",
        description="airtime: control takes time from data. It is the default if rates have units.",
    )
    loss: Loss = Field(default_factory=Loss, description="Messages that are lost.")
    delay: Delay = Field(default_factory=Delay, description="Reports that are late.")
    hello: Hello | None = Field(
        default=None, description="Default: nodes are told of a failure at once, and for free."
    )
