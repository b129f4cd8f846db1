"""Which columns of a table are frequencies, and which temperatures."""

import re
from collections.abc import Iterable
from typing import Unpack

import numpy as np

from shm.errors import InputError
from shm.modal.drift import settings
from shm.modal.drift.history import FrequencyHistory
from shm.readers.history import read_table
from shm.readers.memory import Data, source_of
from shm.readers.options import ReadOptions
from shm.readers.reading import as_record
from shm.records import Channel, Floats, Record
from shm.times import Times, sample_times
from shm.units import conversion

#: From 1989 to 2109.
_EPOCH_SECONDS = (6e8, 4.4e9)
_TEMPERATURE = re.compile(r"(?<!at)temp|^t[_ ]?(air|deck|steel|concrete|amb)|therm")
_FREQUENCY = re.compile(r"f_?\d|freq|mode")
_OTHER = re.compile(r"damp|zeta|humid|wind\b|press|index|count|(?<![a-z])(sd|std|xi|mac|rh|rms|id)(?![a-z])")


def history_from_columns(
    times_ns: Times, channels: Iterable[Channel], *, source: str = "", warnings: Iterable[str] = ()
) -> FrequencyHistory:
    """A table's history. Columns whose names hold `temp`, or whose units say so, are temperatures.

    The rest are frequencies, unless their name, unit or values show that they are something else.
    """
    frequencies, temperatures, others = {}, {}, []
    for channel in channels:
        if _is_temperature(channel):
            temperatures[channel.name] = channel.values
        elif (values := _in_hertz(channel)) is not None:
            frequencies[channel.name] = values
        else:
            others.append(channel.name)
    if not frequencies:
        raise InputError(
            "no column holds the frequencies of a mode"
            + (f" (found: {', '.join(others)})" if others else ""),
            "Give a row for each time and a column for each mode, in hertz.",
            file=source,
        )
    note = f"Not used, since they are neither frequencies nor named as temperatures: {', '.join(others)}."
    return FrequencyHistory(times_ns, frequencies, temperatures, source, (*warnings, *[note] * bool(others)))


def as_history(data: "FrequencyHistory | Data", **options: Unpack[ReadOptions]) -> FrequencyHistory:
    """A history, or the one in a file, a DataFrame or a dated record."""
    if isinstance(data, FrequencyHistory):
        if unused := sorted(options.keys() - {"timezone"}):
            raise InputError(f"a history is read already, so {unused[0]} cannot be applied", "Leave it out.")
        _refuse_coarser_numbers(data.times_ns)
        return data
    if isinstance(data, Record) or hasattr(data, "traces"):
        record = as_record(data, **options)
        if record.start_ns is None:
            raise InputError("the record has no date", "Give it a start.", file=record.source)
        times = sample_times(record.start_ns, record.sample_rate_hz, record.samples)
        return history_from_columns(times, record.channels, source=record.source, warnings=record.warnings)
    rows = read_table(data, **options)
    return history_from_columns(rows.times_ns, rows.channels, source=source_of(data), warnings=rows.warnings)


def _refuse_coarser_numbers(times_ns: Times) -> None:
    """pandas counts an index in seconds or microseconds as readily as in nanoseconds."""
    earliest, latest = _EPOCH_SECONDS
    for unit, in_second in (("seconds", 1), ("milliseconds", 10**3), ("microseconds", 10**6)):
        if len(times_ns) and earliest * in_second < times_ns.min() and times_ns.max() < latest * in_second:
            cause = f"the times seem to be {unit} since 1970, and not nanoseconds"
            raise InputError(cause, "Give the dates themselves, such as a pandas index.")


def _is_temperature(channel: Channel) -> bool:
    """`f1_temp_corrected` is a frequency."""
    name = channel.name.lower()
    if channel.quantity == "temperature" or name.startswith("temp"):
        return True
    return channel.unit is None and bool(_TEMPERATURE.search(name)) and not _FREQUENCY.match(name)


def _in_hertz(channel: Channel) -> Floats | None:
    if channel.quantity is not None or _OTHER.search(channel.name.lower()):
        return None
    try:
        scale = 1 / (2 * np.pi) if channel.unit == "rad/s" else conversion(channel.unit or "Hz", "Hz")[0]
    except InputError:
        return None
    found = channel.values[channel.values > 0]
    low, high = np.quantile(found, settings.SCATTER_QUANTILES) if len(found) else (1.0, 1.0)
    is_counter = len(found) > 2 and np.all(np.diff(found) >= 0)
    return None if high > settings.MOST_FREQUENCY_SCATTER * low or is_counter else channel.values * scale
