"""What a data file holds, and what is wrong with it."""

from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from shm.errors import listed
from shm.notebook import Result, Tables, cells, counted, table_of
from shm.readers.faults import Fault, find_faults
from shm.readers.memory import Data, reading_of, source_of
from shm.readers.options import Reading, ReadOptions, check_options
from shm.readers.reading import read_logged, with_units
from shm.records import Channel, Floats, Record
from shm.times import show_time
from shm.unit_names import quantity_in


@dataclass(frozen=True)
class ChannelSummary:
    """`mean`, `min` and `max` are in `unit`, as the file has them, and None for a channel with no values."""

    name: str
    unit: str | None
    quantity: str | None
    #: Missing ones included.
    samples: int
    missing: int
    sample_rate_hz: float
    duration_s: float
    #: In UTC, as ISO 8601; None without a calendar time.
    start: str | None
    mean: float | None
    min: float | None
    max: float | None
    faults: tuple[Fault, ...]


@dataclass(frozen=True)
class Inspection(Result, figures="figures.records.inspection_plates"):
    file: str
    format: str
    channels: tuple[ChannelSummary, ...]
    #: How the file was understood.
    notes: tuple[str, ...]
    #: Trouble with the file and its clock, then each channel's faults.
    warnings: tuple[str, ...]

    _units = "Values are in each channel's own unit."

    def _headline(self) -> str:
        names = [channel.name for channel in self.channels]
        return f"{self.format}, {counted(len(names), 'channel')} ({listed(names)})"

    def _tables(self) -> Tables:
        return {
            "channels": lambda: table_of(
                cells(channel) | {"faults": ", ".join(fault.kind for fault in channel.faults)}
                for channel in self.channels
            ).set_index("name"),
            "faults": lambda: table_of(
                {"channel": channel.name, **cells(fault)}
                for channel in self.channels
                for fault in channel.faults
            ),
        }


def inspect_file(path: Data, **options: Unpack[ReadOptions]) -> Inspection:
    """Summarise each channel of a data file, and find its faults. The options are those of `read`."""
    with reading_of(path):
        reading = check_options(options)
        channels = tuple(
            _summary(channel, part.record, part.originals.get(channel.name), reading)
            for part in read_logged(path, reading)
            for channel in with_units(part.record, reading).channels
        )
    found: dict[str, list[str]] = {}
    for channel in channels:
        for fault in channel.faults:
            found.setdefault(fault.description, []).append(f"'{channel.name}'")
    faults = [
        f"{'Every channel' if len(names) == len(channels) > 1 else ', '.join(names)}: {description}."
        for description, names in found.items()
    ]
    name = reading.notes.pop("format")
    return Inspection(
        source_of(path), name, channels, tuple(reading.notes.values()), (*reading.warnings.values(), *faults)
    )


def _summary(channel: Channel, record: Record, original: Floats | None, reading: Reading) -> ChannelSummary:
    logged = channel.values if original is None else original
    known = logged[np.isfinite(logged)]
    mean, low, high = (float(measure(known)) if len(known) else None for measure in (np.mean, np.min, np.max))
    first, stride = _own_rows(channel.values)
    if stride > 1:
        rate = record.sample_rate_hz / stride
        reading.note(
            f"slow {channel.name}", f"'{channel.name}' is slower: {rate:.6g} Hz, one row in {stride}."
        )
    faults = find_faults(channel.values[first::stride], record.sample_rate_hz / stride)
    return ChannelSummary(
        name=channel.name,
        unit=channel.unit,
        quantity=quantity_in(channel.unit),
        samples=record.samples,
        missing=int(np.isnan(channel.values).sum()),
        sample_rate_hz=record.sample_rate_hz,
        duration_s=record.duration_s,
        start=None if record.start_ns is None else f"{show_time(record.start_ns)}Z",
        mean=mean,
        min=low,
        max=high,
        faults=tuple(
            replace(fault, first_s=fault.first_s + first / record.sample_rate_hz) for fault in faults
        ),
    )


def _own_rows(values: Floats) -> tuple[int, int]:
    """The first row and the stride of a slow channel, whose empty rows are no gaps. Otherwise 0 and 1."""
    rows = np.flatnonzero(np.isfinite(values))
    stride = int(np.gcd.reduce(np.diff(rows))) if len(rows) > 1 else 1
    return int(rows[0] % stride) if stride > 1 else 0, stride
