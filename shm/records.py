"""Measured channels on one clock."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from shm.errors import InputError, listed, suggest
from shm.notebook import Result, Tables, by_name, counted, dated, elapsed
from shm.times import Moment, as_ns, iso, sample_times, to_ns
from shm.unit_names import clean_unit, is_unit, quantity_in
from shm.units import SI_UNITS, conversion, to_si

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Complexes = NDArray[np.complex128]


class UnitLabel(str):
    """A channel's `unit` once it is dealt with, so that a copy of the channel is not converted again."""

    __slots__ = ()


def unit_label(unit: str | None) -> UnitLabel | None:
    return None if unit is None else UnitLabel(unit)


@dataclass(frozen=True, eq=False)
class Channel:
    """One sensor's samples. A missing sample is NaN.

    Values that are given with a `unit` are converted to SI, and the unit gives the `quantity` (a key of
    `units.SI_UNITS`). Values with a `quantity` alone are taken as SI. With neither, or in a unit such as
    volts, they stay as logged, and no verdict is given on them.

    Afterwards `unit` only tells how the values were logged: a channel that is made from another's `values`,
    `quantity` and `unit` is not converted twice.
    """

    name: str
    values: Floats
    quantity: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        try:
            values = as_numbers(self.values)
            if values.ndim != 1:
                remedy = "Give one channel's samples, or use Record.from_array for a table of them."
                raise InputError(f"the values have the shape {values.shape}", remedy)
            if self.quantity is not None and self.quantity not in SI_UNITS:
                is_misplaced = is_unit(str(self.quantity))
                remedy = (
                    f'Write unit="{self.quantity}".' if is_misplaced else suggest(self.quantity, SI_UNITS)
                )
                raise InputError(f"'{self.quantity}' is not a quantity", remedy)
            if self.unit is not None and not isinstance(self.unit, UnitLabel):
                quantity, scale, offset = _to_si(self.unit, self.quantity)
                values = values if (scale, offset) == (1, 0) else values.astype(float) * scale + offset
                object.__setattr__(self, "quantity", quantity)
                object.__setattr__(self, "unit", unit_label(clean_unit(self.unit)))
        except InputError as error:
            error.place = f"channel '{self.name}'"
            raise
        object.__setattr__(self, "values", values)

    def __repr__(self) -> str:
        held = f"{self.quantity} in SI" if self.quantity else f"as logged, in {self.unit or 'no known unit'}"
        return f"<Channel {self.name!r}: {counted(len(self.values), 'sample')}, {held}>"


def as_numbers(values: Any) -> Floats:
    """An array of floats, with NaN for what is masked or missing. One that is so already is not copied."""
    if type(values) is np.ndarray and values.dtype.kind == "f":
        return values
    # NumPy would drop the unit of pint's and xarray's arrays.
    own = values.units if hasattr(values, "magnitude") else getattr(values, "attrs", {}).get("units")
    if own is not None:
        raise InputError(f"the values carry the unit {own}", "Give the bare numbers, with unit=.")
    try:
        array: Any = np.ma.asarray(values)
        if array.dtype.kind not in "iufO":
            raise TypeError
        return np.asarray(array.astype(float).filled(np.nan))
    except (TypeError, ValueError):
        remedy = "Give real numbers in rows of one length, with NaN for a missing sample."
        raise InputError("the values are not numbers", remedy) from None


def _to_si(given: str, quantity: str | None) -> tuple[str | None, float, float]:
    """The quantity, and the scale and offset that take values in a unit to SI."""
    if not isinstance(given, str) or not (is_unit(given) or clean_unit(given) is None):
        raise InputError(f"'{given}' is not a unit of a reading", "Give one such as g, m/s^2 or microstrain.")
    unit = clean_unit(given)
    quantity = quantity or quantity_in(unit)
    if quantity is None or unit is None:
        return quantity, 1.0, 0.0
    if quantity_in(unit) is None and unit not in ("%", "percent", "ppm"):  # to pint, counts are a strain
        remedy = (
            "Multiply the values by the sensor's calibration factor, and give the unit that they then have."
        )
        raise InputError(f"'{given}' is not a unit of {quantity}", remedy)
    return quantity, *conversion(unit, SI_UNITS[quantity])


@dataclass(frozen=True, eq=False)
class Record(Result, figures="figures.records.record_plates"):
    """Channels of equal length, sampled evenly at `sample_rate_hz`.

    `start_ns` is the first sample's time in UTC nanoseconds since 1970, or None without a calendar time.
    """

    channels: tuple[Channel, ...]
    sample_rate_hz: float
    start_ns: int | None = None
    source: str = ""
    warnings: tuple[str, ...] = ()

    _shown = "channels"

    @classmethod
    def from_array(
        cls,
        values: Any,
        rate: float | str,
        *,
        unit: str | Sequence[str | None] | Mapping[str, str] | None = None,
        names: Sequence[str] | None = None,
        start: Moment | None = None,
        timezone: str | None = None,
    ) -> "Record":
        """Samples at `rate` hertz: one channel's, or a table with a column for each.

        A table that is wider than it is long has a row for each, unless `names` fits only its columns.
        `unit` is that of all, or a list or a dictionary of each one's. `start` is the first sample's time.
        """
        if hasattr(values, "columns"):
            raise InputError("a table has its own names, units and times", "Use Record.from_dataframe.")
        table = np.array(as_numbers(values), float)
        if table.ndim not in (1, 2) or not table.size:
            remedy = "Give a row for each sample, and a column for each channel."
            raise InputError(f"the values have the shape {table.shape}", remedy)
        table = table.reshape(len(table), -1)
        given = [names] if isinstance(names, str) else None if names is None else list(map(str, names))
        rows, columns = table.shape
        is_by_row = rows < columns if given is None else len(given) == rows != columns
        series = np.ascontiguousarray(table if is_by_row else table.T)
        given = [f"ch{number + 1}" for number in range(len(series))] if given is None else given
        if isinstance(unit, Mapping):
            for name in unit.keys() - set(given):
                raise InputError(f"there is no channel '{name}'", suggest(str(name), given), place="unit")
            units = [unit.get(name) for name in given]
        else:
            units = [unit] * len(series) if unit is None or isinstance(unit, str) else list(unit)
        for kind, count in (("names", len(given)), ("units", len(units))):
            if count != len(series):
                raise InputError(f"there are {count} {kind} for {len(series)} channels", "Give one each.")
        channels = tuple(Channel(n, row, unit=u) for n, row, u in zip(given, series, units, strict=True))
        return cls(channels, to_si(rate, "Hz"), None if start is None else to_ns(start, timezone))

    @classmethod
    def from_dataframe(
        cls, table: "pd.DataFrame", *, unit: str | Mapping[str, str] | None = None, **options: Any
    ) -> "Record":
        """A pandas table, read as a file is: its gaps, units in its headings, and the options of `read`.

        The times are its index, of dates or of seconds, or a column. Without either, give `rate`.
        `unit` is that of all columns, or a dictionary of each one's.
        """
        # The readers sit above this module, so the calls upward are made by name.
        if isinstance(unit, Mapping):
            table, unit = import_module("shm.readers.memory").with_unit_headings(table, unit), None
        return import_module("shm.readers.reading").read(table, unit=unit, **options)

    @classmethod
    def from_stream(cls, stream: Any, *, unit: str | None = None, **options: Any) -> "Record":
        """An ObsPy `Stream` or `Trace` on one clock, with NaN in its gaps, and the options of `read`.

        Counts need `stationxml`, a path or an `Inventory`. Corrected values need their `unit`.
        """
        return import_module("shm.readers.reading").read(stream, unit=unit, **options)

    def __post_init__(self) -> None:
        if type(self.channels) is not tuple or not all(isinstance(each, Channel) for each in self.channels):
            channels = tuple(self.channels) if isinstance(self.channels, Iterable) else (self.channels,)
            if not all(isinstance(each, Channel) for each in channels):
                raise InputError("a record is made of channels", "Record.from_array makes one from numbers.")
            object.__setattr__(self, "channels", channels)
        if isinstance(self.sample_rate_hz, str):
            object.__setattr__(self, "sample_rate_hz", to_si(self.sample_rate_hz, "Hz"))
        if self.start_ns is not None and type(self.start_ns) is not int:
            object.__setattr__(self, "start_ns", as_ns(self.start_ns))
        if not 0 < self.sample_rate_hz < np.inf:
            raise InputError(
                f"the sample rate is {self.sample_rate_hz} Hz", "Give a rate above zero.", file=self.source
            )
        if len({len(channel.values) for channel in self.channels}) > 1:
            raise InputError(
                "the channels differ in length", "Fill missing samples with NaN.", file=self.source
            )
        if len(set(self.names)) < len(self.channels):
            raise InputError("two channels have one name", "Give each its own name.", file=self.source)

    def __getitem__(self, name: str) -> Channel:
        for channel in self.channels:
            if channel.name == name:
                return channel
        raise InputError(f"there is no channel '{name}'", suggest(name, self.names), file=self.source)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)

    @property
    def samples(self) -> int:
        return len(self.channels[0].values) if self.channels else 0

    @property
    def duration_s(self) -> float:
        return self.samples / self.sample_rate_hz

    @property
    def time_s(self) -> Floats:
        """Seconds since the first sample."""
        return np.arange(self.samples) / self.sample_rate_hz

    def to_array(self) -> Floats:
        """The values, a row for each sample and a column for each channel."""
        return np.column_stack([channel.values for channel in self.channels])

    def _headline(self) -> str:
        start = "" if self.start_ns is None else f" from {iso(self.start_ns)}"
        extent = f"{self.duration_s:g} s at {self.sample_rate_hz:g} Hz{start}"
        return f"{counted(len(self.channels), 'channel')} ({listed(list(self.names))}), {extent}"

    def _tables(self) -> Tables:
        return {"samples": self._samples_table, "channels": self._channels_table}

    def _samples_table(self) -> "pd.DataFrame":
        columns = {channel.name: channel.values for channel in self.channels}
        if self.start_ns is None:
            return elapsed(self.time_s, columns)
        return dated(sample_times(self.start_ns, self.sample_rate_hz, self.samples), columns)

    def _channels_table(self) -> "pd.DataFrame":
        rows = {
            channel.name: {
                "quantity": channel.quantity or "not known",
                "unit": (SI_UNITS[channel.quantity] or "m/m") if channel.quantity else channel.unit,
                "min": np.fmin.reduce(channel.values, initial=np.nan),
                "max": np.fmax.reduce(channel.values, initial=np.nan),
                "missing": int(np.isnan(channel.values).sum()),
            }
            for channel in self.channels
        }
        return by_name(rows, "channel")

    def select(self, names: Iterable[str]) -> "Record":
        """The named channels, in the order given."""
        return replace(self, channels=tuple(self[name] for name in names))

    def cut(self, first: int, stop: int) -> "Record":
        """The samples from index `first` up to, and without, `stop`."""
        first, stop = max(first, 0), max(stop, 0)
        elapsed_ns = round(first * 1e9 / self.sample_rate_hz)
        return replace(
            self,
            channels=tuple(replace(channel, values=channel.values[first:stop]) for channel in self.channels),
            start_ns=None if self.start_ns is None else self.start_ns + elapsed_ns,
        )


def stretches(flags: Flags) -> NDArray[np.intp]:
    """The `(first, stop)` of each unbroken stretch of True, a row for each."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def bridge_gaps(values: Floats) -> Floats:
    """One channel with straight lines across its gaps."""
    present = np.isfinite(values)
    if present.all() or not present.any():
        return values
    index = np.arange(len(values))
    return np.interp(index, index[present], values[present])
