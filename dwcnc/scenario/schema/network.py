"""The keys of nodes, their radios and their links."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from dwcnc.formats.vocabulary import MEANINGS
from dwcnc.scenario import limits
from dwcnc.scenario.reading.scalars import as_path
from dwcnc.scenario.schema.changing import Moves
from dwcnc.scenario.schema.kinds import (
    BANDWIDTH,
    DATA_RATE,
    DATA_SIZE,
    DECIBELS,
    ENERGY,
    FREQUENCY,
    LENGTH,
    OVER_NOISE,
    TIME,
    TX_POWER,
    WORK_RATE,
)
from dwcnc.scenario.schema.values import (
    MANY,
    NUMBER,
    ONE,
    ONLY_IF_SET,
    WHOLE,
    Area,
    Cost,
    Decibels,
    Flag,
    Id,
    Level,
    Point,
    Positive,
    Probability,
    Rate,
    Section,
    one_or_many,
)


def _one_row_or_many(value: object) -> str:
    return one_or_many(value[0]) if isinstance(value, list | tuple) and value else ONE


_EACH_LAYER = Field(min_length=1, max_length=limits.MAX_LAYERS)
_EACH_LEVEL = Field(min_length=1, max_length=limits.MAX_LEVELS)

RateRow = Annotated[list[Rate], _EACH_LAYER]
RateTable = Annotated[
    Annotated[RateRow, Tag(ONE)] | Annotated[list[RateRow], _EACH_LEVEL, Tag(MANY)],
    Discriminator(_one_row_or_many),
]
_EACH_STATE = Field(min_length=1, max_length=limits.MAX_CONDITION_STATES)
DecodeRow = Annotated[list[Probability], _EACH_LAYER]
Decode = Annotated[
    Annotated[DecodeRow, Tag(ONE)] | Annotated[list[DecodeRow], _EACH_STATE, Tag(MANY)],
    Discriminator(_one_row_or_many),
]
Power = Annotated[Positive, OVER_NOISE]
Powers = Annotated[
    Annotated[Power, Tag(ONE)] | Annotated[list[Power], _EACH_LEVEL, Tag(MANY)],
    Discriminator(one_or_many),
]
TransmitPower = Annotated[Level, TX_POWER]
TransmitPowers = Annotated[
    Annotated[TransmitPower, Tag(ONE)] | Annotated[list[TransmitPower], _EACH_LEVEL, Tag(MANY)],
    Discriminator(one_or_many),
]
Exponent = Annotated[float, Field(ge=0.1, le=10), NUMBER]
Length = Annotated[float, Field(gt=0, le=limits.MAX_COORDINATE), NUMBER, LENGTH]
Ends = Annotated[list[Id], Field(min_length=2, max_length=2)]

if TYPE_CHECKING:
    Meaning = str
else:
    Meaning = Literal[MEANINGS]


class PathLossSettings(Section):
    """How a link budget's mean gain falls with distance."""

    model: Literal["log-distance", "free-space", "umi-los", "umi-nlos"] = Field(
        default="log-distance", description="The umi models are the urban micro cell of 3GPP TR 38.901."
    )
    exponent: Exponent | None = Field(
        default=None, description="log-distance: the exponent beyond 1 m. Default: radio.path_loss_exponent."
    )


class Layers(Section):
    """Thresholds and power shares that give the best mean rate at one distance."""

    count: Annotated[int, Field(ge=1, le=limits.MAX_LAYERS), WHOLE] = Field(description="How many layers.")
    distance: Length = Field(description="The length of the link that they suit best.")


class Profile(Section):
    """A kind of link: its layers, their rates, and how it fades."""

    fading: Literal["rayleigh", "rician", "nakagami", "none"] | None = Field(
        default=None, description="The law of the gain, for links without decode, transition or trace."
    )
    rice_factor_db: Annotated[float, Field(ge=-100, le=50), NUMBER, DECIBELS] | None = Field(
        default=None, description="Rician fading: direct power over scattered power, in dB."
    )
    nakagami_m: Annotated[float, Field(ge=0.5, le=10_000), NUMBER] | None = Field(
        default=None, description="Nakagami fading: the shape m. 1 is Rayleigh."
    )
    thresholds_db: Annotated[list[Decibels], _EACH_LAYER] | None = Field(
        default=None, description="The gain that each layer needs, in dB, lowest first."
    )
    rates: RateTable | None = Field(
        default=None,
        description="Units per slot with 1, 2, ... layers decoded: one row, or one for each level.",
    )
    power: Powers | None = Field(
        default=None,
        description="In place of rates: transmit power over noise power, not in dB; one, or one per level.",
    )
    bandwidth: Annotated[Positive, BANDWIDTH] | None = Field(
        default=None,
        description="Such as 20 MHz. With power, a bare number is units per slot for each bit/s/Hz.",
    )
    power_shares: Annotated[list[Positive], _EACH_LAYER] | None = Field(
        default=None, description="With power: the ratio in which the layers share it, lowest first."
    )
    outage_layer: Annotated[int, Field(ge=1, le=limits.MAX_LAYERS), WHOLE] = Field(
        default=1, description="The layer whose threshold and rate outage coding uses."
    )
    frequency: Annotated[Annotated[Positive, FREQUENCY] | None, ONLY_IF_SET] = Field(
        default=None, description="A link budget's carrier, such as 2.4 GHz."
    )
    tx_power: Annotated[TransmitPowers | None, ONLY_IF_SET] = Field(
        default=None, description="In place of rates or power: such as 20 dBm; one, or one per level."
    )
    noise_figure: Annotated[Annotated[float, Field(ge=0, le=100), NUMBER, DECIBELS] | None, ONLY_IF_SET] = (
        Field(default=None, description="The receiver's noise over -174 dBm/Hz, in dB.")
    )
    path_loss: Annotated[PathLossSettings | None, ONLY_IF_SET] = Field(
        default=None, description="A link budget's model of path loss."
    )
    shadowing: Annotated[Annotated[float, Field(ge=0, le=30), NUMBER, DECIBELS] | None, ONLY_IF_SET] = Field(
        default=None, description="The standard deviation of a log-normal gain for each pair, in dB."
    )
    layers: Annotated[Layers | None, ONLY_IF_SET] = Field(
        default=None, description="In place of thresholds_db and power_shares: have them designed."
    )


class Radio(Section):
    """Path loss, and the kinds of link."""

    path_loss_exponent: Exponent = Field(
        default=3.0, description="Mean gain is distance to the power of minus this."
    )
    link_min_gain_db: Decibels | None = Field(
        default=None, description="Link every pair of nodes whose mean gain reaches this."
    )
    range: Annotated[Length | None, ONLY_IF_SET] = Field(
        default=None, description="In place of link_min_gain_db: link every pair of nodes this close."
    )
    default_profile: Id | None = Field(default=None, description="The profile of links that name none.")
    profiles: dict[Id, Profile] = Field(default_factory=dict, description="Kinds of link, by name.")


class Trace(Section):
    """A recording that links can follow. It repeats when it ends."""

    file: Annotated[str, Field(min_length=1), BeforeValidator(as_path)] = Field(
        description="K7, or a table of delivery ratios, gains or losses over time. Relative to this file."
    )
    speed: Annotated[float, Field(ge=1e-9, le=1e12), NUMBER] = Field(
        default=1.0, description="A slot takes units.slot_seconds times this out of the trace."
    )
    channels: Annotated[list[Annotated[int, Field(ge=0), WHOLE]], Field(min_length=1)] | None = Field(
        default=None, description="The radio channels to average over. Default: all."
    )
    columns: Annotated[dict[Id, Meaning] | None, ONLY_IF_SET] = Field(
        default=None, description="What columns mean: by heading, or by number from 1 if there is no header."
    )
    missed_rounds: Annotated[Literal["zero", "hold"] | None, ONLY_IF_SET] = Field(
        default=None, description="A receiver that misses a round delivers zero, or holds its last sample."
    )
    fading: Annotated[Flag | None, ONLY_IF_SET] = Field(
        default=None, description="Its gains are means, with the fading of the link's profile on top."
    )
    known: Annotated[Flag | None, ONLY_IF_SET] = Field(
        default=None, description="Nodes are told each link's present law, and not only its average."
    )


class ProcessingLevel(Section):
    """An amount of processing that a node can allocate for a slot."""

    ops: Annotated[float, Field(gt=0, le=limits.MAX_AMOUNT), NUMBER, WORK_RATE] = Field(
        description="Operations per slot."
    )
    cost: Cost = Field(description="Cost per slot.")


class TransmissionLevel(Section):
    """An amount of radio resource that a node can allocate for a slot."""

    cost: Cost = Field(description="Cost per slot.")


Buffer = Annotated[float, Field(ge=1e-6, le=limits.MAX_BUFFER), NUMBER, DATA_SIZE]


class BatterySettings(Section):
    """What a node pays its levels and its idling from. It starts full."""

    capacity: Annotated[float, Field(gt=0, le=limits.MAX_COST), NUMBER, ENERGY] = Field(
        description="In units of cost."
    )
    harvest: Cost = Field(default=0.0, description="Added in each slot.")
    idle: Cost = Field(default=0.0, description="Taken in each slot that the node is awake. No part of cost.")


class NodeType(Section):
    """The resources of a kind of node. The idle level is always there."""

    processing: list[ProcessingLevel] = Field(
        default_factory=list, max_length=limits.MAX_LEVELS, description="Without any, it cannot process."
    )
    transmission: list[TransmissionLevel] = Field(
        default_factory=list, max_length=limits.MAX_LEVELS, description="Without any, it cannot send."
    )
    buffer: Annotated[Buffer | None, ONLY_IF_SET] = Field(
        default=None, description="The most units that it holds, over all its queues. Default: no limit."
    )
    battery: Annotated[BatterySettings | None, ONLY_IF_SET] = Field(
        default=None, description="Default: energy is only a cost."
    )
    moves: Annotated[Moves | None, ONLY_IF_SET] = Field(default=None, description="How its nodes move.")


class NodeEntry(Section):
    """A node of the network, or a group of them."""

    id: Id = Field(description="Its name, as text.")
    type: Id = Field(description="A key of node_types.")
    position: Point | None = Field(default=None, description="Two or three coordinates, for path loss.")
    count: Annotated[Annotated[int, Field(ge=1, le=limits.MAX_NODES), WHOLE] | None, ONLY_IF_SET] = Field(
        default=None, description="Makes so many nodes, with the numbers from 1 after the id."
    )
    area: Annotated[Area | None, ONLY_IF_SET] = Field(
        default=None, description="In place of position: two corners of a box to be placed in at random."
    )
    moves: Annotated[Moves | None, ONLY_IF_SET] = Field(
        default=None, description="How it moves. Default: as its type does."
    )


class LinkEntry(Section):
    """Adds a link, or replaces one that range or link_min_gain_db made."""

    from_: Id | None = Field(default=None, alias="from", description="The sender of a one-way link.")
    to: Id | None = Field(default=None, description="The receiver of a one-way link.")
    between: Ends | None = Field(
        default=None, description="Two nodes with a link each way. The two fade independently."
    )
    profile: Id | None = Field(default=None, description="A key of radio.profiles.")
    decode: Decode | None = Field(
        default=None,
        description="The probability of decoding at least 1, 2, ... layers. With a condition: by state.",
    )
    transition: Annotated[list[list[Probability]], Field(max_length=limits.MAX_LAYERS + 1)] | None = Field(
        default=None, description="A Markov link: [a][b] is the probability of b layers after a slot with a."
    )
    trace: Id | None = Field(default=None, description="A key of traces: the link follows its rows there.")
    condition: Annotated[Id | None, ONLY_IF_SET] = Field(
        default=None, description="A key of conditions: its state picks the row of decode, or the offset."
    )
    offset_db: Annotated[Annotated[list[Decibels], _EACH_STATE] | None, ONLY_IF_SET] = Field(
        default=None, description="What each state of the condition adds to the mean gain, in dB."
    )


class WireEntry(Section):
    """A reliable link. Each direction is a resource of its own."""

    from_: Id | None = Field(default=None, alias="from", description="The sender of a one-way wire.")
    to: Id | None = Field(default=None, description="The receiver of a one-way wire.")
    between: Ends | None = Field(default=None, description="Two nodes with a wire each way.")
    rate: Annotated[float, Field(gt=0, le=limits.MAX_AMOUNT), NUMBER, DATA_RATE] = Field(
        description="Units per slot, in each direction."
    )
    cost: Cost = Field(default=0.0, description="For each direction and each slot in use.")
    latency: Annotated[int, Field(ge=0, le=limits.MAX_LATENCY), WHOLE, TIME] = Field(
        default=0, description="Slots on top of the one that any hop takes."
    )
