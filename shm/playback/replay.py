"""Playing records into a bridge's source, as its logger would."""

import threading
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any, Unpack

import numpy as np

from shm.config import Bridge
from shm.config.monitoring.sources import Source
from shm.errors import InputError
from shm.notebook import Result
from shm.playback.players import open_player
from shm.readers import ReadOptions, read_all
from shm.readers.memory import Data
from shm.readers.reading import each_of
from shm.records import Channel, Record, unit_label
from shm.sources.messages import SensorMap
from shm.times import SECOND
from shm.units import SI_UNITS, conversion

_PACKET_S = 0.5
_PACKET_VALUES = 50_000


@dataclass(frozen=True)
class Played(Result):
    samples: int
    source: str
    warnings: tuple[str, ...]


def records_of_files(
    bridge: Bridge,
    paths: Iterable[Data],
    *,
    start_ns: int | None = None,
    **options: Unpack[ReadOptions],
) -> Iterator[Record]:
    """Data files as the bridge's sensors, moved to begin at `start_ns`. One with no date follows the last."""
    shift, end_ns, sensors = None, start_ns or time.time_ns() // SECOND * SECOND, SensorMap(bridge)
    options["timezone"] = options.get("timezone") or bridge.timezone
    for path in paths:
        follows_ns = end_ns
        for record in sensors(read_all(path, **options)):
            if record.start_ns is not None and shift is None:
                shift = 0 if start_ns is None else follows_ns - record.start_ns
            first_ns = follows_ns if record.start_ns is None else record.start_ns + (shift or 0)
            end_ns = first_ns + round(record.duration_s * SECOND)
            yield replace(record, start_ns=first_ns)


def replay(
    bridge: Bridge,
    records: "Data | Iterable[Data]",
    *,
    source: str | int | None = None,
    speed: float = 1.0,
    stop: threading.Event | None = None,
) -> Played:
    """Send dated records of the bridge's sensors, in SI, to the source with that type or number (from 1).

    `speed` is in times real time, and 0 is as fast as the source takes them. Gaps are not waited for.
    A path, a DataFrame or an ObsPy stream holds the logger's channels, which are first mapped to the sensors.
    """
    table, stop = _chosen(bridge, source), stop or threading.Event()
    samples, played_s, began = 0, 0.0, None
    warnings: dict[str, None] = {}
    with open_player(bridge, table, stop) as send:
        for record in _as_sensors(bridge, records):
            warnings |= dict.fromkeys(record.warnings)
            logged = _as_logged(bridge, record)
            rows = max(_PACKET_VALUES // len(logged.channels), 1)
            rows = (
                min(rows, max(round(_PACKET_S * max(speed, 1) * record.sample_rate_hz), 1)) if speed else rows
            )
            for first in range(0, record.samples, rows):
                packet, began = logged.cut(first, first + rows), began or time.monotonic()
                played_s += packet.duration_s
                if stop.wait(max(began + played_s / speed - time.monotonic(), 0) if speed else 0):
                    return Played(samples, table.type, tuple(warnings))
                send(packet)
                samples += int(np.isfinite(record.cut(first, first + rows).to_array()).sum())
    return Played(samples, table.type, tuple(warnings))


def _as_sensors(bridge: Bridge, data: "Data | Iterable[Data]") -> Iterator[Record]:
    for are_records, group in groupby(each_of(data), lambda each: isinstance(each, Record)):
        listed: Iterable[Any] = group
        yield from listed if are_records else records_of_files(bridge, listed)


def _chosen(bridge: Bridge, source: str | int | None) -> Source:
    for number, table in enumerate(bridge.sources, start=1):
        if source is None or str(source) in (str(number), table.type):
            return table
    known = ", ".join(f"{number} ({table.type})" for number, table in enumerate(bridge.sources, start=1))
    remedy = f"Choose from {known}." if known else "Add a [[sources]] table."
    raise InputError("there is no such source to play into", remedy, file=bridge.path)


def _as_logged(bridge: Bridge, record: Record) -> Record:
    """The logger's channels that would give these sensors: in each one's unit, before its gain."""
    channels = {}
    for channel in record.channels:
        sensor = bridge.sensors[channel.name]
        si_unit = SI_UNITS[sensor.quantity]
        scale, offset = conversion(sensor.unit or si_unit, si_unit)
        values = (channel.values / sensor.gain - offset) / scale
        for column in sensor.columns or (channel.name,):
            channels[column] = Channel(column, values, None, unit_label(sensor.unit or si_unit or "m/m"))
    return replace(record, channels=tuple(channels.values()))
