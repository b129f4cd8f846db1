"""The `[railway]` table: the line, the track, and how EN 1991-2's dynamic check is made."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from shm.config.base import Frequency, Length, Speed, Table, Unit
from shm.errors import InputError, suggest
from shm.units import to_si

Construction = Literal["steel", "composite", "prestressed", "reinforced", "filler_beam"]
#: In m/s: 540 km/h. A greater speed was meant in km/h.
FASTEST_TRAIN = 150.0
#: The share of EN 1991-2's phi'' that each state of the track takes. Unconfirmed.
DEFECT_SHARES = {"well_kept": 0.5, "standard": 1.0, "none": 0.0}
_DAMPING_SOURCES = ("code", "structure")
_MOST_DAMPING = 0.2
_MOST_DEFECT_FACTOR = 3.0


def _word_or_number(value: Any, words: tuple[str, ...], number: str) -> str | float:
    if isinstance(value, str) and value.strip()[:1].isalpha():
        if (word := value.strip().lower().replace("-", "_").replace(" ", "_")) not in words:
            raise InputError(f"'{value}' is not a choice", f"{suggest(word, words)} Or give {number}.")
        return word
    return to_si(value, "")


def _checked_ratio(ratio: float) -> float:
    if not 0 <= ratio < _MOST_DAMPING:
        raise InputError(f"a damping ratio of {ratio:g} is not a bridge's", 'Write 1 % as 0.01 or "1 %".')
    return ratio


def checked_speed(speed: float) -> float:
    if not 0 < speed <= FASTEST_TRAIN:
        remedy = 'A plain number is in m/s. Give the unit, such as "250 km/h".'
        raise InputError(f"no train runs at {speed:g} m/s", remedy)
    return speed


def with_rail_traffic(tables: dict[str, Any]) -> dict[str, Any]:
    """A bridge file that has `[railway]` is judged as a railway's by every command, unless it says not."""
    assess = tables.get("assess", {})
    if tables.get("railway") is None or not isinstance(assess, Mapping):
        return tables
    return tables | {"assess": {"traffic": "rail", **assess}}


class Railway(Table):
    #: The speed to check.
    line_speed: Speed | None = None
    #: Sets the limit: 3.5 m/s² with ballast, 5 without.
    ballast: bool = True
    #: Sets the code's minimum damping (by default from `assess.material`, or steel):
    construction: Construction | None = None
    #: Default: `HSLM-A` and the file's own. Spans under 7 m need `HSLM-B`.
    trains: tuple[str, ...] = ()
    #: Spreads each constant force over three sleepers, in every command.
    # By 25, 50 and 25 %.
    sleeper_spacing: Annotated[Length, Field(le=2)] | None = None
    #: `code`, `structure` or a ratio. Default: as measured, or else the code's; but a stated
    #: `structure.damping` if there is no posterior, construction or material.
    damping: str | float | None = None
    #: True adds the code's allowance for suspensions, up to 0.66 % (unconfirmed). Or give a ratio.
    # The allowance is that of the 2003 edition.
    added_damping: bool | float = False
    #: Multiplies the response by 1 + φ″/2 (`well_kept`), 1 + φ″ (`standard`), 1 (`none`) or your factor.
    #: Unconfirmed.
    track_defects: str | float = "well_kept"
    #: L in the code's formulas. Default: the least favourable span.
    span: Length | None = None
    #: Design speed over line speed. Unconfirmed.
    speed_factor: Annotated[float, Field(ge=1, le=2), Unit("")] = 1.2
    #: Where the code's sweep starts (unconfirmed). Slower speeds are searched too.
    lowest_speed: Speed = 40.0
    #: The cut-off for modes. Default: the greatest of 30 Hz, 1.5 times the first vertical frequency, and the
    #: third frequency.
    max_frequency: Frequency | None = None

    @field_validator("line_speed", "lowest_speed")
    @classmethod
    def _speed(cls, speed: float | None) -> float | None:
        return None if speed is None else checked_speed(speed)

    @field_validator("damping", mode="before")
    @classmethod
    def _damping(cls, value: Any) -> str | float | None:
        found = None if value is None else _word_or_number(value, _DAMPING_SOURCES, 'a ratio, such as "1 %"')
        return _checked_ratio(found) if isinstance(found, float) else found

    @field_validator("added_damping", mode="before")
    @classmethod
    def _added(cls, value: Any) -> bool | float:
        return value if isinstance(value, bool) else _checked_ratio(to_si(value, ""))

    @field_validator("track_defects", mode="before")
    @classmethod
    def _defects(cls, value: Any) -> str | float:
        found = _word_or_number(value, tuple(DEFECT_SHARES), "the factor, such as 1.1")
        if isinstance(found, float) and not 1 <= found <= _MOST_DEFECT_FACTOR:
            remedy = f'Give the whole factor, from 1 to {_MOST_DEFECT_FACTOR:g}, or "none".'
            raise InputError(f"track defects cannot multiply the response by {found:g}", remedy)
        return found
