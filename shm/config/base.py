"""What every table of the bridge file shares: strictness, and numbers with units."""

import math
from dataclasses import dataclass
from numbers import Integral
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

from shm.errors import InputError
from shm.units import to_si


class Table(BaseModel):
    """A table of the bridge file. Its validators raise `InputError`, with `place` relative to the table.

    The `#:` comments above a table and its fields are printed in the manual, by `make keys`. Do not reorder
    fields to share a comment: stored digests depend on their order.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


@dataclass(frozen=True)
class Unit:
    """Marks a field that takes a number in SI or a string with a unit, and holds it in `si`."""

    si: str
    may_be_infinite: bool = False

    def _convert(self, value: Any) -> float:
        number = to_si(value, self.si)
        if math.isinf(number) and not self.may_be_infinite:
            raise InputError("the value is infinite", "Give a finite number.")
        return number

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.no_info_before_validator_function(self._convert, handler(source))


def _as_label(value: Any) -> Any:
    return str(value) if isinstance(value, Integral) and not isinstance(value, bool) else value


#: The name or number of a node or an element.
Label = Annotated[str, BeforeValidator(_as_label)]
POSITIVE = Field(gt=0)
NOT_NEGATIVE = Field(ge=0)

Position = Annotated[float, Unit("m")]
Length = Annotated[float, POSITIVE, Unit("m")]
Mass = Annotated[float, POSITIVE, Unit("kg")]
Force = Annotated[float, POSITIVE, Unit("N")]
Speed = Annotated[float, POSITIVE, Unit("m/s")]
Duration = Annotated[float, POSITIVE, Unit("s")]
Frequency = Annotated[float, POSITIVE, Unit("Hz")]
Factor = Annotated[float, POSITIVE, Unit("")]
Stiffness = Annotated[float, NOT_NEGATIVE, Unit("N/m", may_be_infinite=True)]
