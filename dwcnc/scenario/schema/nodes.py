"""The keys of nodes: how they move, what they have, and where they are."""

from typing import Annotated, Literal

from pydantic import Field

from dwcnc.scenario import limits
from dwcnc.scenario.schema.units import DATA_SIZE, ENERGY, IN_PATH, PAUSE, SPEED, WORK_RATE
from dwcnc.scenario.schema.values import (
    NUMBER,
    WHOLE,
    Area,
    Columns,
    Cost,
    FileName,
    Flag,
    Id,
    OneOrMany,
    Period,
    Point,
    Section,
)

Speed = Annotated[float, Field(ge=1e-9, le=1e9), NUMBER, SPEED]
Speeds = OneOrMany[Speed, Annotated[list[Speed], Field(min_length=2, max_length=2)]]
PathPoint = Annotated[
    list[Annotated[float, Field(ge=-limits.MAX_COORDINATE, le=limits.MAX_COORDINATE), NUMBER, IN_PATH]],
    Field(min_length=3, max_length=4),
]


class MobilitySettings(Section):
    """How finely movement is followed."""

    period: Period = Field(
        default=10, description="Positions and link laws are those of each period's start."
    )


class WaypointEntry(Section):
    """Random waypoint: go straight to a random place, pause, and start again."""

    speed: Speeds = Field(description="Metres a second: one, or the least and the most that a leg may draw.")
    pause: Annotated[float, Field(ge=0, le=1e12), NUMBER, PAUSE] = Field(
        default=0.0, description="At the end of each leg, such as 2 s."
    )
    area: Area = Field(description="Two corners of the box in which places are drawn.")


class Moves(Section):
    """How a node moves: give one of path, waypoint and file."""

    path: Annotated[list[PathPoint], Field(min_length=2)] | None = Field(
        default=None, description="Rows of seconds, x, y and perhaps z, joined by straight lines."
    )
    repeat: Flag = Field(default=False, description="path: start again at its last time.")
    waypoint: WaypointEntry | None = Field(default=None, description="Move at random.")
    file: FileName | None = Field(
        default=None, description="ns-2, BonnMotion, SUMO, GPX or a table. Relative to this file."
    )
    as_: Id | None = Field(
        default=None, alias="as", description="file: which track. Default: the node's id, or the only one."
    )
    columns: Columns = None
    coordinates: Literal["degrees", "plane"] | None = Field(
        default=None, description="file: whether x and y are longitude and latitude, or metres."
    )
    dialect: Literal["ns-2", "core", "sumo", "bonnmotion"] | None = Field(
        default=None, description="file: which program's meaning its ns-2 commands have."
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
    buffer: Buffer | None = Field(
        default=None, description="The most units that it holds, over all its queues. Default: no limit."
    )
    battery: BatterySettings | None = Field(default=None, description="Default: energy is only a cost.")
    moves: Moves | None = Field(default=None, description="How its nodes move.")
    fixed_cost: Cost = Field(
        default=0.0, description="Paid in every slot in which the node is up, busy or idle."
    )


class NodeEntry(Section):
    """A node of the network, or a group of them."""

    id: Id = Field(description="Its name, as text.")
    type: Id = Field(description="A key of node_types.")
    position: Point | None = Field(default=None, description="Two or three coordinates, for path loss.")
    count: Annotated[int, Field(ge=1, le=limits.MAX_NODES), WHOLE] | None = Field(
        default=None, description="Makes so many nodes, with the numbers from 1 after the id."
    )
    area: Area | None = Field(
        default=None, description="In place of position: two corners of a box to be placed in at random."
    )
    moves: Moves | None = Field(default=None, description="How it moves. Default: as its type does.")
    candidate: Flag = Field(default=False, description="`dwcnc plan` decides whether to have it.")
