"""The types of value that the sections share, each with its range."""

from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
)

from dwcnc.formats.vocabulary import checked_columns
from dwcnc.scenario import limits
from dwcnc.scenario.scalars import as_flag, as_number, as_numbers, as_path, as_text, as_whole
from dwcnc.scenario.schema.units import (
    COST,
    DATA_RATE,
    DATA_SIZE,
    DECIBELS,
    LENGTH,
    MEAN_TIME,
    PERIOD,
    TIME,
)
from dwcnc.units import as_written

FORMS = ONE, MANY, GROUP, ANY, ALL = "<one>", "<many>", "<group>", "<any>", "<all>"
"""The forms of a key that takes several. Pydantic puts them in the location of an error."""


def one_or_many(value: object) -> str:
    value = as_written(value)
    return MANY if hasattr(value, "__len__") and not isinstance(value, str) else ONE


def _row_or_rows(value: object) -> str:
    return one_or_many(value[0]) if isinstance(value, list | tuple) and value else ONE


_One = TypeVar("_One")
_Many = TypeVar("_Many")
OneOrMany = Annotated[Annotated[_One, Tag(ONE)] | Annotated[_Many, Tag(MANY)], Discriminator(one_or_many)]
"""A key that takes one value or a list. Its error speaks only of the form that was written."""
RowOrRows = Annotated[Annotated[_One, Tag(ONE)] | Annotated[_Many, Tag(MANY)], Discriminator(_row_or_rows)]

NUMBER = BeforeValidator(as_number)
WHOLE = BeforeValidator(as_whole)

Id = Annotated[
    str,
    Field(min_length=1, max_length=limits.MAX_ID_LENGTH),
    BeforeValidator(as_text),
    WithJsonSchema({"type": ["string", "number"]}),
]
Ids = OneOrMany[Id, Annotated[list[Id], Field(min_length=1)]]
Ends = Annotated[list[Id], Field(min_length=2, max_length=2)]
Columns = Annotated[
    Annotated[dict[Id, Id], AfterValidator(checked_columns)] | None,
    Field(description="What a file's columns mean, such as `time (ms)`: by heading, or by number from 1."),
]
FileName = Annotated[str, Field(min_length=1), BeforeValidator(as_path)]
Numbers = Annotated[
    Any, BeforeValidator(lambda value: as_numbers(value)), WithJsonSchema({"type": ["number", "array"]})
]
Amount = Annotated[float, Field(ge=0, le=limits.MAX_AMOUNT), NUMBER]
Rate = Annotated[Amount, DATA_RATE]
Size = Annotated[Amount, DATA_SIZE]
Weight = Annotated[float, Field(ge=0, le=limits.MAX_COST), NUMBER]
Cost = Annotated[Weight, COST]
Factor = Annotated[float, Field(ge=limits.MIN_SCALE, le=limits.MAX_SCALE), NUMBER]
Positive = Annotated[float, Field(gt=0, le=1e100), NUMBER]
Probability = Annotated[float, Field(ge=0, le=1), NUMBER]
Level = Annotated[float, Field(ge=-limits.MAX_DECIBELS, le=limits.MAX_DECIBELS), NUMBER]
Decibels = Annotated[Level, DECIBELS]
Coordinate = Annotated[float, Field(ge=-limits.MAX_COORDINATE, le=limits.MAX_COORDINATE), NUMBER, LENGTH]
Point = Annotated[list[Coordinate], Field(min_length=2, max_length=3)]
Area = Annotated[list[Point], Field(min_length=2, max_length=2)]
MeanSlots = Annotated[float, Field(ge=1, le=limits.MAX_MEAN_SLOTS), NUMBER, MEAN_TIME]
Slots = Annotated[int, Field(ge=0, le=limits.MAX_SLOTS), WHOLE, TIME]
Flag = Annotated[bool, BeforeValidator(as_flag)]
Count = Annotated[int, Field(ge=1, le=limits.MAX_SLOTS), WHOLE]
Period = Annotated[Count, PERIOD]


class Section(BaseModel):
    """A mapping with fixed keys. In Python the key `from` is spelt `from_`."""

    model_config = ConfigDict(extra="forbid", validate_assignment=True, populate_by_name=True)
