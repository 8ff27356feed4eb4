"""The keys of radios, the air that they share, links and wires."""

from typing import Annotated, Literal

from pydantic import Field

from dwcnc.scenario import limits
from dwcnc.scenario.schema.units import (
    BANDWIDTH,
    DATA_RATE,
    DECIBELS,
    FREQUENCY,
    LENGTH,
    OVER_NOISE,
    TIME,
    TX_POWER,
)
from dwcnc.scenario.schema.values import (
    NUMBER,
    WHOLE,
    Columns,
    Cost,
    Decibels,
    Ends,
    FileName,
    Flag,
    Id,
    Level,
    OneOrMany,
    Positive,
    Probability,
    Rate,
    RowOrRows,
    Section,
)

_EACH_LAYER = Field(min_length=1, max_length=limits.MAX_LAYERS)
_EACH_LEVEL = Field(min_length=1, max_length=limits.MAX_LEVELS)

RateRow = Annotated[list[Rate], _EACH_LAYER]
RateTable = RowOrRows[RateRow, Annotated[list[RateRow], _EACH_LEVEL]]
_EACH_STATE = Field(min_length=1, max_length=limits.MAX_CONDITION_STATES)
DecodeRow = Annotated[list[Probability], _EACH_LAYER]
Decode = RowOrRows[DecodeRow, Annotated[list[DecodeRow], _EACH_STATE]]
Power = Annotated[Positive, OVER_NOISE]
Powers = OneOrMany[Power, Annotated[list[Power], _EACH_LEVEL]]
TransmitPower = Annotated[Level, TX_POWER]
TransmitPowers = OneOrMany[TransmitPower, Annotated[list[TransmitPower], _EACH_LEVEL]]
Exponent = Annotated[float, Field(ge=0.1, le=10), NUMBER]
Length = Annotated[float, Field(gt=0, le=limits.MAX_COORDINATE), NUMBER, LENGTH]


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
    frequency: Annotated[Positive, FREQUENCY] | None = Field(
        default=None, description="A link budget's carrier, such as 2.4 GHz."
    )
    tx_power: TransmitPowers | None = Field(
        default=None, description="In place of rates or power: such as 20 dBm; one, or one per level."
    )
    noise_figure: Annotated[float, Field(ge=0, le=100), NUMBER, DECIBELS] | None = Field(
        default=None, description="The receiver's noise over -174 dBm/Hz, in dB."
    )
    tx_gain: Decibels | None = Field(default=None, description="Of the sender's antenna, such as 2 dBi.")
    rx_gain: Decibels | None = Field(default=None, description="Of the receiver's antenna.")
    path_loss: PathLossSettings | None = Field(
        default=None, description="A link budget's model of path loss."
    )
    shadowing: Annotated[float, Field(ge=0, le=30), NUMBER, DECIBELS] | None = Field(
        default=None, description="The standard deviation of a log-normal gain for each pair, in dB."
    )
    layers: Layers | None = Field(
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
    range: Length | None = Field(
        default=None, description="In place of link_min_gain_db: link every pair of nodes this close."
    )
    default_profile: Id | None = Field(default=None, description="The profile of links that name none.")
    profiles: dict[Id, Profile] = Field(default_factory=dict, description="Kinds of link, by name.")


class Trace(Section):
    """A recording that links can follow. It repeats when it ends."""

    file: FileName = Field(
        description="K7, or a table of delivery ratios, gains or losses over time. Relative to this file."
    )
    speed: Annotated[float, Field(ge=1e-9, le=1e12), NUMBER] = Field(
        default=1.0, description="A slot takes units.slot_seconds times this out of the trace."
    )
    channels: Annotated[list[Annotated[int, Field(ge=0), WHOLE]], Field(min_length=1)] | None = Field(
        default=None, description="The radio channels to average over. Default: all."
    )
    columns: Columns = None
    missed_rounds: Literal["zero", "hold"] | None = Field(
        default=None, description="A receiver that misses a round delivers zero, or holds its last sample."
    )
    fading: Flag | None = Field(
        default=None, description="Its gains are means, with the fading of the link's profile on top."
    )
    known: Flag | None = Field(
        default=None, description="Nodes are told each link's present law, and not only its average."
    )


class ConditionEntry(Section):
    """A Markov chain that links share. Nodes know its last state."""

    transition: list[list[Probability]] = Field(
        min_length=2,
        max_length=limits.MAX_CONDITION_STATES,
        description="[a][b] is the probability of state b after a slot in state a.",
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
    condition: Id | None = Field(
        default=None, description="A key of conditions: its state picks the row of decode, or the offset."
    )
    offset_db: Annotated[list[Decibels], _EACH_STATE] | None = Field(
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


class AirSettings(Section):
    """One channel for all radios."""

    interference: Literal["none", "exclusive", "collision", "sinr"] = Field(
        default="none", description="When one transmission spoils another."
    )
    access: Literal["free", "aloha", "tdma", "greedy", "max-weight"] | None = Field(
        default=None, description="Who may send in a slot. Default: greedy, if senders interfere."
    )
    aloha_probability: Annotated[float, Field(ge=1e-9, le=1), NUMBER] = Field(
        default=0.1, description="aloha: that a node with something to send does."
    )
