"""What a user can say about a data file that the file does not say itself."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from os import PathLike
from typing import Literal, TypedDict

from shm.errors import InputError, suggest
from shm.times import find_zone
from shm.unit_names import is_unit
from shm.units import to_si


class ReadOptions(TypedDict, total=False):
    """The keywords of `read`, which documents them. None means "not given"."""

    channels: Sequence[str] | None
    rate: float | str | None
    unit: str | None
    timezone: str | None
    time_column: str | None
    date_order: Literal["dmy", "mdy", "ymd"] | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    sheet: str | None
    missing: Sequence[float | str] | None
    stationxml: str | PathLike[str] | None


@dataclass
class Reading:
    """One reading of one file: the checked options, and what there is to tell the user."""

    channels: tuple[str, ...] = ()
    rate: float | None = None
    unit: str | None = None
    zone: tzinfo | None = None
    time_column: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()
    stationxml: str | PathLike[str] | None = None
    #: Whether the rows must be dated, so that numbers of the size of a spreadsheet's days are such days.
    needs_dates: bool = False
    #: By topic, so that a fault met on many rows, or in two passes, is told once.
    warnings: dict[str, str] = field(default_factory=dict)
    #: How the file was understood, where that is no cause for doubt.
    notes: dict[str, str] = field(default_factory=dict)

    def warn(self, topic: str, text: str) -> None:
        self.warnings.setdefault(topic, text)

    def note(self, topic: str, text: str) -> None:
        self.notes.setdefault(topic, text)

    def agreed_rate(self, found: float) -> float:
        """The file's sample rate, or the user's if it only refines it."""
        if self.rate is None:
            return found
        if abs(self.rate / found - 1) > 0.005:
            raise InputError(
                f"the file is sampled at {found:.6g} Hz, not at the {self.rate:g} Hz given",
                "Leave out --rate, or add --time-column none if the file's own times are wrong.",
            )
        return self.rate

    @property
    def ignores_times(self) -> bool:
        return self.time_column is not None and self.time_column.lower() == "none"

    def required_rate(self) -> float:
        if self.rate is None:
            raise InputError(
                "there is no time column and no sample rate",
                "Give the rate in Hz with --rate, or name the column of times with --time-column.",
            )
        return self.rate


def check_options(options: ReadOptions) -> Reading:
    for key in options.keys() - ReadOptions.__annotations__.keys():
        raise TypeError(f"'{key}' is not a reading option. {suggest(key, ReadOptions.__annotations__)}")
    given_rate, unit, zone = options.get("rate"), options.get("unit"), options.get("timezone")
    rate = None if given_rate is None else to_si(given_rate, "Hz")
    if rate is not None and not 1e-9 < rate <= 1e9:
        raise InputError(f"a sample rate of {rate:g} Hz cannot be used", "Give one such as --rate 100.")
    if unit is not None and not (isinstance(unit, str) and is_unit(unit)):
        raise InputError(f"'{unit}' is not a unit of a reading", "Give one such as g, m/s^2 or microstrain.")
    if (order := options.get("date_order")) not in (None, "dmy", "mdy", "ymd"):
        raise InputError(f"'{order}' is not an order of dates", "Give --date-order dmy, mdy or ymd.")
    if (decimal := options.get("decimal")) not in (None, ".", ","):
        raise InputError(f"'{decimal}' is not a decimal mark", "Give --decimal . or --decimal ,")
    return Reading(
        channels=tuple(dict.fromkeys(_texts(options.get("channels")))),
        rate=rate,
        unit=unit,
        zone=None if zone is None else find_zone(zone),
        time_column=options.get("time_column"),
        date_order=order,
        decimal=decimal,
        encoding=_codec(options.get("encoding")),
        sheet=options.get("sheet"),
        missing=_texts(options.get("missing")),
        stationxml=options.get("stationxml"),
    )


def _texts(values: Sequence[float | str] | float | None) -> tuple[str, ...]:
    if isinstance(values, str | int | float):
        return (str(values),)
    return () if values is None else tuple(str(value) for value in values)


def _codec(name: str | None) -> str | None:
    if name is None:
        return None
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise InputError(f"'{name}' is not an encoding", "Give one such as utf-8 or cp1252.") from None
    return codecs.lookup(name).name
